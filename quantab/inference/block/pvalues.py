"""The block statistic's p-value: exact, by permutation, or from the normal law."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from quantab.distributions.base import SMALLEST_P
from quantab.distributions.exact import NormalLimit
from quantab.errors import QuantabError
from quantab.inference.block.exact import ExactTails, affordable_design
from quantab.inference.block.ranks import Ranks
from quantab.options import Alternative, BlockMethod

# Each is a few seconds' work.
MOST_EXACT_WORK = 10**10  # multiply-adds
MOST_SHUFFLED = 5 * 10**8  # values

_LEAST_EXACT_WORK = 2 * 10**8  # allowed to each of many comparisons
_COST_OF_A_DRAW = 1000  # Python's own, in values shuffled
_ROUGH_RATIO = 0.2  # Lyapunov's, as for a sign test of 25 pairs


class BlockPValue(NamedTuple):
    pvalue: float
    is_bound: bool
    std_error: float
    source: str


class PValues:
    def __init__(self, alternative: Alternative, permutations: int, seed: int) -> None:
        self._sides: list[Alternative] = (
            ["less", "greater"] if alternative == "two-sided" else [alternative]
        )
        self._permutations, self._seed = permutations, seed
        self._exact = ExactTails()

    def of(self, ranks: Ranks, method: BlockMethod, shared_by: int = 1) -> BlockPValue:
        """`shared_by` is how many such tests must share the limits on work."""
        if not len(ranks.starts):
            return BlockPValue(1.0, False, 0.0, "exact law")
        if method == "asymptotic":
            return self._normal(ranks)
        if method == "permutation":
            return self._permuted(ranks, self._permutations)
        if design := affordable_design(ranks, max(MOST_EXACT_WORK / shared_by, _LEAST_EXACT_WORK)):
            tail = min(self._exact.of(ranks, design, side) for side in self._sides)
            return self._from_tail(tail, "exact law")
        if method == "exact":
            raise QuantabError(
                'this design is too large for the exact law: use method="auto" or "permutation"'
            )
        # Fewer permutations than the default do not make a design small, nor more make it large.
        affordable = MOST_SHUFFLED // shared_by // _shuffling_cost(ranks)
        if affordable >= 10**5:
            return self._permuted(ranks, self._permutations)
        if ranks.lyapunov_ratio() > _ROUGH_RATIO:  # too few values decide it for the normal law
            return self._permuted(
                ranks, min(self._permutations, 9999 if affordable > 9999 else 999)
            )
        return self._normal(ranks)._replace(
            source="normal approximation (too large for the exact law or permutations)"
        )

    def _normal(self, ranks: Ranks) -> BlockPValue:
        """With the permutation law's own variance, and half a step's correction for continuity."""
        half_step, law = ranks.step / ranks.scale / 2, NormalLimit()
        excess = {"greater": float(ranks.excess), "less": -float(ranks.excess)}
        score = (max(excess[side] for side in self._sides) - half_step) / sqrt(ranks.variance)
        tail = law.pvalue(score, "greater", details=True)
        return self._from_tail(0 if tail.is_bound else float(tail.pvalue), "normal approximation")

    def _permuted(self, ranks: Ranks, count: int) -> BlockPValue:
        rng = np.random.default_rng(self._seed)
        ends = ranks.starts + ranks.lengths
        blocks = [_Block(ranks, slice(*each)) for each in zip(ranks.starts, ends, strict=True)]
        observed = sum(block.observed for block in blocks)
        at_once = max(1, 2**20 // int(ranks.lengths.max()))
        as_extreme = {"less": 0, "greater": 0}
        for done in range(0, count, at_once):
            totals = sum(block.shuffled(min(at_once, count - done), rng) for block in blocks)
            as_extreme["less"] += int(np.sum(totals <= observed))
            as_extreme["greater"] += int(np.sum(totals >= observed))
        tail = (min(as_extreme[side] for side in self._sides) + 1) / (count + 1)
        return self._from_tail(tail, f"{count:,} permutations", sqrt(tail * (1 - tail) / count))

    def _from_tail(self, tail: float, source: str, error: float = 0.0) -> BlockPValue:
        sides = len(self._sides)
        pvalue = min(max(sides * tail, SMALLEST_P), 1.0)
        return BlockPValue(pvalue, sides * tail < SMALLEST_P, sides * error, source)


class _Block:
    """One block's part of the scaled statistic, less a constant."""

    def __init__(self, ranks: Ranks, rows: slice) -> None:
        order = np.lexsort((ranks.positions[rows], ranks.divisors[rows]))
        self._scores, divisors = ranks.scores[rows][order], ranks.divisors[rows][order]
        sizes, counts = np.unique(divisors, return_counts=True)
        # The commonest weight is taken as 0, so that only the other places need be filled.
        commonest, others = int(sizes[counts.argmax()]), np.arange(len(sizes)) != counts.argmax()
        self._places = np.flatnonzero(divisors != commonest)
        self._starts = np.cumsum(counts[others]) - counts[others]
        weights = [ranks.weight(size) - ranks.weight(commonest) for size in sizes[others].tolist()]
        may_overflow = ranks.scale * len(ranks.scores) * int(ranks.lengths.max()) >= 2**62
        self._weights = np.array(weights, object if may_overflow else np.int64)
        self.observed = self._totals(self._scores[None, self._places])[0]

    def shuffled(self, times: int, rng: np.random.Generator) -> np.ndarray:
        scores, places = self._scores, len(self._places)
        if _COST_OF_A_DRAW + 2 * places < len(scores):
            draws = [rng.choice(len(scores), places, replace=False) for _ in range(times)]
            return self._totals(scores[np.array(draws)])
        return self._totals(rng.permuted(np.tile(scores, (times, 1)), axis=1)[:, self._places])

    def _totals(self, scores: np.ndarray) -> np.ndarray:
        return np.asarray(np.add.reduceat(scores, self._starts, axis=1) @ self._weights)


def _shuffling_cost(ranks: Ranks) -> int:
    """Of one permutation, in values shuffled."""
    cost = int(ranks.lengths.sum())
    for block in np.flatnonzero(ranks.lengths > _COST_OF_A_DRAW):
        sizes = ranks.divisors[ranks.starts[block] :][: ranks.lengths[block]]
        places = len(sizes) - int(np.bincount(sizes).max())
        cost -= max(len(sizes) - _COST_OF_A_DRAW - 2 * places, 0)
    return cost

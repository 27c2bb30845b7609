"""The block statistic's exact law given the ranks. Blocks that are alike are worked out once."""

from collections import Counter
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise
from math import prod, sqrt
from typing import NamedTuple

import numpy as np

from quantab.inference.block.ranks import Ranks
from quantab.statistics.exact.rank_sums import Law, weighted_sum_law

_WORK_PER_ARRAY = 30_000  # Python's own cost, in multiply-adds
_LONGEST_LAW = 10**7  # for one block
_DEVIATIONS_KEPT = 80  # a near-normal law underflows 40 standard deviations from its mean


class Pattern(NamedTuple):
    """All that decides a block's law. Cells of one size have one weight, and count as one group."""

    scores: tuple[int, ...]  # rising from 0
    sizes: tuple[int, ...]
    weights: tuple[int, ...]

    def negated(self) -> "Pattern":
        return self._replace(scores=tuple(self.scores[-1] - each for each in self.scores[::-1]))

    def mean(self) -> Fraction:
        return Fraction(sum(self._weight_of_each()) * sum(self.scores), len(self.scores))

    def variance(self) -> float:
        size = len(self.scores)
        weights = np.array(self._weight_of_each(), float)
        return float(size**2 / (size - 1) * weights.var() * np.var(self.scores))

    def span(self) -> int:
        ends = zip(sorted(self._weight_of_each()), self.scores, self.scores[::-1], strict=True)
        return 1 + sum(weight * (most - least) for weight, most, least in ends)

    def _weight_of_each(self) -> list[int]:
        groups = zip(self.sizes, self.weights, strict=True)
        return [weight for size, weight in groups for _ in range(size)]


Design = tuple[tuple[Pattern, int], ...]  # each with how many blocks have it


def affordable_design(ranks: Ranks, most_work: float) -> Design | None:
    """None if its law would take more than about that many multiply-adds."""
    if 4 * _WORK_PER_ARRAY * int(ranks.lengths.max()) > most_work:
        return None
    design: Counter[Pattern] = Counter()
    work = variance = 0.0
    length = 1.0
    for rows, count in _alike_blocks(ranks).items():
        pattern = _pattern(ranks, *np.frombuffer(rows, np.int64).reshape(-1, 2).T)
        span, states = pattern.span(), prod(size + 1 for size in pattern.sizes)
        if span > _LONGEST_LAW or states > most_work:
            return None
        design[pattern] += count
        added = count * pattern.variance()
        variance += added
        repeated = min(count * span, span + _DEVIATIONS_KEPT * sqrt(added))
        work += states * len(pattern.sizes) * (_WORK_PER_ARRAY + 3 * span)
        work += (repeated**2 if count > 1 else 0) + length * repeated
        length = min(length + repeated, span + _DEVIATIONS_KEPT * sqrt(variance))
        if work > most_work:
            return None
    return tuple(sorted(design.items()))


class ExactTails:
    """Keeps the laws that it has worked out, as the treatments of one design often share them."""

    def __init__(self) -> None:
        self._block_law = cache(weighted_sum_law)
        self._law = cache(self._convolved)

    def of(self, ranks: Ranks, design: Design, side: str) -> float:
        """The lower tail is the upper one of the negated data, so negating swaps them exactly."""
        excess = ranks.excess * ranks.scale / ranks.step
        if side == "less":
            design = tuple(sorted((pattern.negated(), count) for pattern, count in design))
            excess = -excess
        observed = int(excess + sum(count * pattern.mean() for pattern, count in design))
        law = self._law(design)
        return float(law.mass[max(observed - law.least, 0) :].sum() / law.mass.sum())

    def _convolved(self, design: Design) -> Law:
        laws = (self._block_law(*pattern).repeated(count) for pattern, count in design)
        return reduce(lambda one, other: (one + other).trimmed(), laws)


def _alike_blocks(ranks: Ranks) -> Counter[bytes]:
    """Each block as its sorted scores beside its sorted divisors."""
    offsets = np.repeat(ranks.starts, ranks.lengths) * len(ranks.scores)
    sizes = np.sort(offsets + ranks.divisors) - offsets
    rows = np.column_stack([ranks.scores, sizes]).astype(np.int64)
    edges = np.append(ranks.starts, len(rows)) * 2 * rows.itemsize
    packed = rows.tobytes()
    return Counter(packed[start:end] for start, end in pairwise(edges.tolist()))


def _pattern(ranks: Ranks, scores: np.ndarray, divisors: np.ndarray) -> Pattern:
    """In units of the statistic's step, which keeps the law short."""
    scores = scores - scores[0]
    score_step = int(np.gcd.reduce(scores))
    places = Counter(divisors.tolist())
    weights = [ranks.weight(size) for size in places]
    least = min(weights)
    return Pattern(
        tuple((scores // score_step).tolist()),
        tuple(places.values()),
        tuple((weight - least) * score_step // ranks.step for weight in weights),
    )

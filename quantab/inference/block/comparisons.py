"""Each treatment against the control, with Holm's adjustment."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from quantab.inference.block.layout import Layout
from quantab.inference.block.pvalues import BlockPValue, PValues
from quantab.inference.block.ranks import Ranks

_LEVEL = 0.05  # only for deciding whether to warn


@dataclass(frozen=True)
class Comparison:
    """A row of `BlockResult.comparisons`."""

    treatment: Hashable
    direction: str
    blocks: int
    pvalue: float
    pvalue_adjusted: float
    pvalue_is_bound: bool
    pvalue_std_error: float
    pvalue_source: str


class SortedRows:
    """Sorted once, by block and then by value, for all the rankings."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._order = np.lexsort((layout.values, layout.block_of))
        self._cell_sizes = layout.cell_sizes()

    def ranks(self, pooled: bool) -> Ranks:
        return self._ranks(self._order, pooled)

    def ranks_of_pairs(self, pooled: bool) -> Iterator[Ranks]:
        """For each treatment, with the control alone."""
        group_of = self._layout.group_of[self._order]
        sizes = np.bincount(group_of, minlength=len(self._layout.treatments) + 1)
        control, *treated = np.split(np.argsort(group_of, kind="stable"), np.cumsum(sizes)[:-1])
        block_of = self._layout.block_of[self._order]
        control_blocks = block_of[control]
        for rows in treated:
            beside = control[np.isin(control_blocks, block_of[rows])]
            yield self._ranks(self._order[np.sort(np.append(beside, rows), kind="stable")], pooled)

    def _ranks(self, rows: np.ndarray, pooled: bool) -> Ranks:
        layout = self._layout
        divisors = np.where(layout.group_of[rows] == 0, 0, 1 if pooled else self._cell_sizes[rows])
        return Ranks(layout.values[rows], layout.block_of[rows], divisors, rows)


def compare(
    pairs: Iterator[Ranks], treatments: Sequence[Hashable], pvalues: PValues
) -> tuple[Comparison, ...]:
    directions, blocks = [], []
    found: list[BlockPValue] = []
    for ranks in pairs:
        excess = ranks.excess
        directions.append("greater" if excess > 0 else "less" if excess < 0 else "neither")
        blocks.append(len(ranks.starts))
        found.append(pvalues.of(ranks, "auto", shared_by=len(treatments)))
    adjusted = np.ones(len(found))
    tested = np.greater(blocks, 0)  # the others have no say in Holm's
    adjusted[tested] = holm(np.array([each.pvalue for each in found])[tested])
    columns = zip(treatments, directions, blocks, found, adjusted.tolist(), strict=True)
    return tuple(
        Comparison(label, direction, count, p.pvalue, larger, p.is_bound, p.std_error, p.source)
        for label, direction, count, p, larger in columns
    )


def holm(pvalues: np.ndarray) -> np.ndarray:
    order = np.argsort(pvalues)
    adjusted = np.empty_like(pvalues)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(adjusted, 1)


def cancelling(comparisons: Sequence[Comparison], pvalue: float) -> list[Comparison]:
    """The strongest pull each way, if the overall p-value hides a clear one; otherwise none."""
    strongest = {c.direction: c for c in sorted(comparisons, key=lambda c: -c.pvalue)}
    if not {"greater", "less"} <= strongest.keys():
        return []
    pair = [strongest["greater"], strongest["less"]]
    clear = [each.pvalue_adjusted <= _LEVEL for each in pair]
    return pair if all(clear) or (any(clear) and pvalue > _LEVEL) else []

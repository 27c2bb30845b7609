"""Histograms that add exactly, so that no order of work can change a result."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True, eq=False)
class Counts:
    """The occupied cells, in increasing order."""

    cells: np.ndarray
    counts: np.ndarray
    ranges: np.ndarray | None = None  # (2, cells): the least and greatest value, where kept

    @classmethod
    def from_dense(cls, histogram: np.ndarray) -> "Counts":
        cells = np.flatnonzero(histogram != 0)
        return cls(cells, histogram[cells])

    @classmethod
    def tally(cls, cells: np.ndarray, counts: np.ndarray, ranges: np.ndarray | None) -> "Counts":
        """From entries in any order, a cell perhaps among them several times."""
        order = np.argsort(cells, kind="stable")
        cells = cells[order]
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        if ranges is not None:
            low, high = ranges[:, order]
            ranges = np.stack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])
        return cls(cells[starts], np.add.reduceat(counts[order], starts), ranges)

    def __add__(self, other: "Counts") -> "Counts":
        if not len(self.cells) or not len(other.cells):
            return self if len(self.cells) else other
        ranges = None
        if self.ranges is not None or other.ranges is not None:
            ranges = np.hstack([self._ranges_or_zeros(), other._ranges_or_zeros()])
        cells, counts = np.hstack([self.cells, other.cells]), np.hstack([self.counts, other.counts])
        return self.tally(cells, counts, ranges)

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def between(self, start: int, stop: int) -> "Counts":
        """Those cells, numbered from `start`."""
        inside = self._only(slice(*np.searchsorted(self.cells, [start, stop])))
        return replace(inside, cells=inside.cells - start)

    def finite(self) -> "Counts":
        """Without any cell of infinities, which a checkpoint of 0.2.0 may hold."""
        return self if self.ranges is None else self._only(np.isfinite(self.ranges[0]))

    def _ranges_or_zeros(self) -> np.ndarray:
        return np.zeros((2, len(self.cells))) if self.ranges is None else self.ranges

    def _only(self, chosen: slice | np.ndarray) -> "Counts":
        ranges = None if self.ranges is None else self.ranges[:, chosen]
        return Counts(self.cells[chosen], self.counts[chosen], ranges)


NOTHING = Counts(np.zeros(0, np.int64), np.zeros(0, np.int64))


def cells_of_infinities(output: int) -> range:
    """Those of minus and plus infinity, which lie past the cells of any histogram."""
    return range(2**59 + 2 * output, 2**59 + 2 * output + 2)


def infinities(values: np.ndarray, output: int) -> Counts:
    signs = values[np.isinf(values)] > 0
    return Counts(*np.unique(cells_of_infinities(output).start + signs, return_counts=True))

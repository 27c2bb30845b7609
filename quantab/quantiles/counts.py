"""Histograms that add exactly, so that no order of work can change a result."""

from collections.abc import Iterable
from dataclasses import dataclass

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

    @classmethod
    def joined(cls, parts: Iterable["Counts"]) -> "Counts":
        if len(parts := [each for each in parts if len(each.cells)]) < 2:
            return parts[0] if parts else NOTHING
        ranges = None
        if any(each.ranges is not None for each in parts):
            ranges = np.hstack([each._ranges_or_zeros() for each in parts])
        cells, counts = zip(*((each.cells, each.counts) for each in parts), strict=True)
        return cls.tally(np.concatenate(cells), np.concatenate(counts), ranges)

    def __add__(self, other: "Counts") -> "Counts":
        return self.joined([self, other])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def between(self, start: int, stop: int) -> "Counts":
        """Those cells, numbered from `start`."""
        return self.only(slice(*np.searchsorted(self.cells, [start, stop]))).moved(-start)

    def moved(self, by: int) -> "Counts":
        return Counts(self.cells + by, self.counts, self.ranges)

    def dense(self, size: int) -> np.ndarray:
        counts = np.zeros(size, np.int64)
        counts[self.cells] = self.counts
        return counts

    def _ranges_or_zeros(self) -> np.ndarray:
        return np.zeros((2, len(self.cells))) if self.ranges is None else self.ranges

    def only(self, chosen: slice | np.ndarray) -> "Counts":
        ranges = None if self.ranges is None else self.ranges[:, chosen]
        return Counts(self.cells[chosen], self.counts[chosen], ranges)


NOTHING = Counts(np.zeros(0, np.int64), np.zeros(0, np.int64))
NAN, MINUS_INFINITY, PLUS_INFINITY = range(3)  # the cells of what is not finite


def first_cell(output: int, place: int) -> int:
    """Of an output's part of a job's counts: 0 for what is not finite, and then each reducer's."""
    return (output << 8 | place) << 32

"""Histograms for a user's statistic, laid out by a pilot run to suit it wherever its values lie."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy

from gpu_sim.cells import SignedCells
from quantab.quantiles.counts import Counts

_CELLS_BETWEEN_ANCHORS, _CELLS_PER_DOUBLING = 64, 256
ATOM_NOISE = 2e-6  # the most that float32 may move an atom, as a share of the statistic's size
LARGEST_COUNTED = 2.0**126  # in signed cells, which count any larger value as this
_SHORT_TAIL = 8  # in distances from the median to the quartile; a normal pilot reaches 5


@dataclass(frozen=True, eq=False)
class RangeCells:
    """Each keeps its least and greatest value, and so shows an atom.

    The last counts the replicates that gave NaN. Infinities are left out.
    """

    anchors: np.ndarray
    # Values that the statistic takes in float64, and how far float32 may move one.
    known: np.ndarray = field(default_factory=lambda: np.zeros(0))
    noise: float = 0

    @classmethod
    def around(cls, pilot: np.ndarray) -> "RangeCells":
        ranks = (scipy.special.expit(np.linspace(-9, 9, 300)) * len(pilot)).astype(int)
        return cls(np.unique(np.sort(pilot)[ranks]))

    @property
    def size(self) -> int:
        return len(_edges(self)) + 2

    def tally(self, values: np.ndarray, first: int = 0, times: np.ndarray | None = None) -> Counts:
        """In cells that are numbered from `first`. Each value comes once, or so many times
        if all are finite."""
        found = np.where(np.isnan(values), np.inf, values)
        if times is None:
            found, times = np.unique(found[~np.isinf(values)], return_counts=True)
        if len(self.known):
            nearest = self.known[np.searchsorted((self.known[1:] + self.known[:-1]) / 2, found)]
            found = np.where(np.abs(nearest - found) <= self.noise, nearest, found)
        cells = np.searchsorted(_edges(self), found, side="right") + np.isinf(found)
        return Counts.tally(first + cells, times, np.stack([found, found]))


def signed_cells(pilot: np.ndarray, bounds: Iterable[float]) -> SignedCells:
    """Finest at the median or, where a tail is short, at its end or the bound beside it."""
    least, lower, median, upper, most = np.quantile(pilot, [0, 0.25, 0.5, 0.75, 1])

    def anchor(quartile: float, extreme: float) -> float:
        if abs(extreme - median) > _SHORT_TAIL * abs(quartile - median) or extreme == median:
            return median
        beyond = {each: (each - extreme) / (extreme - median) for each in bounds}
        return next((each for each, share in beyond.items() if 0 <= share < 0.01), extreme)

    chosen = median, anchor(lower, least), anchor(upper, most)
    return SignedCells(*np.array(chosen, np.float32).tolist())


@lru_cache(maxsize=32)  # not kept in the cells, which are sent to a cluster's workers
def _edges(cells: RangeCells) -> np.ndarray:
    """A cell for each anchor, as it may be an atom; even cells between; ever wider ones outside."""
    anchors = cells.anchors
    between = np.linspace(anchors[:-1], anchors[1:], _CELLS_BETWEEN_ANCHORS, endpoint=False)
    unit = np.ptp(anchors) or abs(anchors[0]) or 1.0
    outwards = unit * np.exp2(np.arange(-40, 60, 1 / _CELLS_PER_DOUBLING))
    above_atoms = np.nextafter(anchors, np.inf)
    parts = [anchors[0] - outwards, between.ravel(), anchors, above_atoms, anchors[-1] + outwards]
    return np.unique(np.concatenate(parts))

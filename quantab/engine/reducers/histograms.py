"""Reducers that keep a statistic's whole law."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from gpu_sim.kernel import COPIES
from quantab.engine.reducers.base import LARGEST_FOLDED, Pilot, Reduced, Reducer
from quantab.quantiles import plain
from quantab.quantiles.counts import Counts
from quantab.quantiles.pilot_cells import (
    Ties,
    edges_through,
    noise_at,
    quantiles_of,
    ranked_anchors,
    signed_anchors,
    ties_in,
)

LARGEST_COUNTED = 2.0**126  # in cells of float32's bits, which count any larger value as this
_MOST_WINDOWS = 128
_BUSY = 0.05  # the share of all values at which an atom's counter is worth spreading
_STANDS_OUT = 8  # times as common as its neighbours, which may then be a continuous part


@dataclass(frozen=True, eq=False)
class Histogram(Reducer):
    """Log-spaced cells on both sides of `low` up to the split, and of `high` above it.

    A cell is the distance from that anchor, as a float32 of at least `finest`, less its last bits.
    """

    split: float
    low: float
    high: float
    finest: float = 0
    dropped_bits: int = 14
    per_side: int = 2**17
    struct: ClassVar[str] = "Histogram"

    @classmethod
    def coarse(cls, values: np.ndarray, anchors: list[float]) -> "Histogram":
        """With 128 cells to each doubling, over the distances that a kernel's values suggest."""
        split, low, high = anchors
        least, usual, most = _octaves_spanned(values, anchors, 0)
        first = np.floor(max(usual - 8 if low == high else least - 12, -126))
        octaves = min(np.ceil(16 + 2 * most - usual), 126) - first
        return cls(split, low, high, float(2.0**first), 16, int(octaves) * 128)

    @property
    def words(self) -> int:
        return 4 * self.per_side

    def unplaced(self, counts: Counts) -> int:
        """The values that were too far out for the cells."""
        is_outermost = (counts.cells + 1) % (2 * self.per_side) < 2
        is_huge = np.abs(self.bounds(counts)[0]) > LARGEST_COUNTED / 2
        return int(counts.counts[is_outermost | is_huge].sum())

    def fold(self, values: np.ndarray) -> Counts:
        return Counts(*np.unique(self._cells(values), return_counts=True))

    def bounds(self, counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where each occupied cell starts and ends, and its count, in increasing order."""
        upper, place = np.divmod(counts.cells, 2 * self.per_side)
        steps = np.stack([place, place + 1]) - self.per_side
        bits = (np.abs(steps) << self.dropped_bits).astype(np.int32)
        bits += np.float32(self.finest).view(np.int32)
        distances = np.sign(steps) * bits.view(np.float32).astype(float)
        edges = np.where(upper, self.high, self.low) + distances
        low, high = np.where(upper, np.maximum(edges, self.split), np.minimum(edges, self.split))
        return low, high, counts.counts

    def _cells(self, values: np.ndarray) -> np.ndarray:
        values = np.clip(values, -LARGEST_COUNTED, LARGEST_COUNTED)
        upper, finest = values > self.split, np.float32(self.finest)
        offsets = (values - np.where(upper, self.high, self.low)).astype(np.float32)
        bits = np.maximum(np.abs(offsets), finest).view(np.int32) - finest.view(np.int32)
        steps = np.minimum(bits >> self.dropped_bits, self.per_side - 1)
        return np.where(upper, 3, 1) * self.per_side + np.where(offsets < 0, -1 - steps, steps)


@dataclass(frozen=True, eq=False, kw_only=True)
class Atoms(Histogram):
    """A histogram whose cells keep their least and greatest value, and so show a lone atom.

    An atom that may share its cell has a window of its own, which cuts that cell in two.

    Attributes:
        atoms: The centres of those windows, in increasing order.
        known: Values that the statistic takes in float64.
        noise: How far float32 may move one.
    """

    atoms: np.ndarray
    known: np.ndarray
    noise: float
    struct: ClassVar[str] = "Atoms"

    @classmethod
    def around(cls, ties: Ties, values: np.ndarray, anchors: list[float], bits: int) -> "Atoms":
        """`values` are a kernel's. The cells are as fine as the span of their distances allows."""
        split, low, high = anchors
        values = np.sort(values[np.abs(values) <= LARGEST_FOLDED]).astype(float)
        least, usual, most = _octaves_spanned(values, anchors, ties.noise)
        first, octaves = max(np.floor(least) - 12, -126), min(20 + 2 * most - usual - least, 256)
        dropped_bits, per_side = 23 - bits + int(np.ceil(np.log2(octaves))), 2**bits
        cells = Histogram(split, low, high, float(2.0**first), dropped_bits, per_side)
        atoms = _snapped(_crowded_atoms(values, ties.noise, cells), ties.known, ties.noise)
        atoms = atoms[np.diff(atoms, prepend=-np.inf) > 3 * _reach(atoms, ties.noise, ties.known)]
        return cls(**vars(cells), atoms=atoms, known=ties.known, noise=ties.noise)

    @property
    def parameters(self) -> np.ndarray:
        cells = self.split, self.low, self.high, self.finest, self.dropped_bits, self.per_side
        return np.append(cells, self._ends)

    @property
    def words(self) -> int:
        return 2 * (len(self.atoms) * (COPIES + 1) + super().words)

    @property
    def _ends(self) -> np.ndarray:
        reach = _reach(self.atoms, self.noise, self.known)
        return np.stack([self.atoms - reach, self.atoms + reach], axis=1, dtype=np.float32).ravel()

    def fold(self, values: np.ndarray) -> Counts:
        atom, is_atom = np.divmod(np.searchsorted(self._ends, values), 2)
        cells = np.where(is_atom, atom, len(self.atoms) + self._cells(values) + atom)
        return Counts.tally(cells, np.ones(len(values), int), np.stack([values, values]))

    def read(self, words: np.ndarray) -> Counts:
        spread, size = len(self.atoms) * COPIES, len(self.atoms)
        of_atoms = Counts.from_dense(words[: 2 * spread : 2].reshape(size, COPIES).sum(axis=1))
        others = Counts.from_dense(words[2 * spread :: 2])
        keys = words[2 * (spread + others.cells) + 1].view(np.uint32).reshape(-1, 2)
        keys = np.stack([~keys[:, 1], keys[:, 0]])
        ranges = np.where(keys >> 31, keys ^ np.uint32(2**31), ~keys).view(np.float32)
        return of_atoms + Counts(size + others.cells, others.counts, ranges.astype(float))

    def bounds(self, counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        ranges = np.zeros((2, len(counts.cells))) if counts.ranges is None else counts.ranges
        ranges = _snapped(ranges, self.known, self.noise)
        in_windows = counts.cells[counts.cells < len(self.atoms)]
        ranges[:, : len(in_windows)] = self.atoms[in_windows]
        order = np.lexsort(ranges[::-1])
        low, high = ranges[:, order]
        return low, np.minimum(high, np.append(low[1:], np.inf)), counts.counts[order]


@dataclass(frozen=True, eq=False)
class Ranges(Reducer):
    """As `Atoms`, but in float64 and for the host alone: its cells follow the pilot's ranks."""

    anchors: np.ndarray
    known: np.ndarray = field(default_factory=lambda: np.zeros(0))
    noise: float = 0
    between: int = 64  # cells from one anchor to the next

    def fold(self, values: np.ndarray) -> Counts:
        found, times = np.unique(values, return_counts=True)
        found = _snapped(found, self.known, self.noise)
        cells = np.searchsorted(_edges(self), found, side="right")
        return Counts.tally(cells, times, np.stack([found, found]))

    def bounds(self, counts: Counts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        assert counts.ranges is not None
        low, high = _snapped(counts.ranges, self.known, self.noise)
        return low, high, counts.counts


def histogram_for(pilot: Pilot) -> Histogram | Ranges:
    exact = pilot.exact[np.isfinite(pilot.exact)]
    if pilot.in_kernel is None:
        return Ranges(ranked_anchors(exact), between=6 if pilot.is_coarse else 64)
    split, low, high = anchors = signed_anchors(exact, pilot.support)
    if ties := ties_in(exact):
        return Atoms.around(ties, pilot.in_kernel, anchors, 12 if pilot.is_coarse else 16)
    if pilot.is_coarse:
        return Histogram.coarse(pilot.in_kernel, anchors)
    return Histogram(split, low, high)


def histogram_of(found: Reduced) -> plain.Histogram:
    """Of an output whose first reducer came from `histogram_for`."""
    reducer, counts = found.parts[0]
    low, high, times = reducer.bounds(counts)
    return plain.Histogram(low, high, times, found.failed, found.infinite)


def _octaves_spanned(values: np.ndarray, anchors: list[float], noise: float) -> np.ndarray:
    """The logarithms of their least, middle and greatest distance from an anchor."""
    (split, low, high), values = anchors, values[np.abs(values) <= LARGEST_FOLDED].astype(float)
    distances = np.abs(values - np.where(values > split, high, low))
    distances = distances[distances > noise] if distances.max() > noise else np.ones(1)
    return np.log2(quantiles_of(distances, [0, 0.5, 1]))


def _crowded_atoms(ordered: np.ndarray, noise: float, cells: Histogram) -> np.ndarray:
    """The commonest of those that are busy, stand out from their neighbours, or share a cell."""
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > noise / 4)
    times = np.diff(starts, append=len(ordered))
    values = ordered[starts + times // 2]
    beside, steps = np.pad(times, 1), np.diff(cells._cells(values), prepend=-9, append=2**30)
    stands_out = times >= _STANDS_OUT * np.minimum(beside[:-2], beside[2:]).clip(min=1)
    stands_out &= np.minimum(beside[:-2], beside[2:]) <= 2
    shares = (np.minimum(steps[:-1], steps[1:]) == 0) & (times >= _STANDS_OUT)
    wanted = np.flatnonzero(stands_out | shares | (times >= _BUSY * len(ordered)))
    return np.sort(values[wanted[np.argsort(-times[wanted], kind="stable")[:_MOST_WINDOWS]]])


def _reach(atoms: np.ndarray, noise: float, known: np.ndarray) -> np.ndarray:
    """Of a window, which float32 must be able to tell from its centre."""
    return np.maximum(noise_at(atoms, max(noise, 1e-37), known), 2.0**-22 * np.abs(atoms))


def _snapped(values: np.ndarray, known: np.ndarray, noise: float) -> np.ndarray:
    if not len(known):
        return values
    nearest = known[np.searchsorted((known[1:] + known[:-1]) / 2, values)]
    return np.where(np.abs(nearest - values) <= noise_at(nearest, noise, known), nearest, values)


@lru_cache(maxsize=32)  # not kept in the reducer, which is sent to a cluster's workers
def _edges(ranges: Ranges) -> np.ndarray:
    return edges_through(ranges.anchors, ranges.between)

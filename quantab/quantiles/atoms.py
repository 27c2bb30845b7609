"""Finds the atoms of a law in cells that keep their least and greatest value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from quantab.quantiles.levels import STEADY_BEYOND
from quantab.quantiles.pilot_cells import noise_at
from quantab.quantiles.plain import Histogram

ROUNDING = 1e-12  # the most that float64 may move an atom, as a share of the statistic's size
_MOST_ON_A_LATTICE = 100_000
_LEAST_REPEATS, _LEAST_EXCESS = 5, 30  # for an atom to stand out from a continuous part
_LEAST_GAP = 4  # in roundings, on each side of an atom that stands apart
_LEAST_APART = 20  # atoms that stand apart, for the cells between them to be taken to hold others
_NONE_KNOWN = np.zeros(0)


@dataclass(frozen=True)
class _Lattice:
    origin: float
    step: float

    @classmethod
    def through(cls, values: np.ndarray, noise: float) -> "_Lattice | None":
        """The values are in increasing order."""
        gaps, span = np.diff(values), values[-1] - values[0]
        gaps = gaps[gaps > 2 * noise]
        if len(gaps) < 2 or span > _MOST_ON_A_LATTICE * gaps.min() or gaps.min() < 8 * noise:
            return None
        lattice = cls(values[0], span / np.round(gaps / gaps.min()).sum())
        return lattice if np.abs(lattice.nearest(values) - values).max() <= 2 * noise else None

    def nearest(self, values: np.ndarray) -> np.ndarray:
        return self.origin + self.step * np.round((values - self.origin) / self.step)


def rows_with_atoms(
    cells: Histogram,
    noise: float = 0,
    known: np.ndarray = _NONE_KNOWN,
    further: Sequence[float] = (),
) -> pd.DataFrame:
    """The usual rows and, if the law has atoms, one more for each.

    Args:
        cells: Each runs from the least value that fell in it to the greatest.
        noise: How far float32 may have moved a value.
        known: Values that the statistic takes in float64, in increasing order.
        further: Levels that get rows besides the usual ones.
    """
    order = np.argsort(np.abs(cells.high))
    most = np.searchsorted(np.cumsum(cells.counts[order]), 0.99 * cells.counts.sum())
    rounding = ROUNDING * (abs(cells.high[order[most]]) or np.abs(cells.high).max())
    noise = max(noise, rounding)
    joined = _joined(cells, noise, known)
    if lattice := _Lattice.through(np.union1d(joined.low, joined.high), noise):
        joined = _shared_out(joined, lattice)
    is_atom = _are_atoms(joined, noise) | bool(lattice)
    is_grainy = (apart := _stand_apart(joined, noise)).sum() >= _LEAST_APART
    if is_grainy:
        is_atom |= apart
    if not is_atom.any():
        return continuous_rows(cells, further=further)
    joined, is_exact = _in_float64(joined, is_atom, noise, known)
    return _rows(
        joined,
        is_atom,
        np.where(is_exact, rounding, 2 * noise_at(joined.high, noise, known)),
        further,
        is_grainy,
    )


def continuous_rows(
    cells: Histogram, rounding: float = 0, further: Sequence[float] = ()
) -> pd.DataFrame:
    """Of a law with no finite atom. An infinity is one, unless the rows can stop short of it.

    `rounding` is the share of itself by which any value may be wrong.
    """
    cells = replace(cells, rounding=rounding)
    if max(cells.infinite) <= STEADY_BEYOND / 2:
        return cells.rows(folded=False, further=further)
    return _rows(cells, np.zeros(len(cells.counts), bool), np.zeros(len(cells.counts)), further)


def level_errors(p: pd.Series, cells: Histogram) -> pd.Series:
    return np.sqrt(p * (1 - p) / cells.total + (cells.failed / cells.total) ** 2)


def _joined(cells: Histogram, noise: float, known: np.ndarray) -> Histogram:
    """Cells that differ only by rounding become one, at the commonest of their values."""
    reach = 2 * noise_at(cells.low, noise, known)
    is_first = np.append(True, cells.low[1:] - cells.high[:-1] > reach[1:])
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    narrow = (np.maximum.reduceat(cells.high, starts) - cells.low[starts] <= reach[starts])[group]
    best = np.lexsort([-cells.counts, ~np.isin(cells.low, known), group])[starts]
    low, high = (np.where(narrow, cells.low[best][group], end) for end in (cells.low, cells.high))
    kept = np.flatnonzero(is_first | ~narrow)
    return replace(
        cells, low=low[kept], high=high[kept], counts=np.add.reduceat(cells.counts, kept)
    )


def _shared_out(cells: Histogram, lattice: _Lattice) -> Histogram:
    """A cell that spans several points of a fine lattice gives them equal shares of its count."""
    steps = np.round((cells.high - cells.low) / lattice.step).astype(int)
    cell = np.repeat(np.arange(len(steps)), steps + 1)
    place = np.arange(len(cell)) - np.searchsorted(cell, cell)
    count, last = cells.counts[cell], place == steps[cell]
    # Each end was seen, and so has at least one.
    within = np.where(last, count, 1 + np.round((count - 2) * ((place + 1) / (steps[cell] + 1))))
    counts = np.diff(np.cumsum(cells.counts)[cell] - count + within.astype(np.int64), prepend=0)
    values = np.where(last, cells.high[cell], cells.low[cell] + place * lattice.step)[counts > 0]
    return replace(cells, low=values, high=values, counts=counts[counts > 0])


def _are_atoms(cells: Histogram, noise: float) -> np.ndarray:
    """A continuous law too has cells of one value: in its far tails, and by float32's ties."""
    width, counts = cells.high - cells.low, cells.counts
    wide = width > 0
    if not wide.any():
        return np.full(len(counts), counts.sum() > 2 * len(counts))
    density = np.interp(cells.low, cells.low[wide], counts[wide] / width[wide])
    by_chance = density * np.maximum(2 * noise, 2.0**-23 * np.abs(cells.low))
    # Two atoms that share a cell look like a high density, which must not hide a heavy atom.
    enough = np.minimum(_LEAST_EXCESS * by_chance, max(0.001 * counts.sum(), 20))
    return ~wide & (counts >= np.maximum(enough, _LEAST_REPEATS))


def _stand_apart(cells: Histogram, noise: float) -> np.ndarray:
    """Cells of one value, often met, whose neighbours are much further off than rounding goes."""
    gaps = np.pad(cells.low[1:] - cells.high[:-1], 1, constant_values=np.inf)
    rounding = np.maximum(2 * noise, 2.0**-23 * np.abs(cells.low))
    is_alone = np.minimum(gaps[:-1], gaps[1:]) > _LEAST_GAP * rounding
    return (cells.low == cells.high) & (cells.counts >= _LEAST_REPEATS) & is_alone


def _in_float64(
    cells: Histogram, is_atom: np.ndarray, noise: float, known: np.ndarray
) -> tuple[Histogram, np.ndarray]:
    """Mends the atoms too rare to be known, if the known ones show where they must lie."""
    if not len(known):
        return cells, np.ones_like(is_atom)
    is_exact = np.isin(cells.low, known)
    if lattice := _Lattice.through(known, ROUNDING * np.abs(known).max()):
        nearest = lattice.nearest(cells.low)
        mended = is_atom & ~is_exact & (np.abs(nearest - cells.low) <= noise)
        low, high = (np.where(mended, nearest, end) for end in (cells.low, cells.high))
        return replace(cells, low=low, high=high), is_exact | mended
    return cells, is_exact


def _rows(
    cells: Histogram,
    is_atom: np.ndarray,
    tolerance: np.ndarray,
    further: Sequence[float],
    is_grainy: bool = False,
) -> pd.DataFrame:
    """In a grainy law, any other cell may hold several atoms, whose shares are not known."""
    usual, total = cells.rows(folded=False, further=further, has_atoms=True), cells.total
    kept = np.pad(np.ones_like(is_atom), 1)
    kept[[0, -1]] = np.array(cells.infinite) > 0

    def with_infinities(values: np.ndarray, first: object, last: object) -> np.ndarray:
        return np.concatenate([[first], values, [last]])[kept]

    low, high = (with_infinities(each, -np.inf, np.inf) for each in (cells.low, cells.high))
    counts = with_infinities(cells.counts, *cells.infinite)
    is_atom, tolerance = with_infinities(is_atom, True, True), with_infinities(tolerance, 0, 0)
    ends = np.cumsum(counts)
    stops = pd.DataFrame({"p": ends / total, "quantile": high})
    stops["tolerance"] = tolerance * (is_atom | is_grainy)
    atoms = stops.assign(mass=counts / total)[is_atom]
    # Where a continuous part starts and stops, so that no probability is read into a gap.
    starts = stops.assign(p=(ends - counts + 1) / total, quantile=low)
    beside = [
        starts[~is_atom & (np.append(False, is_atom[:-1]) | is_grainy)],
        stops[~is_atom & (np.append(is_atom[1:], False) | is_grainy)],
    ]
    cell_of_level = np.searchsorted(ends, usual["p"] * total).clip(max=len(ends) - 1)
    usual = usual[np.isfinite(low[cell_of_level])]
    # No p has two rows: an atom that ends exactly at a level is that level's quantile.
    rows = (
        pd.concat([atoms, usual, *beside]).drop_duplicates("p").sort_values("p", ignore_index=True)
    )
    rows["std_error"] = rows["p"].map(usual.set_index("p")["std_error"])
    is_on_an_atom = rows["quantile"].isin(atoms["quantile"])
    cell_of_row = np.searchsorted(ends, rows["p"] * total - 0.5).clip(max=len(ends) - 1)
    unresolved = np.where(is_on_an_atom, 0, counts[cell_of_row] / total / 2)
    p_error = np.hypot(level_errors(rows["p"], cells), unresolved)
    rows["p_error"] = p_error.where(is_on_an_atom | is_grainy)
    return rows[["p", "quantile", "std_error", "mass", "p_error", "tolerance"]].fillna(0.0)

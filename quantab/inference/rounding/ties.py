"""Tied values: how many there are, and their places. Rows are sorted, one for each sample."""

import numpy as np
import scipy

from quantab.inference.rounding.noise import run_starts

_PAIRS_TIED_PER_STEP = 0.38  # in normal data, for a step of one interquartile range
_WIDEST_HOLE = 10  # steps; a wider one is no more a sign of rounding than of two populations
_HOLE_BY_CHANCE = 0.01
_TALL, _LOPSIDED = 6, 4.5  # a heap of so many values has neighbours within so many steps in all
_HIGHEST_PEAK = 0.8  # of a density, times its interquartile range; the normal's is 0.54
_STEEP = 3.5  # steps from zero, within which a falling hazard may put any share of the lives


def runs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each value, how many equal ones come before it, and how many there are in all."""
    joined, position = np.diff(rows, axis=1) == 0, np.arange(rows.shape[1])
    before, after = position - run_starts(joined), position - run_starts(joined[:, ::-1])
    return before, before + 1 + after[:, ::-1]


def places_in_ties(rows: np.ndarray) -> np.ndarray:
    """(i - 1/2) / k for the i-th of k tied values, and so 1/2 for one that is not tied."""
    before, count = runs(rows)
    return (before + 0.5) / count


def share_of_pairs_tied(rows: np.ndarray) -> np.ndarray:
    n = rows.shape[1]
    return runs(rows)[0].sum(axis=1) / (n * (n - 1) / 2)


def has_holes(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Whether empty steps lie between two heaps, as they seldom would under a law with one mode.

    The empty steps should each hold at least as many values as the smaller heap.
    """
    count, steps = runs(rows)[1], np.broadcast_to(steps, rows.shape)
    with np.errstate(all="ignore"):  # exact values have no step
        apart = np.fmin(
            np.diff(rows, axis=1) / np.maximum(steps[:, 1:], steps[:, :-1]), _WIDEST_HOLE
        )
    chance = apart.round().clip(1) ** (1 - np.minimum(count[:, 1:], count[:, :-1]))
    is_gap = np.diff(rows, axis=1) > 0
    return np.asarray(
        chance.min(axis=1, where=is_gap, initial=1) * is_gap.sum(axis=1).clip(1) < _HOLE_BY_CHANCE
    )


def local_steps(rows: np.ndarray) -> np.ndarray:
    """Each value's distance from the nearest other one, or 0 for a row that such steps do not suit.

    A smooth function of rounded data, such as their logarithm, has a step that changes slowly. A
    heap that is too tall for its own step, or has a wide gap on one side only, has another cause.
    """
    n, (before, count) = rows.shape[1], runs(rows)
    first = np.arange(n) - before
    padded = np.pad(rows, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    below, above = (np.take_along_axis(padded, at, axis=1) for at in (first, first + count + 1))
    steps = np.minimum(rows - below, above - rows)
    is_lopsided = (count >= _TALL) & (above - below > _LOPSIDED * steps)
    with np.errstate(all="ignore"):  # a range of zero gives NaN, which suits nothing
        most = n * _HIGHEST_PEAK * steps / (rows[:, [(3 * n) // 4]] - rows[:, [n // 4]])
        chance = np.where(count > 1, scipy.special.pdtrc(count - 2, most), 1).min(axis=1)
    suits = (chance * (before == 0).sum(axis=1) > _HOLE_BY_CHANCE) & np.isfinite(most).all(axis=1)
    return np.where((suits & ~is_lopsided.any(axis=1))[:, None], steps, 0)


def too_many_ties(rows: np.ndarray, steps: np.ndarray, lives: bool) -> np.ndarray:
    """Whether ties are far commoner than the values' steps explain, and common enough to matter.

    `lives` are judged by their logarithms.
    """
    n, earlier = rows.shape[1], runs(rows)[0]
    with np.errstate(all="ignore"):  # a range of zero, or a negative life, is refused elsewhere
        if lives:
            counted = rows > _STEEP * steps
            rows = np.maximum(rows, steps / 2)
            rows, steps, earlier = np.log(rows), counted * steps / rows, counted * earlier
        quartile_range = np.abs(rows[:, [(3 * n) // 4]] - rows[:, [n // 4]])  # -0 would flip a sign
        expected = np.minimum(_PAIRS_TIED_PER_STEP * steps / quartile_range, 1).mean(axis=1)
    pairs = n * (n - 1) / 2
    tied = earlier.sum(axis=1) / pairs
    return (tied > 3 * expected + 8 / pairs) & (tied > 0.1 / np.sqrt(n))

"""Rounded data: the step that they were rounded to, and their ties spread over that step.

Every function takes sorted rows, one for each sample, from which the noise has been taken.
"""

import numpy as np

from quantab.errors import QuantabError
from quantab.inference.batches import Batch
from quantab.inference.rounding.grids import common_step, share_on_grid
from quantab.inference.rounding.heaps import heaped
from quantab.inference.rounding.noise import run_starts
from quantab.inference.samples import finite_number

_PAIRS_TIED_PER_STEP = 0.38  # in normal data, for a step of one interquartile range
_ON_GRID = 0.8  # the share of values that must lie on a grid, if the rest do not
_HARMLESS = 0.5  # over sqrt(n): the widest step, in interquartile ranges, that can go unnoticed


def checked_resolution(resolution: object) -> float | None:
    if resolution is None:
        return None
    if isinstance(resolution, bool) or (step := finite_number("resolution", resolution)) < 0:
        raise QuantabError(f"resolution must be a rounding step, or 0, not {resolution!r}")
    return step


def steps_of(
    rows: np.ndarray,
    resolution: float | None,
    batch: Batch,
    places: np.ndarray,
    harmless: float | None = None,
    stopped: bool = False,
) -> np.ndarray:
    """The step to allow for in each row, as given or as found. The batch hears of any doubt.

    `harmless` and `stopped` are as in `heaped`.
    """
    if resolution == 0:
        return np.zeros(len(rows))
    if resolution is None:
        steps = find_steps(rows)
    else:
        steps = np.full(len(rows), resolution)
        batch.caution(
            places[share_on_grid(rows, steps) < _ON_GRID],
            f"the values do not lie a whole number of steps of {resolution:g} apart: "
            "check the resolution",
        )
    crowded = _too_many_ties(rows, steps)
    at, harmless = (steps > 0) & ~crowded, harmless or _HARMLESS / np.sqrt(rows.shape[1])
    batch.caution(
        places[at][heaped(rows[at], steps[at], places_in_cells(rows[at]), harmless, stopped)],
        "the values are heaped on round numbers, as when they are given to so many significant "
        "figures, so no one step describes their rounding and the p-value may be too small: "
        "use the unrounded values, or round them all to the coarsest step",
    )
    batch.caution(
        places[crowded],
        "more values are tied than their rounding explains, so the p-value may be too small; "
        "if they were rounded more coarsely than they show, give that step as the resolution, "
        "and if a test of lives was stopped, mark the units that were censored",
    )
    return steps


def find_steps(rows: np.ndarray) -> np.ndarray:
    """The largest step of which every gap is a multiple; 0 for a row with no ties or no grid."""
    steps, tied = np.zeros(len(rows)), (np.diff(rows, axis=1) == 0).any(axis=1)
    steps[tied] = common_step(rows[tied])
    # A few finer values, such as a mean put in for a missing one, must not hide the grid.
    doubtful = np.flatnonzero(_too_many_ties(rows, steps))
    coarser = common_step(_repeated_only(rows[doubtful]))
    holds = share_on_grid(rows[doubtful], coarser) >= _ON_GRID
    steps[doubtful[holds]] = coarser[holds]
    return steps


def places_in_cells(rows: np.ndarray) -> np.ndarray:
    """(i - 1/2) / k for the i-th of k tied values, and so 1/2 for one that is not tied."""
    before, count = _runs(rows)
    return (before + 0.5) / count


def spread_evenly(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Ties are spread over the cell that rounds to them, as for the median of grouped data."""
    return rows + steps[:, None] * (places_in_cells(rows) - 0.5)


def share_of_pairs_tied(rows: np.ndarray) -> np.ndarray:
    n = rows.shape[1]
    return _runs(rows)[0].sum(axis=1) / (n * (n - 1) / 2)


def _runs(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each value, how many equal ones come before it, and how many there are in all."""
    joined, position = np.diff(rows, axis=1) == 0, np.arange(rows.shape[1])
    before, after = position - run_starts(joined), position - run_starts(joined[:, ::-1])
    return before, before + 1 + after[:, ::-1]


def _repeated_only(rows: np.ndarray) -> np.ndarray:
    """Each value that is not tied becomes a copy of one that is."""
    repeated = _runs(rows)[1] > 1
    least = np.where(repeated, rows, np.inf).min(axis=1, keepdims=True)
    return np.sort(np.where(repeated, rows, least), axis=1)


def _too_many_ties(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Whether ties are far commoner than the step would make them, and common enough to matter."""
    n, tied = rows.shape[1], share_of_pairs_tied(rows)
    quartile_range = np.abs(rows[:, (3 * n) // 4] - rows[:, n // 4])  # -0 would flip a sign
    with np.errstate(all="ignore"):  # a range of zero is refused elsewhere
        expected = _PAIRS_TIED_PER_STEP * steps / quartile_range
    pairs = n * (n - 1) / 2
    return (tied > 3 * expected + 8 / pairs) & (tied > 0.1 / np.sqrt(n))

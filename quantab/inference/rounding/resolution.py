"""Rounded data: the grid that they were rounded to, and their ties spread over its steps.

Every function takes sorted rows, one for each sample, from which the noise has been taken.
"""

from typing import NamedTuple

import numpy as np

from quantab.errors import QuantabError
from quantab.inference.rounding.grids import common_step, converted_step, share_on_grid
from quantab.inference.rounding.heaps import heap_spacing, significant_figures
from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.ties import has_holes, places_in_ties, runs, too_many_ties
from quantab.inference.samples import finite_number

_ON_GRID = 0.8  # the share of values that must lie on a grid, if the rest do not
_CONVERSION_BY_CHANCE, _CONVERSION_AMONG_TIES = 0.005, 0.02


class Rounded(NamedTuple):
    """Samples, and how they were rounded."""

    rows: np.ndarray  # as recorded; but if heaped, all rounded to the heaps
    grid: Grid
    recorded_step: np.ndarray  # which is finer than the grid's if they were heaped

    @property
    def is_heaped(self) -> np.ndarray:
        return self.recorded_step < self.grid.step[:, 0]

    def only(self, chosen: np.ndarray) -> "Rounded":
        """The chosen samples."""
        return Rounded(self.rows[chosen], self.grid.only(chosen), self.recorded_step[chosen])

    def has_unexplained_ties(self, lives: bool = False) -> np.ndarray:
        """Whether each sample has far more ties than its grid would make."""
        return too_many_ties(self.rows, self.grid.steps_at(self.rows), lives)

    def notes(self) -> list[str]:
        """What a result should say of any uneven rounding."""
        counts = np.unique(self.grid.figures[self.grid.figures > 0])
        notes = [
            f"values rounded to {k} significant figure{'s' * (k > 1)}" for k in counts.tolist()
        ]
        heaps = "values heaped on a coarser grid, so all were rounded to it"
        return [*notes, heaps] if self.is_heaped.any() else notes


def checked_resolution(resolution: object) -> float | None:
    if resolution is None:
        return None
    if isinstance(resolution, bool) or (step := finite_number("resolution", resolution)) < 0:
        raise QuantabError(f"resolution must be a rounding step, or 0, not {resolution!r}")
    return step


def off_grid(rows: np.ndarray, resolution: float) -> tuple[np.ndarray, str]:
    """Which samples cannot have been rounded to a given step, and the error for them."""
    return (
        share_on_grid(rows, np.full(len(rows), resolution)) < _ON_GRID,
        f"the values do not lie a whole number of steps of {resolution:g} apart: check the "
        "resolution, or leave it out to have it found",
    )


def steps_of_ties(rows: np.ndarray) -> np.ndarray:
    """The largest step of which every gap is a multiple; 0 for a row with no ties or no grid."""
    steps, tied = np.zeros(len(rows)), (np.diff(rows, axis=1) == 0).any(axis=1)
    steps[tied] = common_step(rows[tied])
    return steps


def as_rounded(
    rows: np.ndarray,
    steps: np.ndarray,
    *,
    search: bool,
    harmless: float,
    shift: float = 0,
    lives: bool = False,
    stopped: bool = False,
) -> Rounded:
    """The grids of samples whose finest steps are known.

    With `search`, a coarser step is looked for behind too many ties. `harmless` is as in
    `heap_spacing`, `stopped` as in `significant_figures`, and `lives` as in `too_many_ties`.
    """
    rows, steps, figures = rows.copy(), steps.copy(), np.zeros(len(rows), int)
    figures[steps > 0] = significant_figures(rows[steps > 0], steps[steps > 0], stopped)
    searched = np.flatnonzero((figures == 0) & (np.diff(rows, axis=1) == 0).any(axis=1) & search)
    converted, chance = converted_step(rows[searched])
    crowded = too_many_ties(rows[searched], steps[searched, None], lives)
    likely = np.where(crowded, _CONVERSION_AMONG_TIES, _CONVERSION_BY_CHANCE)
    found = (converted > 1.5 * steps[searched]) & (chance < likely)
    steps[searched[found]] = converted[found]
    recorded_step = steps.copy()

    def coarsen(at: np.ndarray, coarser: np.ndarray, origin: np.ndarray | float) -> None:
        # Spread first, so that the values halfway between two heaps are shared between them.
        true = spread_evenly(rows[at], steps[at]) + shift * steps[at, None] - origin
        rows[at] = origin + coarser[:, None] * np.rint((true / coarser[:, None] - shift).round(9))
        steps[at] = coarser

    # A few finer values, such as a mean put in for a missing one, must not hide the grid.
    at = searched[crowded & ~found]
    coarser = common_step(repeated := _repeated_only(rows[at]))
    holds = (share_on_grid(rows[at], coarser) >= _ON_GRID) & (coarser > 1.5 * steps[at])
    coarsen(at[holds], coarser[holds], repeated[holds, :1])
    at = np.flatnonzero((figures == 0) & (steps > 0))
    while len(at):  # heaps on fives may hide taller ones on tens
        if lives:  # holes in a coarser grid show uneven inspections, which no grid describes
            at = at[(steps[at] == recorded_step[at]) | ~has_holes(rows[at], steps[at, None])]
        spacing = heap_spacing(rows[at], steps[at], harmless)
        at, spacing = at[spacing > 1], spacing[spacing > 1]
        coarsen(at, spacing * steps[at], 0)
    return Rounded(rows, Grid(steps[:, None], figures[:, None], shift), recorded_step)


def spread_evenly(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Ties are spread over the step that rounds to them, as for the median of grouped data."""
    return rows + steps[:, None] * (places_in_ties(rows) - 0.5)


def _repeated_only(rows: np.ndarray) -> np.ndarray:
    """Each value that is not tied becomes a copy of one that is."""
    repeated = runs(rows)[1] > 1
    least = np.where(repeated, rows, np.inf).min(axis=1, keepdims=True)
    return np.sort(np.where(repeated, rows, least), axis=1)

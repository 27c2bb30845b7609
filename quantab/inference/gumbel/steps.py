"""The step that a sample's failures were rounded to."""

import numpy as np

from quantab.inference.batches import Batch
from quantab.inference.gumbel.censoring import (
    Failures,
)
from quantab.inference.gumbel.design import Design
from quantab.inference.gumbel.rounding import (
    LEAST_DISTINCT,
    distinct,
)
from quantab.inference.rounding.grids import common_step, decimal_step
from quantab.inference.rounding.resolution import steps_of

_HARMLESS_TIMES_N = 3  # T2 feels heaps that lie further apart, in interquartile ranges


def not_positive(least: float) -> str:
    return f"Weibull data must be positive, but the least value is {least:g}"


def failure_steps(
    design: Design, failures: Failures, resolution: float | None, batch: Batch
) -> np.ndarray:
    count = distinct(failures.rows)
    tied = (count >= LEAST_DISTINCT) & (count < failures.rows.shape[1])
    steps = np.zeros(len(count))
    if tied.any():
        rows, places = failures.rows[tied], failures.places[tied]
        harmless = min(_HARMLESS_TIMES_N / rows.shape[1], 0.1)
        steps[tied] = steps_of(rows, resolution, batch, places, harmless, design.is_censored)
    return steps


def even_if_untied(rows: np.ndarray, steps: np.ndarray, resolution: float | None) -> np.ndarray:
    """Tied samples are clumpy. If only they were taken as rounded, too many would be rejected."""
    cells = known_steps(rows, steps, resolution)
    could_tie = cells * rows.shape[1] ** 2 > 0.01 * np.ptp(rows, axis=1)
    return np.where(could_tie & (distinct(rows) == rows.shape[1]), cells, steps)


def counted_from_zero(failures: Failures, steps: np.ndarray, batch: Batch) -> np.ndarray:
    """Lives that are rounded up or down are multiples of the step, and not only their gaps."""
    multiples = failures.rows / np.where(steps > 0, steps, np.inf)[:, None]
    divisors = decimal_step(failures.rows, through_zero=True)
    astray = (np.abs(multiples - multiples.round()) > 0.05).any(axis=1) & (divisors > 0)
    batch.caution(
        failures.places[astray],
        "the lives do not lie on one even grid from zero, as when inspections are unevenly spaced, "
        "so only their common divisor is allowed for, and the p-value may be too small",
    )
    return np.where(astray, divisors, steps)


def known_steps(rows: np.ndarray, steps: np.ndarray, resolution: float | None) -> np.ndarray:
    """The step of values that are known to be rounded, whether or not any are tied."""
    if resolution:
        return np.full(len(rows), resolution)
    # A few gaps often share a factor by chance. It is less likely to divide the values too.
    cells = np.where(steps > 0, steps, decimal_step(rows, through_zero=True))
    cells[cells == 0] = common_step(rows[cells == 0])
    return cells


def possible_steps(rows: np.ndarray, steps: np.ndarray, resolution: float | None) -> np.ndarray:
    """As `known_steps` for whole numbers or a given resolution; other rows keep their step."""
    rounded = (rows == np.rint(rows)).all(axis=1) | bool(resolution)
    cells = steps.copy()
    cells[rounded] = known_steps(rows[rounded], steps[rounded], resolution)
    return cells


def movable(design: Design, failures: Failures, moves: np.ndarray, batch: Batch) -> np.ndarray:
    """Whether a sample can have been rounded up or down."""
    least = failures.rows[:, 0]
    batch.refuse(
        failures.places[moves == 0],
        "the values show no step that they could have been rounded to: give the resolution",
    )
    impossible = design.weibull & (moves != 0) & ((least < 0) | (least + moves <= 0))
    for row in np.flatnonzero(impossible):
        batch.refuse(
            failures.places[[row]],
            not_positive(least[row])
            if least[row] < 0
            else f"no life is rounded up to {least[row]:g} in steps of {-2 * moves[row]:g}: "
            "check the rounding and the resolution",
        )
    return (moves != 0) & ~impossible

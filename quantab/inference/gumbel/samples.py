"""Users' data, checked and fitted: where the Gumbel test and the probability plot start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quantab.errors import QuantabError, choose
from quantab.inference.batches import Batch
from quantab.inference.gumbel.censoring import LEAST_FAILURES, Failures, checked_mask, failures_of
from quantab.inference.gumbel.design import Design, standardised
from quantab.inference.gumbel.rounding import (
    LEAST_DISTINCT,
    RoundedLaw,
    distinct,
    spread,
    step_matters,
)
from quantab.inference.labels import labels, warn_if_reordered
from quantab.inference.rounding.grids import common_step, decimal_step
from quantab.inference.rounding.noise import without_noise
from quantab.inference.rounding.resolution import checked_resolution, steps_of
from quantab.inference.samples import as_floats, vanishes
from quantab.options import KINDS, ROUNDINGS, Kind, NanPolicy, Rounding, Undefined
from quantab.statistics.gumbel import MOMENTS
from quantab.statistics.parameters import LARGEST_SAMPLE

ALL_EQUAL = "all the values are equal, so no scale can be fitted"
# From a recorded value to the middle of the interval that it stands for, in steps.
_TO_MIDDLE: dict[Rounding, float] = {"nearest": 0, "up": -0.5, "down": 0.5}
_HARMLESS_TIMES_N = 3  # T2 feels heaps that lie further apart, in interquartile ranges


@dataclass(frozen=True)
class Fitted:
    """Samples of one design, with an entry or a row for each in every array."""

    design: Design
    places: np.ndarray
    ran_on: np.ndarray
    rows: np.ndarray  # the middles of the failures' cells, sorted, negated if maxima, less offset
    steps: np.ndarray  # over which ties are spread, so 0 without ties
    resolution: np.ndarray  # the step that was allowed for, if only by moving to those middles
    z: np.ndarray  # the failures as standardised minima, with their ties spread
    offset: np.ndarray
    location: np.ndarray  # of the minima, less the offset
    scale: np.ndarray

    def need_simulation(self, statistic: str) -> np.ndarray:
        return step_matters(self.design, statistic, self.location, self.scale, self.steps)

    def rounded_law(self, row: int) -> RoundedLaw:
        fit = self.location[row], self.scale[row]
        return RoundedLaw(self.design, self.rows[row], self.steps[row], *fit)

    def had_they_been(self, rounding: Rounding, resolution: float | None) -> "Fitted | None":
        """Lives that were taken as rounded to the nearest: those that may not have been."""
        rounded = (self.rows == np.rint(self.rows)).all(axis=1) | bool(resolution)
        cells = self.steps.copy()
        cells[rounded] = _cells(self.rows[rounded], self.steps[rounded], resolution)
        middles = self.rows + _TO_MIDDLE[rounding] * cells[:, None]
        if not (at := (cells > 0) & (middles[:, 0] > 0)).any():
            return None
        failures = Failures(self.places[at], middles[at], self.ran_on[at])
        return _fit(self.design, failures, self.steps[at], cells[at])


def batch_of(
    x: ArrayLike,
    censored: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
) -> Batch:
    values = as_floats("x", x, "omit")
    mask = checked_mask(censored, values)
    warn_if_reordered("x and censored", labels(x), labels(censored))
    return Batch(values, mask, axis=axis, nan_policy=nan_policy, undefined=undefined)


def fitted(
    batch: Batch, kind: Kind, moments: str, resolution: float | None, rounding: Rounding = "nearest"
) -> Iterator[Fitted]:
    """The samples that can be tested. The batch hears of the others."""
    choose("kind", kind, KINDS)
    choose("moments", moments, MOMENTS.choices)
    resolution = checked_resolution(resolution)
    shift = _TO_MIDDLE[choose("rounding", rounding, ROUNDINGS)] * (-1 if kind == "max" else 1)
    if shift and resolution == 0:
        raise QuantabError(f"values cannot be rounded {rounding} to a resolution of 0")
    for group in batch.groups("x", least=LEAST_FAILURES):
        values, mask = group.arrays
        if (n := values.shape[1]) > LARGEST_SAMPLE:
            batch.refuse(group.places, too_many(n))
            continue
        values = values if resolution == 0 else without_noise(values)
        values = -values if kind == "max" else values
        for failures in failures_of(values, mask == 1, kind, batch, group.places):
            design = Design(n, failures.rows.shape[1], moments, kind == "weibull")
            steps = cells = _steps(design, failures, resolution, batch)
            if shift:
                if design.weibull and resolution is None:
                    steps = _counted_from_zero(failures, steps, batch)
                cells = _cells(failures.rows, steps, resolution)
                at = _movable(design, failures, shift * cells, batch)
                failures = failures._replace(rows=failures.rows + shift * cells[:, None])
                failures, steps, cells = failures.only(at), steps[at], cells[at]
            if (at := _testable(design, failures, steps, resolution, batch)).any():
                yield _fit(design, failures.only(at), steps[at], cells[at])


def too_many(n: int) -> str:
    return (
        f"the Gumbel tests take at most {LARGEST_SAMPLE:,} values, not {n:,}: "
        "their statistics have no simple limit"
    )


def not_positive(least: float) -> str:
    return f"Weibull data must be positive, but the least value is {least:g}"


def _steps(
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


def _counted_from_zero(failures: Failures, steps: np.ndarray, batch: Batch) -> np.ndarray:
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


def _cells(rows: np.ndarray, steps: np.ndarray, resolution: float | None) -> np.ndarray:
    """The step of values that are known to be rounded, whether or not any are tied."""
    if resolution:
        return np.full(len(rows), resolution)
    # A few gaps often share a factor by chance. It is less likely to divide the values too.
    cells = np.where(steps > 0, steps, decimal_step(rows, through_zero=True))
    cells[cells == 0] = common_step(rows[cells == 0])
    return cells


def _movable(design: Design, failures: Failures, moves: np.ndarray, batch: Batch) -> np.ndarray:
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


def _testable(
    design: Design, failures: Failures, steps: np.ndarray, resolution: float | None, batch: Batch
) -> np.ndarray:
    rows, places = failures.rows, failures.places
    kept = np.ones(len(rows), bool)
    if design.weibull:
        least = rows[:, 0]
        kept = (least > 0) | ((least == 0) & (steps > 0))
        for row in np.flatnonzero(~kept):
            batch.refuse(places[[row]], not_positive(least[row]))
        if resolution is None:
            batch.caution(
                places[kept & (least == 0)],
                "values of 0 are taken for lives of under half a step: give the resolution to "
                'confirm it, or rounding="down" (--rounding down) if all the lives were cut short, '
                "or remove them if they stand for missing ones",
            )
    flat = np.zeros(len(rows), bool)
    exact = design.minima(rows[kept & (steps == 0)])
    flat[kept & (steps == 0)] = vanishes(np.ptp(exact, axis=1), exact)
    batch.refuse(places[flat], ALL_EQUAL)
    few = kept & ~flat & (distinct(rows) < LEAST_DISTINCT) & (resolution != 0)
    batch.refuse(
        places[few],
        f"too few distinct values are left for a test of fit: at least {LEAST_DISTINCT} are needed",
    )
    # Three cells lie two steps apart. Only a step given by mistake can leave less.
    narrow = kept & (np.ptp(rows, axis=1) < (LEAST_DISTINCT - 1.5) * steps)
    batch.refuse(
        places[narrow],
        f"the resolution is too coarse for these values: they must span {LEAST_DISTINCT - 1} steps",
    )
    return kept & ~flat & ~few & ~narrow


def _fit(design: Design, failures: Failures, steps: np.ndarray, cells: np.ndarray) -> Fitted:
    rows, rounded = failures.rows, steps > 0
    # Measured from a value of their own, cells lose no digits to a large offset.
    offset = np.where(rounded & (not design.weibull), rows[:, design.failures // 2], 0)
    rows = rows - offset[:, None]
    minima = design.minima(rows).copy()
    minima[rounded] = spread(design, rows[rounded], steps[rounded])
    z, origin, unit = standardised(minima)
    fit = design.regressions.gls.fit(z)
    location, scale = origin + unit * fit.location, unit * fit.scale
    return Fitted(
        design, failures.places, failures.ran_on, rows, steps, cells, z, offset, location, scale
    )

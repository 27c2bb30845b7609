"""Users' data, checked and fitted: where the Gumbel test and the probability plot start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quantab.errors import QuantabError, choose
from quantab.inference.batches import Batch
from quantab.inference.counts import checked_counts
from quantab.inference.gumbel.bootstrap import SLIVER, Lives
from quantab.inference.gumbel.censoring import (
    LEAST_FAILURES,
    LIMITS,
    ONLY_RIGHT_CENSORING,
    OTHER_PACKAGES,
    Failures,
    checked_mask,
    failures_of,
    look_like_limits,
)
from quantab.inference.gumbel.design import Design, standardised
from quantab.inference.gumbel.likelihood import Fit
from quantab.inference.gumbel.rounding import (
    LEAST_DISTINCT,
    RoundedLaw,
    distinct,
    spread,
    step_matters,
)
from quantab.inference.gumbel.steps import (
    counted_from_zero,
    even_if_untied,
    failure_steps,
    known_steps,
    movable,
    not_positive,
    possible_steps,
)
from quantab.inference.labels import aligned, labels
from quantab.inference.rounding.noise import without_noise
from quantab.inference.rounding.resolution import checked_resolution
from quantab.inference.samples import as_floats, vanishes
from quantab.options import (
    FITTINGS,
    KINDS,
    ROUNDINGS,
    Fitting,
    Kind,
    NanPolicy,
    Rounding,
    Undefined,
)
from quantab.statistics.gumbel import MOMENTS

ALL_EQUAL = "all the values are equal, so no scale can be fitted"
# From a recorded value to the middle of the interval that it stands for, in steps.
_TO_MIDDLE: dict[Rounding, float] = {"nearest": 0, "up": -0.5, "down": 0.5}
_MOST_MISSED = 4  # failures that a fit may expect in a spell with none; a chance of 2%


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
        """Fitted again as if rounded that way: the samples that show a step and stay positive."""
        cells = possible_steps(self.rows, self.steps, resolution)
        middles = self.rows + _TO_MIDDLE[rounding] * cells[:, None]
        if not (at := (cells > 0) & (middles[:, 0] > 0)).any():
            return None
        failures = Failures(self.places, middles, middles[:, :0], self.ran_on).only(at)
        return _fit(self.design, failures, self.steps[at], cells[at])


def had_they_been(lives: Lives, rounding: Rounding, resolution: float | None) -> Lives | None:
    """The sample as if rounded that way; None if it shows no step, or would not be positive."""
    failures, suspensions = lives.values[lives.failed], lives.values[~lives.failed]
    (cell,) = possible_steps(failures[None], np.array([lives.step]), resolution)
    move = _TO_MIDDLE[rounding] * cell
    if not cell or failures[0] + move <= 0:
        return None
    return _lives(lives.place, failures + move, suspensions, move, True, lives.step, cell)


def had_they_left_sooner(lives: Lives) -> Lives | None:
    """Lives that were rounded up, if their suspensions were rounded up too."""
    failures, suspensions = lives.values[lives.failed], lives.values[~lives.failed]
    if len(set(suspensions)) < 2:
        return None
    sooner = suspensions - lives.resolution / 2
    return _lives(lives.place, failures, sooner, 0, lives.weibull, lives.step, lives.resolution)


def batch_of(
    x: ArrayLike,
    censored: ArrayLike | None = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    counts: ArrayLike | None = None,
) -> Batch:
    if type(x).__name__ == "CensoredData":  # SciPy's, which shows its parts to no other package
        raise QuantabError(
            "x must be an array, with its right-censored values marked by censored=. "
            f"{ONLY_RIGHT_CENSORING}"
        )
    values = as_floats("x", x, "omit")
    mask = checked_mask(aligned("x and censored", censored, labels(x)), values)
    if counts is None:
        return Batch(values, mask, axis=axis, nan_policy=nan_policy, undefined=undefined)
    counts = as_floats("counts", aligned("x and counts", counts, labels(x)), "omit")
    repeats = checked_counts("counts", counts, values)
    batch = Batch(values, mask, repeats, axis=axis, nan_policy=nan_policy, undefined=undefined)
    batch.repeat_by_last()
    return batch


def fitted(
    batch: Batch,
    kind: Kind,
    moments: str,
    resolution: float | None,
    rounding: Rounding = "nearest",
    fit: Fitting = "auto",
) -> Iterator[Fitted | Lives]:
    """The samples that can be tested, by least squares or likelihood. The batch hears of others."""
    checked_kind(kind)
    choose("fit", fit, FITTINGS)
    choose("moments", moments, MOMENTS.choices)
    resolution = checked_resolution(resolution)
    shift = _TO_MIDDLE[choose("rounding", rounding, ROUNDINGS)] * (-1 if kind == "max" else 1)
    if shift and resolution == 0:
        raise QuantabError(f"values cannot be rounded {rounding} to a resolution of 0")
    for group in batch.groups("x", least=LEAST_FAILURES):
        values, mask = group.arrays
        values = values if resolution == 0 else without_noise(values)
        values = -values if kind == "max" else values
        for failures, by_likelihood in failures_of(
            values, mask == 1, kind, fit, batch, group.places
        ):
            design = Design(values.shape[1], failures.rows.shape[1], moments, kind == "weibull")
            steps = failure_steps(design, failures, resolution, batch)
            if by_likelihood and resolution != 0:
                steps = even_if_untied(failures.rows, steps, resolution)
            cells = steps
            if shift:
                if design.weibull and resolution is None:
                    steps = counted_from_zero(failures, steps, batch)
                cells = known_steps(failures.rows, steps, resolution)
                at = movable(design, failures, shift * cells, batch)
                failures = failures._replace(rows=failures.rows + shift * cells[:, None])
                failures, steps, cells = failures.only(at), steps[at], cells[at]
            at = _testable(design, failures, steps, resolution, batch)
            failures, steps, cells = failures.only(at), steps[at], cells[at]
            if by_likelihood:
                for place, row, others, _, step, cell in zip(*failures, steps, cells, strict=True):
                    if kind != "max" and fit != "likelihood" and look_like_limits(row, others):
                        batch.caution(np.array([place]), LIMITS)
                    yield _lives(place, row, others, shift * cell, design.weibull, step, cell)
            elif at.any():
                samples = _fit(design, failures, steps, cells)
                _doubt_last_spell(samples, failures, batch)
                yield samples


def checked_kind(kind: object) -> Kind:
    try:
        return choose("kind", kind, KINDS)
    except QuantabError as error:
        raise QuantabError(f"{error}. For other families, {OTHER_PACKAGES}") from None


def _testable(
    design: Design, failures: Failures, steps: np.ndarray, resolution: float | None, batch: Batch
) -> np.ndarray:
    rows, places = failures.rows, failures.places
    kept = np.ones(len(rows), bool)
    if design.weibull:
        least = rows[:, 0]
        if failures.suspensions.size:
            least = np.where(failures.suspensions[:, 0] < 0, failures.suspensions[:, 0], least)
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


def _doubt_last_spell(samples: Fitted, failures: Failures, batch: Batch) -> None:
    """Least squares sees the failures alone, and not how long the others went on without one."""
    law = Fit(samples.location[:, None], samples.scale[:, None])
    last = samples.rows[:, -1:] + samples.steps[:, None] / 2
    stops = np.maximum(failures.suspensions - samples.offset[:, None], last)
    entering, leaving = (law.hazard(samples.design.minima(each)) for each in (last, stops))
    noticeable = min(_MOST_MISSED, np.sqrt(samples.design.failures))  # the error of their count
    missed = np.minimum(leaving - entering, 1e9).sum(axis=1) > noticeable
    long = (stops - last > np.ptp(samples.rows, axis=1, keepdims=True)).any(axis=1)
    batch.caution(
        samples.places[samples.ran_on & (missed | long)],
        "the test ran on with no failure for long enough to change the fit, but least squares "
        'treats it as stopped at the last failure: fit="likelihood" (--fit likelihood) uses that '
        "spell",
    )


def _lives(
    place: int,
    middles: np.ndarray,
    suspensions: np.ndarray,
    moved: float,
    weibull: bool,
    step: float,
    cell: float,
) -> Lives:
    """A unit was seen running at its suspension, so that moves only later. A stop is exact."""
    last_entered = middles[-1] - moved + SLIVER * cell
    if moved > 0 and len(suspensions) and not last_entered < suspensions[0] == suspensions[-1]:
        suspensions = suspensions + moved
    if weibull:  # a unit that never ran says nothing
        suspensions = suspensions[suspensions > 0]
    values = np.append(middles, suspensions)
    failed = np.arange(len(values)) < len(middles)
    return Lives(place, values, failed, weibull, step, cell, was_moved=bool(moved))

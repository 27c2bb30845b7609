"""Users' data, checked and fitted: where the Gumbel test and the probability plot start."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quantab.errors import QuantabError, choose
from quantab.inference.batches import Batch
from quantab.inference.counts import checked_counts
from quantab.inference.gumbel.bootstrap import SLIVER, Lives
from quantab.inference.gumbel.censoring import (
    LEAST_FAILURES,
    ONLY_RIGHT_CENSORING,
    OTHER_PACKAGES,
    Failures,
    checked_mask,
    failures_of,
)
from quantab.inference.gumbel.design import Design, standardised
from quantab.inference.gumbel.likelihood import Fit
from quantab.inference.gumbel.rounding import RoundedLaw, distinct, spread, step_matters
from quantab.inference.gumbel.steps import direction_matters, rounded_failures, testable
from quantab.inference.labels import aligned, labels
from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.noise import without_noise
from quantab.inference.rounding.resolution import Rounded, checked_resolution
from quantab.inference.samples import as_floats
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

RAN_ON = "the test ran on after its last failure, and is treated as stopped there"
_EITHER = (
    "holds whether the censored values are rounded likewise or exact, as the estimates take "
    "them unless that is rejected"
)
# From a recorded value to the middle of the interval that it stands for, in steps.
_TO_MIDDLE: dict[Rounding, float] = {"nearest": 0, "up": -0.5, "down": 0.5}
_MOST_MISSED = 4  # failures that a fit may expect in a spell with none; a chance of 2%


@dataclass(frozen=True)
class Fitted:
    """Samples of one design, with an entry or a row for each in every array."""

    design: Design
    places: np.ndarray
    rows: np.ndarray  # the middles of the failures' cells, sorted, negated if maxima, less offset
    grid: Grid  # over which ties are spread, so its step is 0 without ties
    resolution: np.ndarray  # the step that was allowed for, if only by moving to those middles
    z: np.ndarray  # the failures as standardised minima, with their ties spread
    offset: np.ndarray
    location: np.ndarray  # of the minima, less the offset
    scale: np.ndarray
    rounding: Rounding
    notes: list[str]  # for the result, on how the values were read

    @property
    def estimates(self) -> Fit:
        return Fit((self.offset + self.location)[:, None], self.scale[:, None])

    def need_simulation(self, statistic: str) -> np.ndarray:
        return step_matters(self.design, statistic, self.location, self.scale, self.grid)

    def rounded_law(self, row: int) -> RoundedLaw:
        fit = self.location[row], self.scale[row]
        return RoundedLaw(self.design, self.rows[row], self.grid.only([row]), *fit)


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
    rounding: Rounding | None,
    fit: Fitting = "auto",
    prefers_least_squares: bool = False,
) -> Iterator[Fitted | Lives]:
    """Fits the samples that can be tested, by least squares or likelihood, and refuses the rest.

    A sample comes once for each way in which it may have been rounded, with the plainest first.
    """
    checked_kind(kind)
    choose("fit", fit, FITTINGS)
    choose("moments", moments, MOMENTS.choices)
    resolution = checked_resolution(resolution)
    first = "nearest" if rounding is None else choose("rounding", rounding, ROUNDINGS)
    if first != "nearest" and resolution == 0:
        raise QuantabError(f"values cannot be rounded {rounding} to a resolution of 0")
    for group in batch.groups("x", least=LEAST_FAILURES):
        values, mask = group.arrays
        values = values if resolution == 0 else without_noise(values)
        values = -values if kind == "max" else values
        for failures, by_likelihood in failures_of(
            values, mask == 1, kind, fit, batch, group.places, prefers_least_squares
        ):
            design = Design(values.shape[1], failures.rows.shape[1], moments, kind == "weibull")
            reader = _Reader(design, kind, resolution, by_likelihood)
            failures, rounded = reader.read(failures, first, batch)
            yield from reader.fits(failures, rounded, first)
            if rounding is None and resolution != 0:
                has_suspensions = by_likelihood and design.is_censored
                doubtful = direction_matters(design, rounded, resolution, has_suspensions)
                for other in ("up", "down") if doubtful.any() else ():
                    yield from reader.fits(*reader.read(failures.only(doubtful), other), other)


@dataclass(frozen=True)
class _Reader:
    """Takes samples of one design as rounded in some direction, and fits them."""

    design: Design
    kind: Kind
    resolution: float | None
    by_likelihood: bool

    def read(
        self, failures: Failures, rounding: Rounding, batch: Batch | None = None
    ) -> tuple[Failures, Rounded]:
        """The samples that can have been rounded so, with their grids. A batch refuses the rest."""
        shift = _TO_MIDDLE[rounding] * (-1 if self.kind == "max" else 1)
        design, refuse = self.design, batch.refuse if batch else lambda *_: None
        rounded = rounded_failures(
            design, failures.rows, self.resolution, shift, self.by_likelihood
        )
        kept = testable(design, failures, rounded, self.resolution, refuse)
        failures, rounded = failures.only(kept), rounded.only(kept)
        if not batch or self.by_likelihood or not failures.ran_on.any():
            return failures, rounded
        quiet = _has_quiet_spell(_fit(design, failures, rounded, rounding), failures)
        batch.refuse(
            failures.places[quiet],
            "the test ran on with no failure for long enough to change the fit, and least squares "
            'cannot use that spell: fit="likelihood" (--fit likelihood) does, with the statistic '
            "'ad' or 'sp'",
        )
        return failures.only(~quiet), rounded.only(~quiet)

    def fits(
        self, failures: Failures, rounded: Rounded, rounding: Rounding
    ) -> Iterator[Fitted | Lives]:
        if self.by_likelihood:
            for row in np.arange(len(failures.places))[:, None]:
                yield from _lives(self.design, failures.only(row), rounded.only(row), rounding)
        elif len(failures.places):
            yield _fit(self.design, failures, rounded, rounding)


def checked_kind(kind: object) -> Kind:
    try:
        return choose("kind", kind, KINDS)
    except QuantabError as error:
        raise QuantabError(f"{error}. For other families, {OTHER_PACKAGES}") from None


def _spread_only(grid: Grid, chosen: np.ndarray) -> Grid:
    """The grids of the chosen samples. The others are taken as exact."""
    return Grid(grid.step * chosen[:, None], grid.figures * chosen[:, None], grid.shift)


def _fit(design: Design, failures: Failures, rounded: Rounded, rounding: Rounding) -> Fitted:
    rows, steps = rounded.grid.middles(rounded.rows), rounded.grid.step[:, 0]
    tied = (steps > 0) & (distinct(rows) < design.failures)
    grid = _spread_only(rounded.grid, tied)
    # Measured from a value of their own, cells lose no digits to a large offset.
    movable = tied & (grid.figures[:, 0] == 0) & (not design.weibull)
    offset = np.where(movable, rows[:, design.failures // 2], 0)
    rows = rows - offset[:, None]
    minima = design.minima(rows).copy()
    minima[tied] = spread(design, rows[tied], grid.only(tied))
    z, origin, unit = standardised(minima)
    fit = design.regressions.gls.fit(z)
    location, scale = origin + unit * fit.location, unit * fit.scale
    notes = rounded.notes() + [RAN_ON] * bool(failures.ran_on.any())
    return Fitted(
        design, failures.places, rows, grid, steps, z, offset, location, scale, rounding, notes
    )


def _has_quiet_spell(samples: Fitted, failures: Failures) -> np.ndarray:
    """Whether the units ran on without a failure for too long for least squares to ignore."""
    law = Fit(samples.location[:, None], samples.scale[:, None])
    last = samples.rows[:, -1:] + samples.grid.widths(samples.rows[:, -1:]) / 2
    stops = np.maximum(failures.suspensions - samples.offset[:, None], last)
    entering, leaving = (law.hazard(samples.design.minima(each)) for each in (last, stops))
    missed = np.minimum(leaving - entering, 1e9).sum(axis=1) > _MOST_MISSED
    long = (stops - last > np.ptp(samples.rows, axis=1, keepdims=True)).any(axis=1)
    return np.asarray(failures.ran_on & (missed | long))


def _lives(design: Design, one: Failures, rounded: Rounded, rounding: Rounding) -> Iterator[Lives]:
    """One sample for the likelihood fit: twice, if its suspensions may be exact or rounded up."""
    grid, (suspensions,), step = rounded.grid, one.suspensions, rounded.grid.step.item()
    (middles,) = rows = grid.middles(rounded.rows)
    # Tied samples are clumpy. If only they were taken as rounded, too many would be rejected.
    could_tie = np.mean(grid.widths(rows)) * len(middles) ** 2 > 0.01 * np.ptp(middles)
    has_zero = design.weibull and middles[0] == 0
    spread_over = _spread_only(grid, could_tie | has_zero | (distinct(rows) < len(middles)))
    as_recorded = grid._replace(step=rounded.recorded_step[:, None])
    were_moved = bool(grid.shift or rounded.notes())
    (moved,) = as_recorded.middles(one.suspensions)

    def with_suspensions(times: np.ndarray) -> Lives:
        if design.weibull:  # a unit that never ran says nothing
            times = times[times > 0]
        values = np.append(middles, times)
        failed = np.arange(len(values)) < len(middles)
        allowed = step if grid.shift else spread_over.step.item()
        notes = rounded.notes() if allowed else []
        return Lives(
            one.places,
            values,
            failed,
            design.weibull,
            spread_over,
            allowed,
            were_moved,
            rounding,
            notes,
        )

    # A unit was seen running at its suspension, so rounding down moves that later. A stop is exact.
    is_one_time = len(set(suspensions)) < 2
    is_a_stop = is_one_time and (suspensions > rounded.rows[0, -1] + SLIVER * step).all()
    yield with_suspensions(moved if grid.shift > 0 and not is_a_stop else suspensions)
    if grid.shift < 0 and not is_one_time:
        sooner = with_suspensions(moved)
        yield replace(sooner, notes=[*sooner.notes, _EITHER])

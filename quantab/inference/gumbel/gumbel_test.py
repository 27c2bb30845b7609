"""Goodness-of-fit tests for the Gumbel and Weibull laws."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.formulas import gumbel
from quantab.annotations import Floats, Integers, Tables
from quantab.distributions.base import Tail
from quantab.errors import QuantabError, choose, log
from quantab.inference.batches import Batch
from quantab.inference.docstrings import with_shared_passages
from quantab.inference.gumbel import likelihood
from quantab.inference.gumbel.bootstrap import Lives
from quantab.inference.gumbel.design import Minima, standardised
from quantab.inference.gumbel.monte_carlo import Effort, sequential_pvalues
from quantab.inference.gumbel.samples import (
    ALL_EQUAL,
    Fitted,
    batch_of,
    checked_kind,
    fitted,
    had_they_been,
    had_they_left_sooner,
)
from quantab.inference.gumbel.steps import not_positive
from quantab.inference.results import Result
from quantab.inference.samples import vanishes
from quantab.options import Fitting, GumbelStatistic, Kind, Moments, NanPolicy, Rounding, Undefined
from quantab.statistics.parameters import LARGEST_SAMPLE

_EFFORT = Effort()
_SIMULATED = f"simulation of the fitted law, rounded likewise (up to {_EFFORT.most:,} replicates)"
_LEVEL = 0.05
_SLOW = 10**6  # units
DEFAULT_STATISTICS = {"least_squares": "t1", "likelihood": "ad"}
_OTHER_DIRECTIONS: tuple[Rounding, ...] = ("up", "down")
_DIRECTION = (
    f"the verdict at the {_LEVEL:.0%} level depends on how the lives were rounded, which was "
    'taken to be to the nearest step: give rounding="up" (--rounding up) if each is the first '
    'inspection after its failure, "down" if it counts whole steps survived, or "nearest"'
)
_SUSPENSIONS = (
    f"the verdict at the {_LEVEL:.0%} level depends on the censored values being exact, as the "
    "times of inspections are: if they were rounded like the failures, move each half a step back"
)
RAN_ON = "the test ran on after its last failure, and is treated as stopped there"


@dataclass(frozen=True)
class GumbelResult(Result):
    """What `gumbel_test` returns for minima or maxima. Besides the fields of `Result`:

    Attributes:
        location: The fitted mode, as scipy.stats.gumbel_l takes it for minima, or gumbel_r for
            maxima.
        scale: The fitted scale, likewise.
        resolution: The rounding step that was allowed for, or 0 if none was.
        failures: How many of the n values were not censored.
        rounding: The direction in which the values were taken to be rounded.
        fit: "least_squares" or "likelihood", whichever was used; for a batch, an array of those.
    """

    location: Floats
    scale: Floats
    resolution: Floats
    failures: Integers
    rounding: Rounding = "nearest"
    fit: Any = "least_squares"


@dataclass(frozen=True)
class WeibullResult(Result):
    """What `gumbel_test` returns for Weibull data. Besides the fields of `Result`:

    Attributes:
        shape: The fitted shape, as in scipy.stats.weibull_min(shape, scale=scale).
        scale: The fitted scale: the life by which 63% of units fail.
        resolution: The rounding step that was allowed for, or 0 if none was.
        failures: How many of the n values were not censored.
        rounding: The direction in which the values were taken to be rounded.
        fit: "least_squares" or "likelihood", whichever was used; for a batch, an array of those.
    """

    shape: Floats
    scale: Floats
    resolution: Floats
    failures: Integers
    rounding: Rounding = "nearest"
    fit: Any = "least_squares"


class _Unasked(str):
    """The default statistic, which unlike one that was asked for may give way to another."""


_UNASKED = cast(GumbelStatistic, _Unasked(DEFAULT_STATISTICS["least_squares"]))


class _Options(TypedDict, total=False):
    statistic: GumbelStatistic
    moments: Moments
    censored: ArrayLike | None
    counts: ArrayLike | None
    fit: Fitting
    resolution: float | None
    rounding: Rounding | None
    nan_policy: NanPolicy
    axis: int | None
    undefined: Undefined
    tables: Tables


@overload
def gumbel_test(
    x: ArrayLike, *, kind: Literal["min", "max"], **options: Unpack[_Options]
) -> GumbelResult: ...
@overload
def gumbel_test(
    x: ArrayLike, *, kind: Literal["weibull"], **options: Unpack[_Options]
) -> WeibullResult: ...
@with_shared_passages
def gumbel_test(
    x: ArrayLike,
    *,
    kind: Kind,
    statistic: GumbelStatistic = _UNASKED,
    moments: Moments = "exact",
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    fit: Fitting = "auto",
    resolution: float | None = None,
    rounding: Rounding | None = None,
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> GumbelResult | WeibullResult:
    """Tests whether data come from a Gumbel or Weibull law with unknown parameters.

    The law is fitted by generalised least squares on the sorted values, which gives the best linear
    unbiased estimates, or by maximum likelihood. The statistic measures how far the data lie from
    that fit. The alternative is any other law, so only large values reject. The p-value assumes
    independent values, and censoring that says nothing of a unit's life. It allows for the fitting
    and for the size of the sample.

    Args:
        x: At least 4 values.
        kind: "max" for the Gumbel law of maxima, such as yearly floods; "min" for that of minima;
            or "weibull" for positive lives or strengths, whose logs are minima.
        statistic: "t1", the error sum of squares over the total; "t2", the same with both sums
            weighted by the inverse covariance of the sorted values; "cvm", "ad" or "ks" for
            Cramer-von Mises, Anderson-Darling or Kolmogorov-Smirnov; "sp", the largest gap in the
            stabilised probability plot; or "sp_blom", that gap after Blom's fit. The likelihood fit
            has only "ad", which is then the default, and "sp".
        moments: Of the sorted values, for least squares: "exact", or the paper's "approximate".
        censored: In the shape of x: True (or 1) for each unit that was still running when it was
            last seen. At least 4 units must have failed. For maxima it is the other way round: the
            true value lies below a censored one.
        counts: In the shape of x: how many units each value stands for, up to 5,000,000 in all.
        fit: "least_squares" takes up to 1,000 units, none of them censored before the last failure,
            and treats the test as stopped there. "likelihood" takes any, and its p-value comes from
            a seeded bootstrap. "auto" is least squares wherever that applies.
        resolution: The step that the values were rounded to. Tied values are spread over it, and
            the p-value comes from a seeded simulation of the fitted law, rounded likewise, unless
            the step is too fine to matter. None finds it from each sample, and 0 takes the values
            as they are. Least squares takes an untied sample as it is, unless rounded up or down.
        rounding: "nearest"; "up", as for the day on which a unit failed; or "down", as for the
            whole days that it lasted. None is "nearest", but with a warning if Weibull data are
            tied or whole numbers, and another direction would change the verdict at the 5% level.
        nan_policy: "raise", or "omit" to leave out missing values.
        %(axis_undefined_tables)s

    Returns:
        The statistic, its p-value and the fit: `location` and `scale`, or for Weibull data `shape`
        and `scale`.

    Raises:
        QuantabError: If a value is infinite, missing or no number, if there are too few or too
            many, if fewer than 3 are distinct, if Weibull data are not positive (rounded ones may
            be 0, unless rounded up), or if the fit does not cover the data or the statistic.

    References:
        M. N. Pirouzi Fard and B. Holmquist (2008), "Goodness of fit tests for the extreme value
        distribution based on regression, EDF and the stabilized probability plot", Lund University.

    Example:
        Twelve made-up lives, in hours:

        >>> import quantab
        >>> lives = [310, 455, 512, 604, 688, 731, 802, 890, 965, 1120, 1245, 1510]
        >>> result = quantab.gumbel_test(lives, kind="weibull", statistic="ad")
        >>> print(result)
        statistic = 0.12506, p = 0.9949, n = 12
        >>> print(f"shape {result.shape:.2f}, scale {result.scale:.0f}")
        shape 2.43, scale 942

        The p-value is large, so nothing here speaks against a Weibull law.
    """
    choose("statistic", statistic, gumbel.STATISTICS)
    batch = batch_of(x, censored, nan_policy, axis, undefined, counts)
    value, p, error, location, scale, step = (batch.blank() for _ in range(6))
    bound, failures = np.zeros(batch.size, bool), np.zeros(batch.size, int)
    fits = np.full(batch.size, "", "U13")
    sources: list[str] = []
    ran_on = False
    for group in batch.groups("x", least=0):
        failures[group.places] = (group.arrays[1] == 0).sum(axis=1)
    direction = "nearest" if rounding is None else rounding
    doubted = (
        _OTHER_DIRECTIONS if kind == "weibull" and rounding is None and resolution != 0 else ()
    )
    for samples in fitted(batch, kind, moments, resolution, direction, fit):
        if isinstance(samples, Lives):
            at = np.array([samples.place])
            if not (name := _likelihood_statistic(statistic, moments, batch, at)):
                continue
            others = [(had_they_been(samples, each, resolution), _DIRECTION) for each in doubted]
            if direction == ("down" if kind == "max" else "up"):
                others.append((had_they_left_sooner(samples), _SUSPENSIONS))
            value[at], tail, source = _bootstrapped(samples, name, others, batch)
            (location[at],), (scale[at],) = samples.estimates
            fits[at] = "likelihood"
        else:
            at = samples.places
            value[at], tail, source = _tested(samples, statistic, tables)
            location[at], scale[at] = samples.offset + samples.location, samples.scale
            fits[at], ran_on = "least_squares", ran_on or bool(samples.ran_on.any())
            moved = (samples.had_they_been(each, resolution) for each in doubted)
            _doubt_direction(batch, at, tail, filter(None, moved), statistic, tables)
        p[at], bound[at], error[at] = tail.probability, tail.is_bound, tail.std_error
        step[at] = samples.resolution
        sources += source
    batch.finish()
    common: dict[str, Any] = {
        "statistic": batch.shaped(value),
        "pvalue": batch.shaped(p),
        "pvalue_is_bound": batch.shaped(bound),
        "pvalue_std_error": batch.shaped(error),
        "pvalue_source": "; ".join(dict.fromkeys([*sources, RAN_ON] if ran_on else sources)),
        "n": batch.shaped(batch.counts[:, 0]),
        "resolution": batch.shaped(step),
        "failures": batch.shaped(failures),
        "rounding": direction,
        "fit": batch.shaped(fits),
    }
    if kind == "weibull":
        shape, life = batch.shaped(1 / scale), batch.shaped(np.exp(location))
        return WeibullResult(**common, shape=shape, scale=life)
    mode = batch.shaped(-location if kind == "max" else location)
    return GumbelResult(**common, location=mode, scale=batch.shaped(scale))


def _tested(samples: Fitted, statistic: str, tables: Tables) -> tuple[np.ndarray, Tail, list[str]]:
    """The statistics, their p-values, and how those were got."""
    column = [gumbel.STATISTICS.index(statistic)]
    value = samples.design.statistics(samples.z)[:, column[0]]
    p, bound, error = np.empty(len(value)), np.empty(len(value), bool), np.empty(len(value))
    simulated, sources = samples.need_simulation(statistic), []
    if (at := ~simulated).any():
        law = samples.design.law(statistic, tables)
        found = law.pvalue(value[at], "greater", details=True)
        p[at], bound[at], error[at] = found.pvalue, found.is_bound, found.std_error
        sources.append(law.source)
    for row in np.flatnonzero(simulated).tolist():
        blocks = (block[:, column] for block in samples.rounded_law(row).replicates())
        tail = sequential_pvalues(blocks, value[[row]], _EFFORT)
        p[[row]], bound[[row]], error[[row]] = tail.probability, tail.is_bound, tail.std_error
        sources.append(_SIMULATED)
    return value, Tail(p, bound, error), sources


def _doubt_direction(
    batch: Batch,
    places: np.ndarray,
    tail: Tail,
    others: Iterable[Fitted],
    statistic: str,
    tables: Tables,
) -> None:
    """Half a step moves only the location of a Gumbel law, but it bends a Weibull law."""
    rejected, changed = np.zeros((2, batch.size), bool)
    rejected[places] = tail.probability <= _LEVEL
    for other in others:
        verdicts = _tested(other, statistic, tables)[1].probability <= _LEVEL
        changed[other.places] |= verdicts != rejected[other.places]
    batch.caution(np.flatnonzero(changed), _DIRECTION)


def _likelihood_statistic(
    statistic: str, moments: str, batch: Batch, places: np.ndarray
) -> str | None:
    name = DEFAULT_STATISTICS["likelihood"] if statistic is _UNASKED else statistic
    if name in likelihood.STATISTICS and moments == "exact":
        return name
    lacked = f"statistic {name!r}: choose 'ad' or 'sp'" if moments == "exact" else "moments"
    batch.refuse(
        places,
        f"the likelihood fit has no {lacked}. Least squares has, but takes only up to "
        f"{LARGEST_SAMPLE:,} units, with no withdrawals among the failures",
    )
    return None


def _bootstrapped(
    lives: Lives, statistic: str, others: list[tuple[Lives | None, str]], batch: Batch
) -> tuple[np.ndarray, Tail, list[str]]:
    """Other readings of the data, each with a warning, change the statistic but hardly its law."""
    readings = [(each, warning) for each, warning in [(lives, ""), *others] if each]
    values = np.concatenate([each.statistic(statistic) for each, _ in readings])
    if len(lives.values) > _SLOW:
        log.warning("a bootstrap of %s units may take some minutes", f"{len(lives.values):,}")
    tail = sequential_pvalues(lives.replicates(statistic), values, lives.effort)
    rejected = tail.probability <= _LEVEL
    for warning in {readings[k][1] for k in np.flatnonzero(rejected != rejected[0])}:
        batch.caution(np.array([lives.place]), warning)
    source = f"bootstrap of the likelihood fit (up to {lives.effort.most:,} replicates)"
    return values[:1], Tail(tail.probability[:1], tail.is_bound[:1], tail.std_error[:1]), [source]


def as_minima(x: np.ndarray, kind: Kind) -> Minima:
    """For rows that are neither rounded nor censored."""
    if checked_kind(kind) == "weibull" and (x <= 0).any():
        raise QuantabError(not_positive(x.min()))
    z = np.sort(np.log(x) if kind == "weibull" else -x if kind == "max" else x, axis=1)
    if vanishes(np.ptp(z, axis=1), z).any():
        raise QuantabError(ALL_EQUAL)
    return standardised(z)

"""Goodness-of-fit tests for the Gumbel and Weibull laws."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from dataclasses import dataclass
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.formulas import gumbel
from quantab.annotations import Floats, Integers, Tables
from quantab.errors import QuantabError, choose, log
from quantab.inference.docstrings import with_shared_passages
from quantab.inference.gumbel import likelihood
from quantab.inference.gumbel.bootstrap import Lives
from quantab.inference.gumbel.design import Minima, standardised
from quantab.inference.gumbel.pvalues import tested
from quantab.inference.gumbel.samples import batch_of, checked_kind, fitted
from quantab.inference.gumbel.steps import ALL_EQUAL, not_positive
from quantab.inference.results import Result
from quantab.inference.samples import vanishes
from quantab.options import Fitting, GumbelStatistic, Kind, Moments, NanPolicy, Rounding, Undefined
from quantab.statistics.parameters import LARGEST_SAMPLE

_LEVEL = (
    0.05  # at which the data overrule the plainest reading of their rounding, for the estimates
)
_SLOW = 10**6  # units
DEFAULT_STATISTICS = {"least_squares": "t1", "likelihood": "ad"}
ANY_DIRECTION = "holds for any direction of rounding"


@dataclass(frozen=True)
class GumbelResult(Result):
    """What `gumbel_test` returns for minima or maxima. Besides the fields of `Result`:

    Attributes:
        location: The fitted mode, as scipy.stats.gumbel_l takes it for minima, or gumbel_r for
            maxima.
        scale: The fitted scale, likewise.
        resolution: The rounding step that was allowed for (for significant figures, the finest),
            or 0 if none was.
        failures: How many of the n values were not censored.
        rounding: The direction of rounding that the estimates take; for a batch, an array of those.
        fit: "least_squares" or "likelihood", whichever was used; for a batch, an array of those.
    """

    location: Floats
    scale: Floats
    resolution: Floats
    failures: Integers
    rounding: Any = "nearest"
    fit: Any = "least_squares"


@dataclass(frozen=True)
class WeibullResult(Result):
    """What `gumbel_test` returns for Weibull data. Besides the fields of `Result`:

    Attributes:
        shape: The fitted shape, as in scipy.stats.weibull_min(shape, scale=scale).
        scale: The fitted scale: the life by which 63% of units fail.
        resolution: The rounding step that was allowed for (for significant figures, the finest),
            or 0 if none was.
        failures: How many of the n values were not censored.
        rounding: The direction of rounding that the estimates take; for a batch, an array of those.
        fit: "least_squares" or "likelihood", whichever was used; for a batch, an array of those.
    """

    shape: Floats
    scale: Floats
    resolution: Floats
    failures: Integers
    rounding: Any = "nearest"
    fit: Any = "least_squares"


class _Options(TypedDict, total=False):
    statistic: GumbelStatistic | None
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
    statistic: GumbelStatistic | None = None,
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
            a seeded bootstrap. "auto" takes the likelihood past 1,000 units, or if any unit was
            censored before or after the last failure; otherwise least squares. It keeps least
            squares for a test that ran on only briefly, if `statistic` or `moments` needs that.
        resolution: The step that the values were rounded to. Tied values are spread over it, and
            the p-value comes from a seeded simulation of the fitted law, rounded likewise, unless
            the step is too fine to matter. None finds it from each sample, with any significant
            figures or heaps on round numbers, and 0 takes the values as they are.
        rounding: "nearest"; "up", as for the day on which a unit failed; or "down", as for the
            whole days that it lasted. With None the p-value is the largest of the three, so it
            holds for any. The estimates then take "nearest", unless only another direction passes
            the test at the 5% level.
        nan_policy: "raise", or "omit" to leave out missing values.
        %(axis_undefined_tables)s

    Returns:
        The statistic, its p-value and the fit: `location` and `scale`, or for Weibull data `shape`
        and `scale`.

    Raises:
        QuantabError: If a value is infinite, missing or no number, if there are too few or too
            many, if fewer than 3 are distinct, if Weibull data are not positive (rounded ones may
            be 0, unless rounded up), if rounding does not explain the ties, or if the fit does not
            cover the data or the statistic.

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
    if statistic is not None:
        choose("statistic", statistic, gumbel.STATISTICS)
    batch = batch_of(x, censored, nan_policy, axis, undefined, counts)
    value, p, error, location, scale, step = (batch.blank() for _ in range(6))
    bound, failures = np.zeros(batch.size, bool), np.zeros(batch.size, int)
    fits, directions = np.full(batch.size, "", "U13"), np.full(batch.size, "", "U7")
    sources, notes = np.full(batch.size, "", object), []
    p_of_estimates = batch.blank()
    for group in batch.groups("x", least=0):
        failures[group.places] = (group.arrays[1] == 0).sum(axis=1)
    needs_least_squares = _likelihood_lacks(statistic, moments)
    for samples in fitted(
        batch, kind, moments, resolution, rounding, fit, bool(needs_least_squares)
    ):
        at, is_first = samples.places, fits[samples.places] == ""
        fits[at] = method = "likelihood" if isinstance(samples, Lives) else "least_squares"
        if method == "likelihood" and needs_least_squares:
            batch.refuse(at[is_first], needs_least_squares)
            continue
        if is_first.all() and (units := batch.counts[at, 0].max()) > _SLOW:
            log.warning("a bootstrap of %s units may take some minutes", f"{units:,}")
        name = statistic or DEFAULT_STATISTICS[method]
        found = tested(samples, name, tables, p[at])
        # The largest p-value holds whichever reading of the rounding is true.
        larger = is_first | (found.tail.probability > p[at])
        _put(at, larger, (value, found.statistic), (sources, np.array(found.sources, object)))
        _put(at, larger, (p, found.tail.probability), (bound, found.tail.is_bound))
        _put(at, larger, (error, found.tail.std_error))
        better = is_first | (larger & (p_of_estimates[at] <= _LEVEL) & (p[at] > _LEVEL))
        if better.any():
            law = samples.estimates
            _put(at, better, (location, law.location[:, 0]), (scale, law.scale[:, 0]))
            _put(at, better, (step, samples.resolution), (directions, samples.rounding))
        p_of_estimates[at[is_first]] = p[at[is_first]]
        notes += samples.notes
        if rounding is None and np.any(samples.resolution):
            notes.append(ANY_DIRECTION)
    batch.finish()
    common: dict[str, Any] = {
        "statistic": batch.shaped(value),
        "pvalue": batch.shaped(p),
        "pvalue_is_bound": batch.shaped(bound),
        "pvalue_std_error": batch.shaped(error),
        "pvalue_source": "; ".join(dict.fromkeys(filter(None, [*sources, *notes]))),
        "n": batch.shaped(batch.counts[:, 0]),
        "resolution": batch.shaped(step),
        "failures": batch.shaped(failures),
        "rounding": batch.shaped(directions),
        "fit": batch.shaped(fits),
    }
    if kind == "weibull":
        shape, life = batch.shaped(1 / scale), batch.shaped(np.exp(location))
        return WeibullResult(**common, shape=shape, scale=life)
    mode = batch.shaped(-location if kind == "max" else location)
    return GumbelResult(**common, location=mode, scale=batch.shaped(scale))


def _put(places: np.ndarray, chosen: np.ndarray, *fields: tuple[np.ndarray, ArrayLike]) -> None:
    """Writes the chosen samples' new values into each field of the batch."""
    for field, values in fields:
        field[places[chosen]] = np.broadcast_to(values, places.shape)[chosen]


def _likelihood_lacks(statistic: str | None, moments: str) -> str:
    """The error to give if these options meet the likelihood fit, or "" if it takes them."""
    if statistic in (None, *likelihood.STATISTICS) and moments == "exact":
        return ""
    lacked = f"statistic {statistic!r}: choose 'ad' or 'sp'" if moments == "exact" else "moments"
    return (
        f"the likelihood fit has no {lacked}. Least squares has, but takes only up to "
        f"{LARGEST_SAMPLE:,} units, with no withdrawals among the failures"
    )


def as_minima(x: np.ndarray, kind: Kind) -> Minima:
    """For rows that are neither rounded nor censored."""
    if checked_kind(kind) == "weibull" and (x <= 0).any():
        raise QuantabError(not_positive(x.min()))
    z = np.sort(np.log(x) if kind == "weibull" else -x if kind == "max" else x, axis=1)
    if vanishes(np.ptp(z, axis=1), z).any():
        raise QuantabError(ALL_EQUAL)
    return standardised(z)

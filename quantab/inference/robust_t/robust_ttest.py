"""Park and Wang's robustified t tests."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.formulas import estimators, robust_t
from quantab.annotations import Floats, Tables
from quantab.distributions.base import NullDistribution, plain
from quantab.distributions.lookup import null_distribution
from quantab.errors import QuantabError, choose
from quantab.inference.batches import Batch, Group
from quantab.inference.labels import aligned, labels, labels_across
from quantab.inference.results import ConfidenceInterval, Result, tail_outside
from quantab.inference.rounding.noise import without_noise
from quantab.inference.rounding.resolution import (
    Rounded,
    as_rounded,
    checked_resolution,
    off_grid,
    steps_of_ties,
)
from quantab.inference.rounding.ties import (
    has_holes,
    local_steps,
    places_in_ties,
    share_of_pairs_tied,
)
from quantab.inference.samples import as_floats, vanishes, zero_scale
from quantab.inference.shapes import suspect_shapes
from quantab.options import ALTERNATIVES, Alternative, NanPolicy, Pairs, RobustStatistic, Undefined
from quantab.statistics.robust_t import PAIRS

_HARMLESS_BIAS = 0.35  # in T; it takes a 5% test to 6.4% at most
_HARMLESS_HEAPS = 0.5  # over sqrt(n): their spacing, in interquartile ranges
_STEEPEST = 5  # the most that the log density is taken to fall across one interval
_UNEXPLAINED_TIES = (
    "more values are tied than their rounding explains, which would make the p-value too small. "
    "If they were rounded more coarsely than they show, give that step as the resolution "
    "(--resolution); if they were shifted, test them as recorded. If the ties are real, use the "
    "M-test (quantab test m), which allows them"
)


@dataclass(frozen=True)
class RobustTResult(Result):
    """What `robust_ttest` returns. Besides the fields of `Result`:

    Attributes:
        estimate: The median for T_A, or the Hodges-Lehmann estimate for T_B.
        scale: The MAD for T_A, or the Shamos estimate for T_B, unscaled.
        resolution: The rounding step that was allowed for (for significant figures, the finest),
            or 0 if none was. With one, `estimate` and `scale` are those of the data with their
            ties spread.
        alternative: As given to the test.
    """

    estimate: Floats
    scale: Floats
    resolution: Floats
    alternative: Alternative
    _unit: Floats = field(repr=False, compare=False)  # statistic = (estimate - popmean) / unit
    _slack: Floats = field(repr=False, compare=False)  # in T, for what coarse rounding may do
    _laws: dict[int, NullDistribution] = field(repr=False, compare=False)

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """The values of `popmean` that the test would not reject.

        Args:
            confidence_level: Between 0 and 1.

        Returns:
            `low` and `high`. After a one-sided test, one of them is infinite.

        Raises:
            QuantabError: If the level is not between 0 and 1, or is past the table's end.
        """
        outside = tail_outside(confidence_level, self.alternative)
        critical = np.zeros(np.shape(self.n))
        for n, law in self._laws.items():
            critical[np.equal(self.n, n)] = law.isf(outside)
        reach, unbounded = self._unit * (critical + self._slack), self._unit * np.inf
        low = self.estimate - (unbounded if self.alternative == "less" else reach)
        high = self.estimate + (unbounded if self.alternative == "greater" else reach)
        return ConfidenceInterval(plain(low), plain(high))


@dataclass(frozen=True)
class _Estimators:
    """What tells T_A from T_B."""

    location_and_scale: Callable[[np.ndarray], estimators.Estimate]
    name_of_scale: str
    constant: float  # T = sqrt(n) (location - popmean) / (constant * scale)
    setting: dict[str, str]  # of the law, besides n
    grouping_bias: float  # the most that a step h moves T, over sqrt(n) (h / sigma)^3
    sigma_per_scale: float


def robust_ttest(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    popmean: ArrayLike = 0.0,
    statistic: RobustStatistic = "tb",
    alternative: Alternative = "two-sided",
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    pairs: Pairs | None = None,
    resolution: float | None = None,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> RobustTResult:
    """Tests whether data, perhaps with outliers, are centred on `popmean`.

    This is Student's one-sample t test with the mean and standard deviation replaced by estimators
    that outliers hardly move. With c = 0.6745, the upper quartile of the normal law::

        T_A = sqrt(2 n / pi) c (median - popmean) / MAD
        T_B = sqrt(6 n / pi) c (Hodges-Lehmann - popmean) / Shamos

    T_B has more power on clean data. In a large sample it stands 29% of outliers, and T_A 50%.
    The p-value assumes independent values from a normal law, and allows for the size of the sample.

    Args:
        x: At least 4 values.
        y: For a paired test, which is of x - y. Values are paired by label if both have the same
            labels, and by position if they have none in common. A partial overlap is an error.
        popmean: The centre under the null hypothesis; in a batch, perhaps one for each sample.
        statistic: "ta" or "tb".
        alternative: That the centre differs from `popmean` ("two-sided"), lies below it ("less"),
            or lies above it ("greater").
        nan_policy: "raise", or "omit" to leave out missing values (or pairs).
        axis: The axis along which each sample lies; None for one sample of everything.
        pairs: For "tb", the pairs of values that its estimators use: "distinct" (i < j, the
            default) or "inclusive" (i <= j).
        resolution: The step that the values (for pairs, the differences) were rounded to. Tied
            values are spread evenly over it, without which ties make the p-value too small. None
            finds it from each sample that has ties, and 0 takes the values as they are.
            Significant figures and heaps on round numbers are found, and allowed for too.
        undefined: For a sample that cannot be tested: "raise", or "nan" to give NaN and a warning.
        tables: A folder of your own tables, to use before the shipped ones.

    Returns:
        The statistic, its p-value, the estimates of centre and scale, and `confidence_interval`.

    Raises:
        QuantabError: If a value is infinite, missing or no number, if there are too few, or if so
            many are tied that the data say too little about their own spread, or that no rounding
            explains it.

    References:
        C. Park, M. Wang and W.-Y. Hwang (2022), Industrial Engineering & Management Systems 21(3),
        432-439, doi:10.7232/iems.2022.21.3.432. Preprint: "Empirical distributions of the
        robustified t-test statistics", arXiv:1807.02215.

    Example:
        The paper's yields of butterfat from 20 cows, in pounds, against a standard of 450:

        >>> import quantab
        >>> butterfat = [481, 537, 513, 583, 453, 510, 570, 500, 457, 555,
        ...              618, 327, 350, 643, 499, 421, 505, 637, 599, 392]
        >>> result = quantab.robust_ttest(butterfat, popmean=450)
        >>> print(result)
        statistic = 2.76346, p = 0.01179, n = 20
        >>> low, high = result.confidence_interval()
        >>> print(f"{result.estimate:.0f}, from {low:.0f} to {high:.0f}")
        509, from 465 to 553

        The interval lies above 450, so at the 5% level the cows yield more than the standard.
    """
    choose("alternative", alternative, ALTERNATIVES)
    chosen = _estimators(statistic, pairs)
    resolution = checked_resolution(resolution)
    name = "x" if y is None else "x - y"
    batch = Batch(
        *_values_and_magnitudes(x, y), axis=axis, nan_policy=nan_policy, undefined=undefined
    )
    centre = batch.for_each("popmean", popmean, labels_across(x, axis) or labels_across(y, axis))
    estimate, scale, step, slack, t, p, error = (batch.blank() for _ in range(7))
    bound, laws, notes = np.zeros(batch.size, bool), {}, []
    for group in batch.groups(name, least=4):
        fit = _fit(chosen, batch, group, resolution, name)
        if not len(at := fit.places):
            continue
        n = group.arrays[0].shape[1]
        estimate[at], scale[at], step[at] = fit.origin + fit.location, fit.scale, fit.step
        excess = fit.origin - centre[at] + fit.location
        t[at] = np.sqrt(n) * excess / (chosen.constant * fit.scale)
        laws[n] = null_distribution(f"robust_{statistic}", tables=tables, n=n, **chosen.setting)
        slack[at] = fit.slack
        found = laws[n].pvalue(
            _less_extreme(t[at], fit.slack, alternative), alternative, details=True
        )
        notes += fit.notes
        p[at], bound[at], error[at] = found.pvalue, found.is_bound, found.std_error
    batch.finish()
    counts = batch.counts[:, 0]
    return RobustTResult(
        statistic=batch.shaped(t),
        pvalue=batch.shaped(p),
        pvalue_is_bound=batch.shaped(bound),
        pvalue_std_error=batch.shaped(error),
        pvalue_source="; ".join(dict.fromkeys([*(law.source for law in laws.values()), *notes])),
        n=batch.shaped(counts),
        estimate=batch.shaped(estimate),
        scale=batch.shaped(scale),
        resolution=batch.shaped(step),
        alternative=alternative,
        _unit=batch.shaped(chosen.constant * scale / np.sqrt(counts)),
        _slack=batch.shaped(slack),
        _laws=laws,
    )


class _Fit(NamedTuple):
    """The estimates of those samples that have them."""

    places: np.ndarray
    origin: np.ndarray  # of `location`, so that a large offset costs no digits
    location: np.ndarray
    scale: np.ndarray
    step: np.ndarray
    slack: np.ndarray  # how far rounding may have moved T, beyond what is harmless
    notes: list[str]


def _fit(
    chosen: _Estimators, batch: Batch, group: Group, resolution: float | None, name: str
) -> _Fit:
    values, magnitudes = group.arrays
    rows = np.sort(without_noise(values), axis=1)
    n = rows.shape[1]
    steps = steps_of_ties(rows) if resolution is None else np.full(len(rows), resolution)
    harmless = _HARMLESS_HEAPS / np.sqrt(n) if resolution is None else np.inf
    rounded = as_rounded(rows, steps, search=resolution is None, harmless=harmless)
    origin = np.median(rounded.rows, axis=1)
    unexplained = rounded.has_unexplained_ties() & (resolution != 0)
    local = np.zeros_like(rows)
    local[unexplained] = local_steps(rounded.rows[unexplained])
    location, scale = _estimate(chosen, rounded, origin, local)
    # The spread of such data would be the rounding's, and not their own.
    crowded = share_of_pairs_tied(rounded.rows) > (1 if resolution == 0 else 0.5)
    faults = [(crowded | vanishes(scale, magnitudes), str(zero_scale(chosen.name_of_scale, name)))]
    if resolution:
        faults.append(off_grid(rows, resolution))
    # Holes between the heaps show that those do not lie where the round numbers do.
    has_gaps = rounded.is_heaped & has_holes(rounded.rows, rounded.grid.step)
    faults.append(((unexplained & ~local.any(axis=1)) | has_gaps, _UNEXPLAINED_TIES))
    kept = np.ones(len(rows), bool)
    for faulty, reason in faults:
        batch.refuse(group.places[kept & faulty], reason)
        kept &= ~faulty
    suspect_shapes(batch, group.places[kept], rows[kept], tails=True)
    rounded, origin, scale = rounded.only(kept), origin[kept], scale[kept]
    coarseness = rounded.grid.steps_at(origin[:, None])[:, 0] / (chosen.sigma_per_scale * scale)
    slack = np.maximum(chosen.grouping_bias * coarseness**3 * np.sqrt(n) - _HARMLESS_BIAS, 0)
    notes = rounded.notes() + ["widened for the bias of so coarse a step"] * bool(slack.any())
    notes += ["ties spread over the gaps beside them"] * bool(local[kept].any())
    step = rounded.grid.step[:, 0] * ~unexplained[kept]
    return _Fit(group.places[kept], origin, location[kept], scale, step, slack, notes)


def _estimate(
    chosen: _Estimators, rounded: Rounded, origin: np.ndarray, local: np.ndarray
) -> estimators.Estimate:
    """The location, from the origin, and the scale, with the ties spread over their intervals.

    Any `local` steps that are not 0 take the place of the grid's.
    """
    middles = rounded.grid.middles(rounded.rows)
    widths, places = rounded.grid.widths(middles), places_in_ties(middles)
    middles, widths = middles - origin[:, None], np.where(local > 0, local, widths)
    location, scale = chosen.location_and_scale(middles + widths * (places - 0.5))
    if (at := (rounded.grid.figures[:, 0] > 0) & (scale > 0)).any():
        # Even spreading pushes values outwards, which cancels only if both sides have one step.
        # So they are spread again, along the slope of the fitted normal density.
        variance = (chosen.sigma_per_scale * scale[at, None]) ** 2
        slope = ((location[at, None] - middles[at]) * widths[at] / variance).clip(
            -_STEEPEST, _STEEPEST
        )
        slope[slope == 0] = 1e-9
        tilted = np.log1p(places[at] * np.expm1(slope)) / slope
        location[at], scale[at] = chosen.location_and_scale(
            middles[at] + widths[at] * (tilted - 0.5)
        )
    return estimators.Estimate(location, scale)


def _less_extreme(t: np.ndarray, slack: np.ndarray, alternative: Alternative) -> np.ndarray:
    """The statistic, moved by the slack away from the side that rejects."""
    if alternative == "two-sided":
        return np.asarray(t - t.clip(-slack, slack))
    return t - slack if alternative == "greater" else t + slack


def _estimators(statistic: RobustStatistic, pairs: Pairs | None) -> _Estimators:
    if choose("statistic", statistic, ("ta", "tb")) == "ta":
        if pairs is not None:
            raise QuantabError('pairs does not apply to statistic "ta"')
        return _Estimators(estimators.median_and_mad, "MAD", robust_t.PER_MAD, {}, 0.013, 1.483)
    setting = {"pairs": choose("pairs", pairs or PAIRS.default, PAIRS.choices)}
    both = partial(estimators.hodges_lehmann_and_shamos, pairs=setting["pairs"])
    return _Estimators(both, "Shamos estimate", robust_t.PER_SHAMOS, setting, 0.003, 1.048)


def _values_and_magnitudes(x: ArrayLike, y: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    """The values to test, and the sizes that decide their floating-point error."""
    first, y = as_floats("x", x, "omit"), aligned("x and y", y, labels(x))
    second = np.zeros_like(first) if y is None else as_floats("y", y, "omit")
    if second.shape != first.shape:
        hint = "; the hypothesis is given as popmean=" if second.ndim == 0 else ""
        raise QuantabError(
            f"paired x and y need one shape, not {first.shape} and {second.shape}{hint}"
        )
    return np.asarray(first - second), np.asarray(np.abs(first) + np.abs(second))

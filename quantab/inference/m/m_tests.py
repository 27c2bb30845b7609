"""Khan and Yunus's score M-tests."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

import numpy as np
from numpy.typing import ArrayLike

from quantab.annotations import Tables
from quantab.errors import QuantabError
from quantab.inference.batches import Batch, Group
from quantab.inference.docstrings import with_shared_passages
from quantab.inference.labels import labels, labels_across, warn_if_reordered
from quantab.inference.m import unequal as m_unequal
from quantab.inference.m.batches import Options, check_equal_spreads, result_of
from quantab.inference.m.models import line_model, location_model
from quantab.inference.m.results import MTestResult
from quantab.inference.rounding.noise import without_noise
from quantab.inference.samples import as_floats, vanishes
from quantab.options import Alternative, MMethod, NanPolicy, Psi, Undefined


@with_shared_passages
def m_test(
    x: ArrayLike,
    *,
    popmean: ArrayLike = 0.0,
    psi: Psi = "huber",
    alternative: Alternative = "two-sided",
    method: MMethod = "finite",
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> MTestResult:
    """Tests whether data, perhaps with outliers, are centred on `popmean`, by their scores.

    The statistic is sum psi((x - popmean) / S), over its estimated standard deviation, where S is
    the MAD over 0.6745. It assumes independent values from a symmetric law. The finite-sample
    p-value is simulated for normal data of this size. Past 100 values it is interpolated between
    sizes, and past 1,000 it passes into the normal limit.

    Args:
        x: At least 4 values.
        popmean: The centre under the null hypothesis; in a batch, perhaps one for each.
        %(m_psi)s
        alternative: That the centre differs from `popmean` ("two-sided"), lies below it ("less"),
            or lies above it ("greater").
        %(m_method)s
        nan_policy: "raise", or "omit" to leave out missing values.
        %(axis_undefined_tables)s

    Returns:
        The statistic, its p-value, the estimate of the centre, `confidence_interval` and
        `asymptotic_power`.

    %(m_raises_and_references)s

    Example:
        Ten yields, the last of them mistyped, against a standard of 450:

        >>> import quantab
        >>> yields = [481, 537, 513, 583, 453, 510, 570, 500, 457, 5550]
        >>> result = quantab.m_test(yields, popmean=450)
        >>> print(result)
        statistic = 3.52401, p = 0.004207, n = 10
        >>> print(f"{result.estimate:.0f}")
        521
    """
    options = Options(psi, alternative, method, undefined, tables)
    batch = Batch(as_floats("x", x, "omit"), axis=axis, nan_policy=nan_policy, undefined=undefined)
    centres = batch.for_each("popmean", popmean)
    warn_if_reordered("popmean and the samples", labels(popmean), labels_across(x, axis))
    tested = [
        options.by_one_law(model, "m_location", n=model.curves.n)
        for group in batch.groups("x", least=4)
        if (model := location_model(options.score, batch, group))
    ]
    return result_of(tested, batch, centres, batch.counts[:, 0], options)


@with_shared_passages
def m_test_two_sample(
    x: ArrayLike,
    y: ArrayLike,
    *,
    shift: ArrayLike = 0.0,
    equal_var: bool = True,
    psi: Psi = "huber",
    alternative: Alternative = "two-sided",
    method: MMethod = "finite",
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> MTestResult:
    """Tests whether the sample y is the sample x moved up by `shift`.

    As in the paper, the statistic, the estimate and the alternative are of the **second** sample
    against the first, which is the reverse of scipy.stats.ttest_ind. The statistic sums the second
    sample's scores about the pooled centre. It assumes independent values, and by default **equal
    spreads**. It warns where they plainly differ, but a few values seldom show it. The
    finite-sample p-value is simulated for normal errors and these sizes.

    Args:
        x: The first sample, of at least 2 values.
        y: The second, of at least 2.
        shift: How far y lies above x under the null hypothesis; in a batch, perhaps one for each.
        equal_var: False allows for unequal spreads, as Welch's test does. Each sample, of at least
            4 values, then has its own M-estimate and variance, and the law is Student's.
        %(m_psi)s
        alternative: That the true shift differs from `shift` ("two-sided"), lies below it ("less"),
            or lies above it ("greater").
        %(m_method)s
        nan_policy: "raise", or "omit" to leave out missing values.
        %(axis_undefined_tables)s

    Returns:
        The statistic, its p-value, the estimate of the shift, `confidence_interval` and
        `asymptotic_power`.

    %(m_raises_and_references)s

    Example:
        >>> import quantab
        >>> before, after = [10.2, 9.8, 10.5, 10.1, 9.6], [11.0, 12.4, 11.9, 10.8, 10.7, 31.1]
        >>> result = quantab.m_test_two_sample(before, after, alternative="greater")
        >>> print(result)
        statistic = 2.72268, p = 0.002058, n = 11
        >>> print(f"{result.estimate:.2f}")
        1.52
    """
    options = Options(psi, alternative, method, undefined, tables)
    both = as_floats("x", x, "omit"), as_floats("y", y, "omit")
    batch = Batch(*both, axis=axis, nan_policy=nan_policy, undefined=undefined, paired=False)
    shifts = batch.for_each("shift", shift)
    warn_if_reordered("the samples of x and y", labels_across(x, axis), labels_across(y, axis))
    warn_if_reordered("shift and the samples", labels(shift), labels_across(y, axis))
    least = 2 if _is_true("equal_var", equal_var) else 4
    short = [name for name, each in zip("xy", batch.counts.T, strict=True) if each.min() < least]
    tested = []
    for group in batch.groups(" or ".join(short), least):
        if not equal_var:
            if apart := m_unequal.two_sample_model(options.score, batch, group):
                tested.append(options.by_student(apart))
            continue
        n1, n2 = (rows.shape[1] for rows in group.arrays)
        design = np.tile(np.repeat([0.0, 1.0], [n1, n2]), (len(group), 1))
        pooled = Group(group.places, (design, np.hstack(group.arrays)))
        if model := line_model(options.score, batch, pooled, shifts, "the pooled samples"):
            check_equal_spreads(batch, model, pooled[np.isin(group.places, model.places)])
            tested.append(options.by_one_law(model, "m_two_sample", n1=n1, n2=n2))
    return result_of(tested, batch, shifts, batch.counts.sum(axis=1), options)


@with_shared_passages
def m_test_slope(
    x: ArrayLike,
    y: ArrayLike,
    *,
    slope: ArrayLike = 0.0,
    equal_var: bool = True,
    psi: Psi = "huber",
    alternative: Alternative = "two-sided",
    method: MMethod = "finite",
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> MTestResult:
    """Tests whether the straight line of y on x has that slope.

    The statistic is the correlation of x with the scores of y - slope * x, times sqrt(n). It
    assumes independent errors, by default of one spread, and warns where that is plainly false. It
    stands up to outliers in y, but not in x. The finite-sample p-value assumes normal errors. Its
    law depends on x, so it is simulated on first use, which takes seconds at most, and cached.

    Args:
        x: The regressor: at least 4 values, not all equal. In a batch, one list for all the
            samples, or an array of the shape of y. Each different design needs its own law.
        y: The response, paired with x by position.
        slope: The slope under the null hypothesis; in a batch, perhaps one for each.
        equal_var: False allows the spread to change with x. The statistic is then the estimate
            less `slope`, over a sandwich standard error, and its law is Student's.
        %(m_psi)s
        alternative: That the true slope differs from `slope` ("two-sided"), lies below it ("less"),
            or lies above it ("greater").
        %(m_method)s
        nan_policy: "raise", or "omit" to leave out missing pairs.
        %(axis_undefined_tables)s

    Returns:
        The statistic, its p-value, the estimate of the slope, `confidence_interval` and
        `asymptotic_power`.

    %(m_raises_and_references)s

    Example:
        >>> import quantab
        >>> dose, response = [1, 2, 3, 4, 5, 6, 7, 8], [2.1, 3.9, 6.2, 7.8, 1.0, 12.3, 13.8, 16.1]
        >>> result = quantab.m_test_slope(dose, response)
        >>> print(f"slope {result.estimate:.2f}, p = {result.pvalue:.2f}")
        slope 2.00, p = 0.02
    """
    options = Options(psi, alternative, method, undefined, tables)
    equal_var = _is_true("equal_var", equal_var)
    response = as_floats("y", y, "omit")
    design = _for_each_sample(as_floats("x", x, "omit"), response, axis)
    batch = Batch(design, response, axis=axis, nan_policy=nan_policy, undefined=undefined)
    slopes = batch.for_each("slope", slope)
    of_x, of_y = labels(x), labels(y)
    if len(of_x) == 1 and len(of_y) == 2 and axis is not None:
        of_y = [of_y[axis]]
    warn_if_reordered("x and y", of_x, of_y)
    warn_if_reordered("slope and the samples", labels(slope), labels_across(y, axis))
    tested = []
    for group in batch.groups("x and y", least=4):
        designs = without_noise(group.arrays[0])
        level = vanishes(np.ptp(designs, axis=1), designs)
        batch.refuse(group.places[level], "all the values of x are equal, so there is no slope")
        if level.all():
            continue
        score = options.score if equal_var else m_unequal.STARTING_SCORE
        if not (model := line_model(score, batch, group[~level], slopes, "y - slope * x")):
            continue
        kept = group[np.isin(group.places, model.places)]
        if equal_var:
            check_equal_spreads(batch, model, kept)
            tested.append(options.by_design(model, kept.arrays[0]))
        elif apart := m_unequal.slope_model(options.score, batch, model, kept.arrays[0]):
            tested.append(options.by_student(apart))
    return result_of(tested, batch, slopes, batch.counts[:, 0], options)


def _is_true(name: str, given: object) -> bool:
    """Text such as "false" would count as true."""
    if getattr(given, "ndim", 0) or given not in (True, False):
        raise QuantabError(f"{name} must be True or False, not {given!r}")
    return bool(given)


def _for_each_sample(x: np.ndarray, y: np.ndarray, axis: int | None) -> np.ndarray:
    """The design, in the shape of y."""
    if x.shape == y.shape:
        return x
    if x.ndim == y.ndim == 1:
        raise QuantabError(f"x and y must be of one length, not {len(x)} and {len(y)}")
    if isinstance(axis, int | np.integer) and -y.ndim <= axis < y.ndim:
        turned = np.moveaxis(y, axis, -1)
        if x.shape == turned.shape[-1:]:
            return np.moveaxis(np.broadcast_to(x, turned.shape), -1, axis)
    raise QuantabError(
        f"x must have the shape of y, {y.shape}, or be one list as long as its axis {axis!r}; "
        f"it has shape {x.shape}"
    )

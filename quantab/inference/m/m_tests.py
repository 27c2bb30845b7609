"""Khan and Yunus's score M-tests."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.formulas.m_test import Score
from quantab.annotations import Tables
from quantab.errors import QuantabError
from quantab.inference.batches import Batch, Group
from quantab.inference.docstrings import with_shared_passages
from quantab.inference.labels import Labels, aligned, labels, labels_across
from quantab.inference.m import unequal as m_unequal
from quantab.inference.m.batches import Options, result_of
from quantab.inference.m.curves import Curves
from quantab.inference.m.models import Model, line_model, location_model
from quantab.inference.m.results import MTestResult, Tested
from quantab.inference.m.spreads import equal_spreads_pvalues
from quantab.inference.rounding.noise import without_noise
from quantab.inference.samples import as_floats, vanishes
from quantab.options import Alternative, MMethod, NanPolicy, Psi, Undefined

# A slope's check of spreads is lenient, since a false alarm costs only power.
_SWITCHING_LEVEL = 0.25  # so high, because a dozen points seldom show their spreads plainly
_UNEQUAL_SPREADS = (
    "the spreads plainly differ, but equal_var=True (--equal-var) assumes that they are equal"
)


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
    centres = batch.for_each("popmean", popmean, labels_across(x, axis))
    tested = [
        options.by_one_law(model, "m_location", np.zeros(model.curves.n), n=model.curves.n)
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
    equal_var: bool = False,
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
    against the first, which is the reverse of scipy.stats.ttest_ind. It assumes independent values.
    By default it allows for unequal spreads, as Welch's test does: the statistic is the difference
    of two M-estimates, less `shift`, over its standard error, and its law is Student's.

    Args:
        x: The first sample, of at least 4 values; or 2, with `equal_var=True`.
        y: The second, likewise. In a batch, two frames' samples are matched by their labels.
        shift: How far y lies above x under the null hypothesis; in a batch, perhaps one for each.
        equal_var: True gives the paper's test, which assumes equal spreads. Its statistic sums the
            second sample's scores about the pooled centre, and its law is simulated for normal
            errors and these sizes.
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
        statistic = 3.00025, p = 0.01622, n = 11
        >>> print(f"{result.estimate:.2f}")
        1.64
    """
    options = Options(psi, alternative, method, undefined, tables)
    equal_var = _is_true("equal_var", equal_var)
    samples = labels_across(x, axis)
    y = aligned("the samples of x and y", y, _across_only(samples, axis))
    both = as_floats("x", x, "omit"), as_floats("y", y, "omit")
    batch = Batch(*both, axis=axis, nan_policy=nan_policy, undefined=undefined, paired=False)
    shifts = batch.for_each("shift", shift, samples or labels_across(y, axis))
    least = 2 if equal_var else 4
    short = [name for name, each in zip("xy", batch.counts.T, strict=True) if each.min() < least]
    advice = "" if equal_var else "; equal_var=True (--equal-var) needs 2, if the spreads are equal"
    tested = []
    for group in batch.groups(" or ".join(short), least, advice):
        if not equal_var:
            if apart := m_unequal.two_sample_model(options.score, batch, group):
                tested.append(options.by_student(apart))
            continue
        n1, n2 = (rows.shape[1] for rows in group.arrays)
        design = np.repeat([0.0, 1.0], [n1, n2])
        pooled = Group(group.places, (np.tile(design, (len(group), 1)), np.hstack(group.arrays)))
        if model := line_model(options.score, batch, pooled, shifts, "the pooled samples"):
            batch.suspect(model.places, _check_of_spreads(model, pooled), _UNEQUAL_SPREADS)
            tested.append(options.by_one_law(model, "m_two_sample", design, n1=n1, n2=n2))
    return result_of(tested, batch, shifts, batch.counts.sum(axis=1), options)


@with_shared_passages
def m_test_slope(
    x: ArrayLike,
    y: ArrayLike,
    *,
    slope: ArrayLike = 0.0,
    equal_var: bool | None = None,
    psi: Psi = "huber",
    alternative: Alternative = "two-sided",
    method: MMethod = "finite",
    nan_policy: NanPolicy = "raise",
    axis: int | None = 0,
    undefined: Undefined = "raise",
    tables: Tables = None,
) -> MTestResult:
    """Tests whether the straight line of y on x has that slope.

    It assumes independent errors, and stands up to outliers in y, but not in x. The paper's
    statistic is the correlation of x with the scores of y - slope * x, times sqrt(n). Its law, for
    normal errors of one spread, depends on x: it is simulated on first use, which takes seconds at
    most, and cached. If the spread changes with x, the statistic is instead the estimate less
    `slope`, over a sandwich standard error, and its law is Student's.

    Args:
        x: The regressor: at least 4 values, not all equal. In a batch, one list for all the
            samples, or an array of the shape of y. Each different design needs its own law.
        y: The response. It is paired with x by label if both have the same labels, and by position
            if they have none in common. Labels that overlap only in part are an error.
        slope: The slope under the null hypothesis; in a batch, perhaps one for each.
        equal_var: True insists on the paper's test, and False on the sandwich. None chooses for
            each sample, by comparing the spreads in the thirds of x. The result says which it was.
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
        >>> print(f"slope {result.estimate:.1f}, p = {result.pvalue:.0e}")
        slope 2.0, p = 3e-05
    """
    options = Options(psi, alternative, method, undefined, tables)
    equal_var = None if equal_var is None else _is_true("equal_var", equal_var)
    partner, samples = labels(y), labels_across(y, axis) or labels_across(x, axis)
    if len(labels(x)) == 1 and len(partner) == 2 and axis in (-2, -1, 0, 1):
        partner = [partner[axis]]
    response = as_floats("y", y, "omit")
    design = _for_each_sample(
        as_floats("x", aligned("x and y", x, partner), "omit"), response, axis
    )
    batch = Batch(design, response, axis=axis, nan_policy=nan_policy, undefined=undefined)
    slopes = batch.for_each("slope", slope, samples)
    tested: list[Tested] = []
    for group in batch.groups("x and y", least=4):
        designs = without_noise(group.arrays[0])
        level = vanishes(np.ptp(designs, axis=1), designs)
        batch.refuse(group.places[level], "all the values of x are equal, so there is no slope")
        if not level.all():
            tested += _slope_tests(options, batch, group[~level], slopes, equal_var)
    return result_of(tested, batch, slopes, batch.counts[:, 0], options)


def _slope_tests(
    options: Options, batch: Batch, group: Group, slopes: np.ndarray, equal_var: bool | None
) -> Iterator[Tested]:
    """The paper's test of the samples that have one spread, and the sandwich of the others."""

    def fitted(score: Score, samples: Group) -> Model[Curves] | None:
        return line_model(score, batch, samples, slopes, "y - slope * x")

    first_score = options.score if equal_var else m_unequal.STARTING_SCORE
    if not (first := fitted(first_score, group)):
        return
    group = group[np.isin(group.places, first.places)]
    unequal = np.full(len(group), equal_var is False)
    if equal_var is None:
        unequal = _check_of_spreads(first, group) < _SWITCHING_LEVEL
    elif equal_var:
        batch.suspect(first.places, _check_of_spreads(first, group), _UNEQUAL_SPREADS)

    def model_of(score: Score, chosen: np.ndarray) -> Model[Curves] | None:
        if not chosen.any():
            return None
        return first if chosen.all() and score == first_score else fitted(score, group[chosen])

    x = group.arrays[0]
    if model := model_of(options.score, ~unequal):
        yield options.by_design(model, x[~unequal])
    start = model_of(m_unequal.STARTING_SCORE, unequal)
    if start and (apart := m_unequal.slope_model(options.score, batch, start, x[unequal])):
        yield options.by_student(apart)


def _check_of_spreads(model: Model[Curves], group: Group) -> np.ndarray:
    """A p-value for each of the model's samples, whose x and y are in the group."""
    x, y = group[np.isin(group.places, model.places)].arrays
    return equal_spreads_pvalues(x, y, model.curves.residuals() * model.scale[:, None])


def _across_only(samples: Labels, axis: int | None) -> Labels:
    """A frame's labels, less those of the values within each sample."""
    return [*samples, None] if axis in (-1, 1) else [None, *samples]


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

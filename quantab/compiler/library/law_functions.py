"""The distribution functions of SciPy's commonest laws, in the NumPy that can be traced."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from quantab.compiler.graph.nodes import Routine, Unfusable
from quantab.compiler.laws import tabulated
from quantab.compiler.laws.law import Law
from quantab.compiler.library.special import beta_tails, f_tails, gamma_tails, student_cdf
from quantab.compiler.tracing.protocols import holds_traced
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import through_routine

Function = Any  # of an array


class _Standard(NamedTuple):
    """A law at location 0 and scale 1."""

    cdf: Function
    sf: Function
    pdf: Function
    ppf: Function = None
    isf: Function = None
    # Where the logarithm of the function above would lose a tail.
    logcdf: Function = None
    logsf: Function = None
    logpdf: Function = None


def _symmetric(
    cdf: Function, ppf: Function, logpdf: Function, logcdf: Function = None
) -> _Standard:
    return _Standard(
        cdf=cdf,
        sf=lambda z: cdf(-z),
        pdf=lambda z: np.exp(logpdf(z)),
        ppf=ppf,
        isf=ppf and (lambda p: -ppf(p)),
        logcdf=logcdf,
        logsf=logcdf and (lambda z: logcdf(-z)),
        logpdf=logpdf,
    )


_LAWS = {
    "norm": _symmetric(
        special.ndtr, special.ndtri, lambda z: -(z * z + np.log(2 * np.pi)) / 2, special.log_ndtr
    ),
    "logistic": _symmetric(
        special.expit,
        lambda p: np.log(p / (1 - p)),
        lambda z: -abs(z) - 2 * np.log1p(np.exp(-abs(z))),
        lambda z: np.minimum(z, 0) - np.log1p(np.exp(-abs(z))),
    ),
    "laplace": _symmetric(
        lambda z: np.where(z < 0, np.exp(-abs(z)) / 2, 1 - np.exp(-abs(z)) / 2),
        lambda p: np.sign(0.5 - p) * np.log(2 * np.minimum(p, 1 - p)),
        lambda z: -abs(z) - np.log(2),
    ),
    "cauchy": _symmetric(
        lambda z: np.arctan2(1, -z) / np.pi,
        lambda p: np.tan(np.pi * (p - 0.5)),
        lambda z: -np.log(np.pi * (1 + z * z)),
    ),
    "uniform": _Standard(
        cdf=lambda z: np.clip(z, 0, 1),
        sf=lambda z: np.clip(1 - z, 0, 1),
        pdf=lambda z: 1.0 * ((z >= 0) & (z <= 1)),
        ppf=lambda p: p,
        isf=lambda p: 1 - p,
    ),
    "expon": _Standard(
        cdf=lambda z: -np.expm1(-np.maximum(z, 0)),
        sf=lambda z: np.exp(-np.maximum(z, 0)),
        pdf=lambda z: np.where(z < 0, 0, np.exp(-z)),
        ppf=lambda p: -np.log1p(-p),
        isf=lambda p: -np.log(p),
        logsf=lambda z: -np.maximum(z, 0),
        logpdf=lambda z: np.where(z < 0, -np.inf, -z),
    ),
    "gumbel_r": _Standard(
        cdf=lambda z: np.exp(-np.exp(-z)),
        sf=lambda z: -np.expm1(-np.exp(-z)),
        pdf=lambda z: np.exp(-z - np.exp(-z)),
        ppf=lambda p: -np.log(-np.log(p)),
        isf=lambda p: -np.log(-np.log1p(-p)),
        logcdf=lambda z: -np.exp(-z),
        logpdf=lambda z: -z - np.exp(-z),
    ),
    "gumbel_l": _Standard(
        cdf=lambda z: -np.expm1(-np.exp(z)),
        sf=lambda z: np.exp(-np.exp(z)),
        pdf=lambda z: np.exp(z - np.exp(z)),
        ppf=lambda p: np.log(-np.log1p(-p)),
        isf=lambda p: np.log(-np.log(p)),
        logsf=lambda z: -np.exp(z),
        logpdf=lambda z: z - np.exp(z),
    ),
}


def _from_tails(tails: Function, logpdf: Function, most: float = np.inf) -> _Standard:
    """For a law on 0 to `most`."""

    def within(z: Any) -> Any:
        return np.where((z < 0) | (z > most), -np.inf, logpdf(z))

    return _Standard(
        cdf=lambda z: tails(np.clip(z, 0, most))[0],
        sf=lambda z: tails(np.clip(z, 0, most))[1],
        pdf=lambda z: np.exp(within(z)),
        logpdf=within,
    )


def _through(law: _Standard, forth: Function, back: Function, log_slope: Function) -> _Standard:
    """The law of back(Y), where Y has that law and `forth` rises."""

    def of_values(function: Function) -> Function:
        return function and (lambda z: function(forth(z)))

    def logpdf(z: Any) -> Any:
        y = forth(z)
        return np.where(np.isinf(y), -np.inf, law.logpdf(y) + log_slope(z, y))

    return _Standard(
        of_values(law.cdf),
        of_values(law.sf),
        lambda z: np.exp(logpdf(z)),
        lambda p: back(law.ppf(p)),
        lambda p: back(law.isf(p)),
        of_values(law.logcdf),
        of_values(law.logsf),
        logpdf,
    )


def _gamma(a: Any) -> _Standard:
    return _from_tails(
        lambda z: gamma_tails(a, z), lambda z: special.xlogy(a - 1, z) - z - special.gammaln(a)
    )


def _chi2(df: Any) -> _Standard:
    gamma = _gamma(df / 2)
    return _from_tails(
        lambda z: gamma_tails(df / 2, z / 2), lambda z: gamma.logpdf(z / 2) - np.log(2)
    )


def _beta(a: Any, b: Any) -> _Standard:
    return _from_tails(
        lambda z: beta_tails(a, b, z, 1 - z),
        lambda z: special.xlogy(a - 1, z) + special.xlog1py(b - 1, -z) - special.betaln(a, b),
        most=1,
    )


def _f(dfn: Any, dfd: Any) -> _Standard:
    a, b = dfn / 2, dfd / 2
    return _from_tails(
        lambda z: f_tails(dfn, dfd, z),
        lambda z: (
            special.xlogy(a - 1, z)
            - (a + b) * np.log1p(z * a / b)
            + (a * np.log(a / b) - special.betaln(a, b))
        ),
    )


def _t(df: Any) -> _Standard:
    constant = special.betaln(df / 2, 0.5) + np.log(df) / 2
    return _symmetric(
        lambda z: student_cdf(df, z),
        None,
        lambda z: -(df + 1) / 2 * np.log1p(z * z / df) - constant,
    )


def _power_of(law: str, c: Any) -> _Standard:
    """The law of exp(Y / c)."""
    return _through(
        _LAWS[law],
        lambda z: c * np.log(np.maximum(z, 0)),
        lambda y: np.exp(y / c),
        lambda z, y: np.log(c) - y / c,
    )


def _generalised(law: str, c: Any) -> _Standard:
    """The law of (1 - exp(-c Y)) / c, which is Y itself at c = 0."""
    return _through(
        _LAWS[law],
        lambda z: np.where(c == 0, z, -np.log1p(np.maximum(-c * z, -1)) / c),
        lambda y: np.where(c == 0, y, -np.expm1(-c * y) / c),
        lambda z, y: c * y,
    )


_WITH_SHAPES: dict[str, Callable[..., _Standard]] = {
    "gamma": _gamma,
    "chi2": _chi2,
    "beta": _beta,
    "f": _f,
    "t": _t,
    "weibull_min": lambda c: _power_of("gumbel_l", c),
    "invweibull": lambda c: _power_of("gumbel_r", c),
    "fisk": lambda c: _power_of("logistic", c),
    "lognorm": lambda s: _power_of("norm", 1 / s),
    "genextreme": lambda c: _generalised("gumbel_r", c),
    "genpareto": lambda c: _generalised("expon", -c),
}
_QUANTILES = Routine("AnyContinuous::quantile", "laws.cuh")
_OF_ANY_SIGN = ("genextreme", "genpareto")


def law_function(law: Any, method: str, x: Any, /, *arguments: Any, **options: Any) -> Any:
    """As `law.method(x, *arguments, **options)`, for a law that is not frozen."""
    refusal = Unfusable(f"scipy.stats.{law.name}.{method}")
    is_known = type(law).__module__.startswith("scipy.") and law.name in _LAWS | _WITH_SHAPES
    if method not in _Standard._fields:
        raise refusal
    names = (law.shapes or "").replace(",", " ").split()
    shapes = [*arguments[: len(names)], *(options.pop(name) for name in names[len(arguments) :])]
    standard = _Standard(None, None, None)
    if is_known:
        checked = shapes if law.name in _OF_ANY_SIGN else map(_positive, shapes)
        standard = _WITH_SHAPES[law.name](*checked) if shapes else _LAWS[law.name]
    are_numbers = not holds_traced(shapes) and not any(map(np.ndim, shapes))
    if method in ("ppf", "isf") and not standard.ppf:
        if not are_numbers or not isinstance(law, stats.rv_continuous):
            raise refusal
        table = partial(_from_a_table, tabulated(law, *map(float, shapes)), method == "isf")
        standard = standard._replace(ppf=table, isf=table)
    elif not is_known:
        raise refusal
    return _located(standard, method, as_array(x), *arguments[len(names) :], **options)


def _from_a_table(law: Law, is_upper: bool, p: Any) -> Any:
    """Its quantiles, from the table that it is drawn by."""
    room = through_routine(_QUANTILES, [p[..., None].value], (is_upper,), constants=law.constants)
    return Traced.of(room, float)[..., 0]


def _positive(parameter: Any) -> Any:
    return np.where(np.greater(parameter, 0), parameter, np.nan)


def _located(law: _Standard, method: str, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    function = getattr(law, method) or (lambda z: np.log(getattr(law, method[3:])(z)))
    is_standard = isinstance(loc, int) and isinstance(scale, int) and (loc, scale) == (0, 1)
    if not is_standard:
        scale = _positive(scale)
    if method in ("ppf", "isf"):
        z = function(np.where((x >= 0) & (x <= 1), x, np.nan))
        return z if is_standard else loc + scale * z
    if is_standard:
        return function(x)
    found = function((x - loc) / scale)
    if method == "logpdf":
        return found - np.log(scale)
    return found / scale if method == "pdf" else found

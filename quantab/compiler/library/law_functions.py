"""The distribution functions of SciPy's simplest laws, in the NumPy that can be traced."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from quantab.compiler.graph.nodes import Unfusable

Function = Callable[[Any], Any]


class _Standard(NamedTuple):
    """A law at location 0 and scale 1."""

    cdf: Function
    sf: Function
    pdf: Function
    ppf: Function
    isf: Function
    # Where the logarithm of the function above would lose a tail.
    logcdf: Function | None = None
    logsf: Function | None = None
    logpdf: Function | None = None


def _symmetric(
    cdf: Function, ppf: Function, logpdf: Function, logcdf: Function | None = None
) -> _Standard:
    return _Standard(
        cdf=cdf,
        sf=lambda z: cdf(-z),
        pdf=lambda z: np.exp(logpdf(z)),
        ppf=ppf,
        isf=lambda p: -ppf(p),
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


def law_function(law: Any, method: str, /, *arguments: Any, **options: Any) -> Any:
    """As `law.method(*arguments, **options)`, for a law that is not frozen."""
    is_scipys = type(law).__module__.startswith("scipy.") and law.name in _LAWS
    if not is_scipys or method not in _Standard._fields:
        raise Unfusable(f"scipy.stats.{law.name}.{method}")
    return _located(_LAWS[law.name], method, *arguments, **options)


def _located(law: _Standard, method: str, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    function = getattr(law, method) or (lambda z: np.log(getattr(law, method[3:])(z)))
    is_standard = isinstance(loc, int) and isinstance(scale, int) and (loc, scale) == (0, 1)
    if not is_standard:
        scale = np.where(np.greater(scale, 0), scale, np.nan)
    if method in ("ppf", "isf"):
        z = function(np.where((x >= 0) & (x <= 1), x, np.nan))
        return z if is_standard else loc + scale * z
    if is_standard:
        return function(x)
    found = function((x - loc) / scale)
    if method == "logpdf":
        return found - np.log(scale)
    return found / scale if method == "pdf" else found

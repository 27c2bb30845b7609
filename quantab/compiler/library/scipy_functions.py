"""What scipy.stats works out from samples, in the NumPy that can be traced."""

from typing import Any

import numpy as np
from scipy import special, stats

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library.ordering import ranks
from quantab.compiler.library.reductions import count_along
from quantab.compiler.tracing.protocols import stands_for

_SHARES = {"min": 0.0, "average": 0.5, "max": 1.0}


@stands_for(stats.rankdata)
def _rankdata(a: Any, method: str = "average", *, axis: int | None = None) -> Any:
    if method == "ordinal":
        return a.argsort(axis).argsort(axis) + 1.0
    if method not in _SHARES:
        raise Unfusable(f"scipy.stats.rankdata with method={method!r}")
    return ranks(a, axis, _SHARES[method])


@stands_for(stats.moment)
def _moment(
    a: Any, order: Any = 1, axis: Any = 0, *, center: Any = None, keepdims: bool = False
) -> Any:
    if np.ndim(order):
        return np.stack([_moment(a, k, axis, center=center, keepdims=keepdims) for k in order])
    if order == 1 and center is None:
        return np.zeros_like(a.mean(axis, keepdims=keepdims))
    centre = a.mean(axis, keepdims=True) if center is None else center
    return ((a - centre) ** order).mean(axis, keepdims=keepdims)


@stands_for(stats.skew)
def _skew(a: Any, axis: Any = 0, bias: bool = True, *, keepdims: bool = False) -> Any:
    n, (m2, m3) = count_along(a, axis), (_moment(a, k, axis, keepdims=keepdims) for k in (2, 3))
    return m3 / m2**1.5 * (1 if bias or n < 3 else np.sqrt(n * (n - 1)) / (n - 2))


@stands_for(stats.kurtosis)
def _kurtosis(
    a: Any, axis: Any = 0, fisher: bool = True, bias: bool = True, *, keepdims: bool = False
) -> Any:
    n, (m2, m4) = count_along(a, axis), (_moment(a, k, axis, keepdims=keepdims) for k in (2, 4))
    ratio = m4 / m2**2
    if not bias and n > 3:
        ratio = ((n * n - 1) * ratio - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3)) + 3
    return ratio - 3 if fisher else ratio


@stands_for(stats.zscore)
def _zscore(a: Any, axis: Any = 0, ddof: int = 0) -> Any:
    return (a - a.mean(axis, keepdims=True)) / a.std(axis, ddof=ddof, keepdims=True)


@stands_for(stats.sem)
def _sem(a: Any, axis: Any = 0, ddof: int = 1, *, keepdims: bool = False) -> Any:
    return a.std(axis, ddof=ddof, keepdims=keepdims) / np.sqrt(count_along(a, axis))


@stands_for(stats.variation)
def _variation(a: Any, axis: Any = 0, *, ddof: int = 0, keepdims: bool = False) -> Any:
    return a.std(axis, ddof=ddof, keepdims=keepdims) / a.mean(axis, keepdims=keepdims)


@stands_for(stats.gmean)
def _gmean(a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return np.exp(np.log(a).mean(axis, keepdims=keepdims))


@stands_for(stats.hmean)
def _hmean(a: Any, axis: Any = 0, *, keepdims: bool = False) -> Any:
    return 1 / np.where(a < 0, np.nan, 1 / a).mean(axis, keepdims=keepdims)


@stands_for(stats.iqr)
def _iqr(
    x: Any,
    axis: Any = None,
    rng: Any = (25, 75),
    scale: Any = 1.0,
    *,
    interpolation: Any = "linear",
    keepdims: bool = False,
) -> Any:
    low, high = (
        np.percentile(x, each, axis, method=interpolation, keepdims=keepdims)
        for each in sorted(rng)
    )
    return (high - low) / (2 * special.ndtri(0.75) if isinstance(scale, str) else scale)


@stands_for(stats.median_abs_deviation)
def _median_abs_deviation(
    x: Any, axis: Any = 0, center: Any = None, scale: Any = 1.0, *, keepdims: bool = False
) -> Any:
    centre = (center or np.median)(x, axis=axis)
    deviations = abs(x - (centre if axis is None else np.expand_dims(centre, axis)))
    median = np.median(deviations, axis, keepdims=keepdims)
    return median / (special.ndtri(0.75) if isinstance(scale, str) else scale)


@stands_for(stats.trim_mean)
def _trim_mean(a: Any, proportiontocut: float, axis: int = 0, *, keepdims: bool = False) -> Any:
    n = count_along(a, axis)
    cut = int(proportiontocut * n)
    return np.sort(a, axis).take(np.arange(cut, n - cut), axis).mean(axis, keepdims=keepdims)

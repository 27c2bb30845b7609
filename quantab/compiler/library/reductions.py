"""NumPy's sums, means and the like, with and without NaN."""

from functools import partial
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Reduction, Unfusable
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import Axes


@stands_for(np.sum)
def _sum(
    a: Any, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True
) -> Any:
    chosen: Any = a if where is True else np.where(where, a, False)
    return chosen.reduced("sum", axis, dtype, keepdims)


def _reduction(how: Reduction, a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Traced:
    return a.reduced(how, axis, keepdims=keepdims)


stands_for(np.prod)(partial(_reduction, "prod"))
stands_for(np.min, np.amin)(partial(_reduction, "min"))
stands_for(np.max, np.amax)(partial(_reduction, "max"))


def count_along(a: Traced, axis: Axes) -> int:
    return a.size if axis is None else int(np.prod(np.take(a.shape, axis)))


@stands_for(np.mean)
def _mean(
    a: Traced, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True
) -> Any:
    if np.dtype(dtype).kind != "f":
        raise Unfusable(f"a mean of type {np.dtype(dtype)}")
    total = a.sum(axis, keepdims=keepdims, where=where)
    return total / _count_where(a, axis, keepdims, where)


def _count_where(a: Traced, axis: Axes, keepdims: bool, where: Any) -> Any:
    if where is True:
        return count_along(a, axis)
    return np.ones_like(a, float).sum(axis, keepdims=keepdims, where=where)


@stands_for(np.average)
def _average(
    a: Any, axis: int | None = None, weights: Any = None, *, keepdims: bool = False
) -> Any:
    if weights is None:
        return a.mean(axis, keepdims=keepdims)
    a, weights = as_array(a), as_array(weights)
    if weights.ndim == 1:
        weights = np.moveaxis(np.reshape(weights, (-1,) + (1,) * (a.ndim - 1)), 0, axis or 0)
    return (a * weights).sum(axis, keepdims=keepdims) / weights.sum(axis, keepdims=keepdims)


@stands_for(np.var)
def _var(
    a: Traced,
    axis: Axes = None,
    dtype: Any = None,
    *,
    ddof: float = 0,
    keepdims: bool = False,
    where: Any = True,
) -> Any:
    squares = np.square(a - a.mean(axis, dtype, keepdims=True, where=where))
    total = squares.sum(axis, keepdims=keepdims, where=where)
    return total / np.maximum(_count_where(a, axis, keepdims, where) - ddof, 0)


@stands_for(np.std)
def _std(a: Traced, *rest: Any, **options: Any) -> Any:
    return np.sqrt(a.var(*rest, **options))


@stands_for(np.ptp)
def _ptp(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return a.max(axis, keepdims=keepdims) - a.min(axis, keepdims=keepdims)


@stands_for(np.count_nonzero)
def _count_nonzero(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return a.astype(bool).sum(axis, keepdims=keepdims)


@stands_for(np.any)
def _any(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return a.astype(bool).max(axis, keepdims=keepdims)


@stands_for(np.all)
def _all(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return a.astype(bool).min(axis, keepdims=keepdims)


@stands_for(np.cumsum)
def _cumsum(a: Traced, axis: int | None = None, dtype: Any = None) -> Traced:
    return a.accumulated("sum", axis, dtype)


@stands_for(np.cumprod)
def _cumprod(a: Traced, axis: int | None = None, dtype: Any = None) -> Traced:
    return a.accumulated("prod", axis, dtype)


def _place_of(extreme: Any, a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
    last = a.ravel() if axis is None else np.moveaxis(a, axis, -1)
    is_found = (last == extreme(last, -1, keepdims=True)) | (last != last)
    first = np.where(is_found, np.arange(last.shape[-1]), last.shape[-1] - 1).min(-1)
    return np.expand_dims(first, range(a.ndim) if axis is None else axis) if keepdims else first


stands_for(np.argmax)(partial(_place_of, np.max))
stands_for(np.argmin)(partial(_place_of, np.min))


def _where_a_number(method: str, a: Traced, *rest: Any, where: Any = True, **options: Any) -> Any:
    return getattr(a, method)(*rest, where=(a == a) & where, **options)


def _with_nan_as(neutral: float, method: str, a: Any, *rest: Any, **options: Any) -> Any:
    return getattr(np.where(a == a, a, neutral), method)(*rest, **options)


def _nan_extreme(neutral: float, method: str, a: Any, *rest: Any, **options: Any) -> Any:
    found = _with_nan_as(neutral, method, a, *rest, **options)
    return np.where((a == a).any(*rest, **options), found, np.nan)


for _name in ("sum", "mean", "var", "std"):
    stands_for(getattr(np, f"nan{_name}"))(partial(_where_a_number, _name))
for _name, _neutral in {
    "prod": 1,
    "cumsum": 0,
    "cumprod": 1,
    "argmax": -np.inf,
    "argmin": np.inf,
}.items():
    stands_for(getattr(np, f"nan{_name}"))(partial(_with_nan_as, _neutral, _name))
stands_for(np.nanmax)(partial(_nan_extreme, -np.inf, "max"))
stands_for(np.nanmin)(partial(_nan_extreme, np.inf, "min"))

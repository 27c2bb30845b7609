"""NumPy's functions, written in terms of the few things that a graph holds."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.traced import STAND_INS, Traced, as_array, elementwise, operand
from quantab.compiler.tracing.values import Axes, combined

Function = TypeVar("Function", bound=Callable[..., Any])

JOINERS = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
_MOST_MULTIPLICATIONS = 16  # for a whole power


def stands_for(*functions: Any) -> Callable[[Function], Function]:
    def register(stand_in: Function) -> Function:
        STAND_INS.update(dict.fromkeys(functions, stand_in))
        return stand_in

    return register


# Those that only move numbers are NumPy's own, applied to the map of places.


def _rearranging(function: Callable[..., Any], x: Any, *rest: Any, **options: Any) -> Traced:
    _refuse_conversions(function, options)
    return as_array(x).rearranged(lambda places: function(places, *rest, **options))


def _combining(function: Any, arrays: Sequence[Any], *rest: Any, **options: Any) -> Traced:
    _refuse_conversions(function, options)
    parts = [operand(each) for each in arrays]
    return Traced(combined(lambda places: function(places, *rest, **options), parts))


def _refuse_conversions(function: Callable[..., Any], options: dict[str, Any]) -> None:
    for name in ("out", "dtype"):
        if options.get(name) is not None:
            raise Unfusable(f"numpy.{function.__name__} with {name}=")


_each: Any
for _each in (
    *(np.flip, np.fliplr, np.roll, np.take, np.delete, np.repeat, np.tile, np.diagonal, np.copy),
    *(np.reshape, np.ravel, np.squeeze, np.expand_dims, np.broadcast_to),
    *(np.transpose, np.swapaxes, np.moveaxis, np.atleast_1d, np.atleast_2d),
    np.lib.stride_tricks.sliding_window_view,
):
    STAND_INS[_each] = partial(_rearranging, _each)
for _each in JOINERS:
    STAND_INS[_each] = partial(_combining, _each)
for _each in (np.shape, np.ndim, np.size):
    STAND_INS[_each] = partial(lambda ask, x, *rest: ask(x.value.places, *rest), _each)


@stands_for(np.append)
def _append(arr: Any, values: Any, axis: int | None = None) -> Traced:
    return _combining(lambda both: np.append(both[0], both[1], axis), [arr, values])


@stands_for(np.split, np.array_split)
def _split(ary: Traced, indices_or_sections: Any, axis: int = 0) -> list[Traced]:
    runs = np.array_split(np.arange(ary.shape[axis]), indices_or_sections)
    return [_rearranging(np.take, ary, run, axis) for run in runs]


@stands_for(np.full_like)
def _full_like(a: Traced, fill_value: Any, dtype: Any = None) -> Traced:
    filling = as_array(fill_value).astype(dtype or a.dtype)
    return elementwise("where", True, filling, a, dtype=filling.dtype)


stands_for(np.zeros_like, np.empty_like)(lambda a, dtype=None: _full_like(a, 0, dtype))
stands_for(np.ones_like)(lambda a, dtype=None: _full_like(a, 1, dtype))
for _each in (np.arange, np.zeros, np.ones, np.full):  # given like=
    STAND_INS[_each] = _each


@stands_for(np.asarray, np.asanyarray, np.ascontiguousarray)
def _asarray(a: Any, dtype: Any = None) -> Any:
    array = as_array(a)
    return array if dtype is None or array.dtype == dtype else array.astype(dtype)


@stands_for(np.array)
def _array(object: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0) -> Any:
    array = _asarray(object, dtype)
    return array[(None,) * (ndmin - array.ndim)].copy() if copy or ndmin > array.ndim else array


@stands_for(np.apply_along_axis)
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *rest: Any, **options: Any) -> Any:
    vectors = np.moveaxis(arr, axis, -1)
    outer, axis = vectors.shape[:-1], axis % arr.ndim
    found = as_array([func1d(vectors[each], *rest, **options) for each in np.ndindex(outer)])
    inner = range(found.ndim - 1)
    found = found.reshape(outer + found.shape[1:])
    return np.moveaxis(found, [len(outer) + k for k in inner], [axis + k for k in inner])


# Elementwise


@stands_for(np.where)
def _where(condition: Any, x: Any = None, y: Any = None) -> Traced:
    if x is None or y is None:
        raise Unfusable("numpy.where with one argument, whose length depends on the data")
    dtype = np.result_type(operand(x).dtype, operand(y).dtype)
    return elementwise("where", condition, x, y, dtype=dtype)


@stands_for(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limit in [
        (np.maximum, a_min),
        (np.maximum, min),
        (np.minimum, a_max),
        (np.minimum, max),
    ]:
        a = a if limit is None else bound(a, limit)
    return a


@stands_for(np.power, np.float_power)
def _power(base: Any, exponent: Any) -> Any:
    """Whole and half powers are multiplied out, which is faster and keeps negative bases."""
    if isinstance(exponent, Traced) or np.ndim(exponent) or (2 * exponent) % 1 or not exponent:
        return elementwise("power", base, exponent, dtype=float)
    if abs(exponent) > _MOST_MULTIPLICATIONS:
        return elementwise("power", base, exponent, dtype=float)
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if exponent % 1:
        return np.sqrt(base) if exponent < 1 else np.sqrt(base) * _power(base, exponent - 0.5)
    if exponent == 1:
        return base.copy()
    return (
        base * _power(base, exponent - 1) if exponent % 2 else np.square(_power(base, exponent / 2))
    )


@stands_for(np.round, np.around)
def _round(a: Any, decimals: int = 0) -> Any:
    rounded = np.rint(a * 10.0**decimals) / 10.0**decimals if decimals else np.rint(a)
    return rounded.astype(a.dtype)


stands_for(np.triu)(lambda m, k=0: _where(~np.tri(m.shape[-2], m.shape[-1], k - 1, bool), m, False))
stands_for(np.tril)(lambda m, k=0: _where(np.tri(m.shape[-2], m.shape[-1], k, bool), m, False))


@stands_for(np.diff)
def _diff(a: Traced, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    end_shape = np.take(a.value.places, [0], axis).shape
    parts = [each for each in (prepend, a, append) if each is not None]
    if len(parts) > 1:
        shaped = [each if np.ndim(each) else np.full(end_shape, each) for each in parts]
        a = _combining(np.concatenate, shaped, axis)
    for _ in range(n):
        later = np.arange(1, a.shape[axis])
        change = np.not_equal if a.dtype == bool else np.subtract
        a = change(a.take(later, axis), a.take(later - 1, axis))
    return a


# Reductions


@stands_for(np.sum)
def _sum(
    a: Traced, axis: Axes = None, dtype: Any = None, *, keepdims: bool = False, where: Any = True
) -> Traced:
    return (a if where is True else _where(where, a, 0)).reduced("sum", axis, dtype, keepdims)


def _reduction(how: str, a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Traced:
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
    return np.ones_like(a).sum(axis, keepdims=keepdims, where=where)


@stands_for(np.average)
def _average(
    a: Traced, axis: int | None = None, weights: Any = None, *, keepdims: bool = False
) -> Any:
    if weights is None:
        return a.mean(axis, keepdims=keepdims)
    weights = as_array(weights)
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


def _skipping_nan(method: str, a: Traced, *rest: Any, where: Any = True, **options: Any) -> Any:
    return getattr(a, method)(*rest, where=(a == a) & where, **options)


for _each in ("sum", "mean", "var", "std"):
    STAND_INS[getattr(np, f"nan{_each}")] = partial(_skipping_nan, _each)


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

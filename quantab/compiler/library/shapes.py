"""NumPy's functions that only move numbers. They are NumPy's own, applied to the places."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.traced import Traced, as_array, operand
from quantab.compiler.tracing.values import combined, filled_like

JOINERS = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)


def _rearranging(function: Callable[..., Any], x: Any, *rest: Any, **options: Any) -> Any:
    _refuse_conversions(function, options)
    found = function((x := as_array(x)).places, *rest, **options)
    return [*map(x.at_places, found)] if isinstance(found, list | tuple) else x.at_places(found)


def combining(function: Any, arrays: Sequence[Any], *rest: Any, **options: Any) -> Traced:
    _refuse_conversions(function, options)
    parts = [as_array(each) for each in arrays]
    value = combined(lambda places: function(places, *rest, **options), list(map(operand, parts)))
    return Traced.of(value, np.result_type(*{each.dtype for each in parts}))


def _refuse_conversions(function: Callable[..., Any], options: dict[str, Any]) -> None:
    for name in ("out", "dtype"):
        if options.get(name) is not None:
            raise Unfusable(f"numpy.{function.__name__} with {name}=")


_each: Any
for _each in (
    *(np.flip, np.fliplr, np.flipud, np.roll, np.repeat, np.tile, np.diagonal),
    *(np.squeeze, np.expand_dims, np.broadcast_to, np.transpose, np.swapaxes, np.moveaxis),
    *(np.atleast_1d, np.atleast_2d, np.split, np.array_split, np.hsplit),
    np.lib.stride_tricks.sliding_window_view,
):
    stands_for(_each, views=True)(partial(_rearranging, _each))
for _each in JOINERS:
    stands_for(_each)(partial(combining, _each))
for _each in (np.shape, np.ndim, np.size):
    stands_for(_each)(partial(lambda ask, x, *rest: ask(np.broadcast_to(0, x.shape), *rest), _each))
for _each in (np.arange, np.zeros, np.ones, np.full):  # given like=
    stands_for(_each)(_each)

stands_for(np.copy)(lambda a, order="K": a.copy())
stands_for(np.real, views=True)(lambda val: val)
stands_for(np.reshape, views=True)(lambda a, shape, order="C": a.reshape(shape, order=order))
if hasattr(np, "matrix_transpose"):
    stands_for(np.matrix_transpose, np.linalg.matrix_transpose, views=True)(lambda x: x.mT)


@stands_for(np.ravel, views=True)
def _ravel(a: Traced, order: Any = "C") -> Traced:
    return a.laid_out_anew(a.reshape(-1, order=order).places)


@stands_for(np.append)
def _append(arr: Any, values: Any, axis: int | None = None) -> Traced:
    return combining(lambda both: np.append(both[0], both[1], axis), [arr, values])


@stands_for(np.insert)
def _insert(arr: Any, obj: Any, values: Any, axis: int | None = None) -> Traced:
    values = as_array(values).astype(as_array(arr).dtype)
    return combining(lambda both: np.insert(both[0], obj, both[1], axis), [arr, values])


@stands_for(np.pad)
def _pad(array: Traced, pad_width: Any, mode: Any = "constant", *, constant_values: Any = 0) -> Any:
    if mode in ("edge", "wrap", "reflect", "symmetric"):
        return array.rearranged(lambda places: np.pad(places, pad_width, mode))
    if mode != "constant" or np.ndim(constant_values):
        raise Unfusable("numpy.pad in this mode")
    parts = [array, as_array(constant_values).astype(array.dtype)]
    return combining(lambda both: np.pad(both[0], pad_width, constant_values=both[1]), parts)


@stands_for(np.full_like)
def _full_like(a: Traced, fill_value: Any, dtype: Any = None) -> Traced:
    filling = as_array(fill_value).astype(dtype or a.dtype)
    return Traced.of(filled_like(a.shape, a.value.rows, operand(filling)), filling.dtype)


stands_for(np.zeros_like, np.empty_like)(lambda a, dtype=None: _full_like(a, 0, dtype))
stands_for(np.ones_like)(lambda a, dtype=None: _full_like(a, 1, dtype))


@stands_for(np.asarray, np.asanyarray, views=True)
def _asarray(a: Any, dtype: Any = None) -> Any:
    array = as_array(a)
    return array if dtype is None else array.astype(dtype, copy=False)


@stands_for(np.ascontiguousarray, views=True)
def _ascontiguousarray(a: Any, dtype: Any = None) -> Any:
    array = _asarray(a, dtype)
    return array.laid_out_anew(np.atleast_1d(array.places))


@stands_for(np.array, views=True)
def _array(object: Any, dtype: Any = None, *, copy: bool | None = True, ndmin: int = 0) -> Any:
    array = _asarray(object, dtype)
    array = array[(None,) * (ndmin - array.ndim)] if ndmin > array.ndim else array
    return array.copy() if copy else array


@stands_for(np.diag, views=True)
def _diag(v: Any, k: int = 0) -> Any:
    if v.ndim == 2:
        return v.diagonal(k)
    return combining(
        lambda both: np.where(np.diag(both[0] >= 0, k), np.diag(both[0], k), both[1]), [v, False]
    )


@stands_for(np.apply_along_axis)
def _apply_along_axis(func1d: Any, axis: int, arr: Any, *rest: Any, **options: Any) -> Any:
    vectors = np.moveaxis(arr, axis, -1)
    outer, axis = vectors.shape[:-1], axis % arr.ndim
    found = as_array([func1d(_at(vectors, each), *rest, **options) for each in np.ndindex(outer)])
    inner = range(found.ndim - 1)
    found = found.reshape(outer + found.shape[1:])
    return np.moveaxis(found, [len(outer) + k for k in inner], [axis + k for k in inner])


def _at(array: Any, index: tuple[int, ...]) -> Any:
    """One axis at a time, which tells the tracer whose row it is."""
    return _at(array[index[0]], index[1:]) if index else array

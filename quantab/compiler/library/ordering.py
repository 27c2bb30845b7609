"""NumPy's functions that put a vector in order."""

from functools import partial
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Routine, Unfusable
from quantab.compiler.library.numpy_functions import count_along, stands_for
from quantab.compiler.tracing.traced import Traced, as_array, elementwise, holds_traced
from quantab.compiler.tracing.values import Axes, Value, along

_SORT, _ARGSORT = Routine("sort_values"), Routine("sorting_places", spare=1)
_SORT_BY, _RANK = Routine("sort_by_keys", spare=1), Routine("rank_values", spare=2)


def _in_place(routine: Routine, a: Traced, axis: int | None, dtype: Any) -> Traced:
    return Traced(along(partial(a.value.graph.routine, routine), a.value, axis, dtype))


@stands_for(np.sort)
def _sort(
    a: Traced, axis: int | None = -1, kind: str | None = None, *, stable: Any = None
) -> Traced:
    return _in_place(_SORT, a, axis, a.dtype)


@stands_for(np.partition)
def _partition(a: Traced, kth: Any, axis: int | None = -1) -> Traced:
    return _sort(a, axis)


@stands_for(np.argsort)
def _argsort(
    a: Traced, axis: int | None = -1, kind: str | None = None, *, stable: Any = None
) -> Traced:
    """Stable, whatever the kind."""
    return _in_place(_ARGSORT, a, axis, int)


def ranks(a: Traced, axis: int | None, share: float) -> Traced:
    """Equal values get the rank that lies that share of the way from their lowest to highest."""
    graph = a.value.graph
    constant = graph.constant(np.array([share]))
    return Traced(along(lambda x: graph.routine(_RANK, x, constant), a.value, axis, float))


def _place_of(extreme: Any, a: Any, axis: int | None = None, *, keepdims: bool = False) -> Any:
    last = a.ravel() if axis is None else np.moveaxis(a, axis, -1)
    is_found = (last == extreme(last, -1, keepdims=True)) | (last != last)
    first = np.where(is_found, np.arange(last.shape[-1]), last.shape[-1]).min(-1)
    return np.expand_dims(first, range(a.ndim) if axis is None else axis) if keepdims else first


stands_for(np.argmax)(partial(_place_of, np.max))
stands_for(np.argmin)(partial(_place_of, np.min))


@stands_for(np.searchsorted)
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    is_before = {"left": np.less, "right": np.less_equal}[side]
    return is_before(as_array(a), as_array(v)[..., None]).sum(-1)


@stands_for(np.take_along_axis)
def _take_along_axis(arr: Any, indices: Any, axis: int = -1) -> Any:
    arr, indices = (np.moveaxis(as_array(each), axis, -1) for each in (arr, indices))
    length = arr.shape[-1]
    if not isinstance(indices, Traced):
        taken = arr.rearranged(lambda places: np.take_along_axis(places, indices, -1))
    elif _sorts_one_vector(indices.value, arr.shape):
        taken = _sorted_by(arr, indices)
    else:  # lanes cannot each read a place of their own, so each looks at all
        wanted = np.where(indices < 0, indices + length, indices)[..., None]
        taken = np.where(wanted == np.arange(length), arr[..., None, :], False).sum(-1, arr.dtype)
    return np.moveaxis(taken, -1, axis)


def _sorts_one_vector(indices: Value, shape: tuple[int, ...]) -> bool:
    is_vector = len(shape) == (2 if indices.row is None else 1)
    return indices.node.detail is _ARGSORT and is_vector and indices.node.size == shape[-1]


def _sorted_by(arr: Any, indices: Traced) -> Traced:
    """Carries the values along as the keys are sorted."""
    order = indices.value
    if not isinstance(arr, Traced):
        arr = elementwise("where", True, arr, indices[..., :1], dtype=arr.dtype)
    np.broadcast_shapes(arr.shape[:-1], indices.shape[:-1])
    if arr.value.row != order.row or (order.row is None and (arr.value.axis or order.axis)):
        raise Unfusable("an array that mixes the replicates")
    values = arr.value if order.row is None else arr.value.for_every_row()
    carried, (keys,) = values.gathered(values.layout), order.node.inputs
    if carried is keys:
        node = order.graph.routine(_SORT, keys)
    else:
        node = order.graph.routine(_SORT_BY, carried, keys)
    return Traced(Value(order.graph, node, order.places, arr.dtype))


@stands_for(Traced.__getitem__)
def _indexed_by_data(a: Traced, index: Any) -> Any:
    """For row[places], and x[np.arange(len(x)), places] with or without a new axis."""
    *rows, places = index if isinstance(index, tuple) else [index]
    if isinstance(places, Traced) and places.dtype.kind in "iu" and not holds_traced(rows):
        column = np.arange(len(a)).reshape(-1, *[1] * (places.ndim - 1))
        if a.ndim == 1 and not rows:
            return _take_along_axis(a, places.ravel()).reshape(places.shape)
        if a.ndim == 2 and len(rows) == 1 and np.array_equal(rows[0], column):
            return _take_along_axis(a, places.reshape(len(a), -1)).reshape(places.shape)
    raise Unfusable("indexing by the data (np.where and np.take_along_axis can be fused)")


@stands_for(np.quantile)
def _quantile(
    a: Any, q: Any, axis: Axes = None, *, method: Any = "linear", keepdims: bool = False
) -> Any:
    if np.ndim(q):
        return np.stack([_quantile(a, one, axis, method=method, keepdims=keepdims) for one in q])
    size, axes = (
        count_along(a, axis),
        list(range(a.ndim)) if axis is None else np.ravel(axis).tolist(),
    )
    last = np.moveaxis(a, axes, range(-len(axes), 0))
    ordered = _sort(last.reshape(*last.shape[: -len(axes)], size))
    position = np.quantile(np.arange(size), q, method=method)  # each method is linear between two
    below, share = int(position), position % 1
    # Taken as a pair, they make the same source whether or not they are the same value.
    pair = ordered[..., [below, int(np.ceil(position))]]
    low, high = pair.min(-1), pair.max(-1)
    found = low + (high - low) * share
    return np.expand_dims(found, axes) if keepdims else found


@stands_for(np.percentile)
def _percentile(a: Traced, q: Any, *rest: Any, **options: Any) -> Any:
    return _quantile(a, np.divide(q, 100), *rest, **options)


@stands_for(np.median)
def _median(a: Traced, axis: Axes = None, *, keepdims: bool = False) -> Any:
    return _quantile(a, 0.5, axis, keepdims=keepdims)

"""Reading and writing at places that the data choose."""

import operator
from math import prod
from typing import Any

import numpy as np

from quantab.compiler.control.choices import fixed_distance, has_few_values
from quantab.compiler.graph.builder import constant_values
from quantab.compiler.graph.nodes import Gather, Node, Unfusable
from quantab.compiler.library.masked import Masked
from quantab.compiler.tracing.protocols import holds_traced, stands_for
from quantab.compiler.tracing.state import current
from quantab.compiler.tracing.traced import Traced, as_array, operand, require
from quantab.compiler.tracing.values import Value, common_rows, node_over

_ALL = slice(None)


@stands_for("getitem")
def _read(a: Any, index: Any) -> Any:
    if isinstance(index, slice):
        return _sliced(a, index)
    index = _spelt_out(a, index)
    if (mask := _mask_in(index)) is not None:
        return Masked(a[_past(mask, index)].copy(), mask.copy())
    places, graph = _places(a, index).value, current().graph
    source = a.value.node if isinstance(a, Traced) else graph.constant(a)
    picked = graph.pick(source, places.node, places.own_shape)
    found = Traced.of(places._replace(node=picked), a.dtype)
    return found if any(getattr(each, "shape", ()) for each in index) else _view_of(a, found)


def _view_of(a: Any, part: Traced) -> Traced:
    """A write to either is not followed to the other, so that may not then be read."""
    if part.shape and isinstance(a, Traced):
        part.memory.may_be_shared_with(a.memory)
    return part


def _sliced(a: Traced, part: slice) -> Any:
    """By ends that the data choose. It is a view only if each pair of ends is traced in turn."""
    start, stop, n = part.start, part.stop, len(a)
    if (length := fixed_distance(start, stop)) and length > 0 and part.step is None:
        require((start >= 0) & (stop <= n))
        return _view_of(a, _read(a, start + np.arange(length)))
    ends = [each for each in (start, stop) if isinstance(each, Traced)]
    if part.step is not None or all(has_few_values(each.value.node) for each in ends):
        return a[slice(*(e if e is None else operator.index(e) for e in (start, stop, part.step)))]
    start, stop = (
        np.where(e < 0, e + n, e)
        for e in (0 if start is None else start, n if stop is None else stop)
    )
    return _read(a, (start <= np.arange(n)) & (np.arange(n) < stop))


@stands_for(np.delete)
def _delete(arr: Any, obj: Any, axis: int | None = None) -> Any:
    arr = as_array(arr).ravel() if axis is None else as_array(arr)
    if not holds_traced(obj):
        return arr.rearranged(lambda places: np.delete(places, obj, axis))
    if (obj := as_array(obj)).size > 1 or obj.dtype == bool:
        raise Unfusable("numpy.delete of several places that the data choose (one can be compiled)")
    last = np.moveaxis(arr, axis or 0, -1)
    n, obj = last.shape[-1], obj.reshape(())
    require((obj >= -n) & (obj < n))
    kept = np.where(
        np.arange(n - 1) < np.where(obj < 0, obj + n, obj), last[..., :-1], last[..., 1:]
    )
    return np.moveaxis(kept, -1, axis or 0)


@stands_for("setitem")
def _write(a: Traced, index: Any, new: Any) -> None:
    index = _spelt_out(a, index)
    if (mask := _mask_in(index)) is not None:
        part = a[_past(mask, index)]
        part[...] = Masked(part, mask).with_these_replaced(new)
        return
    a.memory.before_writing(next(each.value for each in index if isinstance(each, Traced)))
    places, old = _places(a, index).value, a.value
    given = operand(as_array(new).astype(a.dtype))
    values = node_over(given, places.shape, common_rows([given], len(places.shape), places.rows))
    node = current().graph.scatter(old.node, places.node, values)
    a[...] = Traced.of(old._replace(node=node), a.dtype)


def places_of(a: Any, index: Any) -> Any:
    return _places(a, _spelt_out(a, index))


def _spelt_out(a: Any, index: Any) -> tuple[Any, ...]:
    """With the ellipsis written as slices, and lists as arrays."""
    given = index if isinstance(index, tuple) else (index,)
    parts = [
        as_array(each) if isinstance(each, list) or holds_traced(each) else each for each in given
    ]
    used = sum(_axes_taken(each) for each in parts)
    dots = [_ALL] * (a.ndim - used)
    return tuple(one for each in parts for one in (dots if each is ... else [each]))


def _axes_taken(part: Any) -> int:
    if part is None or part is ...:
        return 0
    return int(part.ndim) if getattr(part, "dtype", None) == np.dtype(bool) else 1


def _mask_in(index: tuple[Any, ...]) -> Traced | None:
    """One that comes first, before only slices and numbers."""
    if not any(isinstance(each, Traced) and each.dtype == bool for each in index):
        return None
    if any(isinstance(each, Traced | np.ndarray) for each in index[1:]):
        raise Unfusable("a mask that is not the first index (np.where can be compiled)")
    return index[0]


def _past(mask: Traced, index: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same index, with the whole array where the mask chose."""
    return (*[_ALL] * mask.ndim, *index[1:], ...)


def _places(a: Any, index: tuple[Any, ...]) -> Any:
    """In one replicate's part of the array. NumPy says where each index goes in the result."""
    rows = a.value.rows if isinstance(a, Traced) else None
    own = rows.own(a.shape) if rows else a.shape
    layout: Any = np.arange(prod(own)).reshape(own)
    if rows:
        layout = Traced.of(Value(current().graph.constant(layout), a.shape, rows), int)
    firsts = [np.zeros(each.shape, int) if isinstance(each, Traced) else each for each in index]
    places, axis = layout[tuple(firsts)], 0
    for number, each in enumerate(index):
        if isinstance(each, Traced):
            if each.dtype.kind not in "iu" or (rows and axis == rows.axis):
                raise Unfusable("choosing among the replicates by the data")
            length = a.shape[axis]
            wanted: Any = each
            if not _is_drawn_below(each.value.node, length):
                require((each >= -length) & (each < length))
                wanted = np.where(each < 0, each + length, each)
            which = np.arange(each.size).reshape(each.shape)
            along = np.arange(each.size).reshape(-1, *[1] * (a.ndim - axis - 1))
            numbered = np.broadcast_to(along, (*a.shape[:axis], each.size, *a.shape[axis + 1 :]))
            spread = numbered[(*firsts[:number], which, *firsts[number + 1 :])]
            later = range(axis + 1, a.ndim)
            stride = prod(a.shape[k] for k in later if not rows or k != rows.axis)
            moves = wanted.rearranged(lambda p, at=spread: p.ravel()[at])
            moves = moves if stride == 1 else moves * stride
            places = moves if _is_zero_like(places, moves) else places + moves
        axis += _axes_taken(each)
    return places


def _is_drawn_below(node: Node, length: int) -> bool:
    """As the places of a bootstrap are, which then need no check."""
    node = node.operands[0] if isinstance(node, Gather) else node
    bounds = constant_values(node.operands[0]) if getattr(node, "law", "") == "Integers" else None
    return bounds is not None and bounds[0] <= length


def _is_zero_like(places: Any, moves: Traced) -> bool:
    if not isinstance(places, Traced):
        return not np.any(places)
    known = constant_values(places.value.node)
    return known is not None and not known.any() and places.value.rows == moves.value.rows


def _along(a: Any, indices: Any, axis: int) -> tuple[Any, ...]:
    index: list[Any] = list(np.indices(a.shape, sparse=True))
    index[axis] = indices
    return tuple(index)


@stands_for(np.take)
def _take(a: Any, indices: Any, axis: int | None = None) -> Any:
    a = as_array(a).ravel() if axis is None else as_array(a)
    index = (*[_ALL] * ((axis or 0) % a.ndim), as_array(indices))
    return _read(a, index) if holds_traced(indices) else a[index]


@stands_for(np.take_along_axis)
def _take_along_axis(arr: Any, indices: Any, axis: int = -1) -> Any:
    arr = as_array(arr)
    if isinstance(arr, Traced):
        return arr[_along(arr, indices, axis)]
    if not arr.strides[0] and axis % arr.ndim:  # a table that was broadcast to every replicate
        arr = arr[:1]
    return _read(arr, _along(arr, indices, axis))


@stands_for(np.put_along_axis)
def _put_along_axis(arr: Any, indices: Any, values: Any, axis: int) -> None:
    arr[_along(arr, indices, axis)] = values


@stands_for(np.copyto)
def _copyto(dst: Any, src: Any, *, where: Any = True) -> None:
    dst[...] = src if where is True else np.where(where, src, dst)


@stands_for(np.fill_diagonal)
def _fill_diagonal(a: Any, val: Any) -> None:
    a[(np.arange(min(a.shape)),) * a.ndim] = val

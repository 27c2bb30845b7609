"""NumPy's functions that put a vector in order, or look in one that is."""

from dataclasses import replace
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Call, Gather, Routine, Unfusable
from quantab.compiler.library.reductions import count_along
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.state import ACROSS_REPLICATES
from quantab.compiler.tracing.traced import Traced, as_array, operand
from quantab.compiler.tracing.values import Axes, through_routine

_SORT, _ARGSORT, _RANK = (
    Routine(name, "order.cuh", sorts=True)
    for name in ("sort_values", "sorting_places", "rank_values")
)
_INVERT, _SEARCH = Routine("invert_places", "order.cuh"), Routine("search_sorted", "order.cuh")


def _ordered(
    routine: Routine, a: Traced, axis: int | None, dtype: Any, copies: int = 1, **more: Any
) -> Any:
    """The routine's results are the last of so many copies' worth of room."""

    def of_last_axis(last: Traced) -> Any:
        n = last.shape[-1]
        room = through_routine(routine, [last.value], (n,), (copies - 1) * n, **more)
        return Traced.of(room, dtype)[..., (copies - 1) * n : copies * n]

    return a.along(axis, of_last_axis)


@stands_for(np.sort)
def _sort(
    a: Traced,
    axis: int | None = -1,
    kind: Any = None,
    *,
    stable: Any = None,
    descending: Any = None,
) -> Any:
    if descending:  # NaN is last in either order
        return (0.0 - _sort(0.0 - a, axis)).astype(a.dtype)
    return _ordered(_SORT, a, axis, a.dtype)


@stands_for(np.partition)
def _partition(a: Traced, kth: Any, axis: int | None = -1) -> Any:
    liberty = "the order that partition leaves on each side (np.sort can be compiled)"
    return _ordered(replace(_SORT, liberty=liberty), a, axis, a.dtype)


@stands_for(np.argsort)
def _argsort(
    a: Traced,
    axis: int | None = -1,
    kind: Any = None,
    *,
    stable: Any = None,
    descending: Any = None,
) -> Any:
    """Stable, whatever the kind."""
    if descending:
        return _argsort(0.0 - a, axis, kind, stable=stable)
    if _holds_places(a, axis):
        return _ordered(_INVERT, a, axis, int, copies=2)
    is_stable = stable or kind in ("stable", "mergesort")
    liberty = "" if is_stable else 'the order of ties in argsort (kind="stable" can be compiled)'
    return _ordered(replace(_ARGSORT, liberty=liberty), a, axis, int, copies=2)


def _holds_places(a: Traced, axis: int | None) -> bool:
    """Whether it is all of one argsort's result, whose own argsort gives the ranks."""
    node = a.value.node
    if not isinstance(node, Gather) or not isinstance(source := node.operands[0], Call):
        return False
    n = source.lengths[0]
    is_whole = np.array_equal(np.sort(node.places.ravel()), np.arange(n, 2 * n))
    return source.routine.name == _ARGSORT.name and is_whole and count_along(a, axis) == n


def ranks(a: Traced, axis: int | None, share: float) -> Any:
    """Equal values get the rank that lies that share of the way from their lowest to highest."""
    return _ordered(_RANK, a, axis, float, copies=3, constants=np.array([share]))


@stands_for(np.searchsorted)
def _searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    a, v = as_array(a), as_array(v)
    wanted = v if v.ndim else v[None]
    lengths = len(a), wanted.shape[-1], {"left": 0, "right": 1}[side]
    is_across = isinstance(v, Traced) and v.value.rows.axis == v.ndim - 1
    if is_across:
        wanted, lengths = v[..., None], (len(a), 1, lengths[2])
    room = through_routine(_SEARCH, [operand(a), operand(wanted)], lengths)
    return Traced.of(room, int)[..., len(a) :].reshape(v.shape)


@stands_for(np.quantile)
def _quantile(
    a: Any, q: Any, axis: Axes = None, *, method: Any = "linear", keepdims: bool = False
) -> Any:
    if np.ndim(q):
        return np.stack([_quantile(a, one, axis, method=method, keepdims=keepdims) for one in q])
    ordered, axes = _sorted_along(a, axis)
    size = ordered.shape[-1]
    below, share = divmod(np.quantile(np.arange(size), q, method=method), 1)  # as each method is
    # The next value is read even where it has no share, so that odd and even sizes share a source.
    low, high = (ordered[..., min(int(below) + k, size - 1)] for k in (0, 1))
    found = np.where(share > 0, low + (high - low) * share, low)
    found = np.where(np.isnan(ordered[..., -1]), np.nan, found)
    return np.expand_dims(found, axes) if keepdims else found


@stands_for(np.nanquantile)
def _nanquantile(a: Any, q: Any, axis: Axes = None, *, keepdims: bool = False) -> Any:
    if np.ndim(q):
        return np.stack([_nanquantile(a, one, axis, keepdims=keepdims) for one in q])
    ordered, axes = _sorted_along(a, axis)
    position = q * np.maximum((ordered == ordered).sum(-1, keepdims=True) - 1, 0)
    ends = (end(position).astype(int) for end in (np.floor, np.ceil))
    low, high = (np.take_along_axis(ordered, each, -1) for each in ends)
    found = (low + (high - low) * (position % 1))[..., 0]
    return np.expand_dims(found, axes) if keepdims else found


def _sorted_along(a: Any, axis: Axes) -> tuple[Any, list[int]]:
    """With those axes made into one, at the end."""
    axes = list(range(a.ndim)) if axis is None else np.ravel(axis).tolist()
    if a.value.rows.axis in (each % a.ndim for each in axes):
        raise Unfusable(ACROSS_REPLICATES)
    last = np.moveaxis(a, axes, range(-len(axes), 0))
    return _sort(last.reshape(*last.shape[: -len(axes)], -1)), axes


for _median, _percentile, _of in (
    (np.median, np.percentile, _quantile),
    (np.nanmedian, np.nanpercentile, _nanquantile),
):
    stands_for(_median)(
        lambda a, axis=None, *, keepdims=False, of=_of: of(a, 0.5, axis, keepdims=keepdims)
    )
    stands_for(_percentile)(
        lambda a, q, *rest, of=_of, **more: of(a, np.divide(q, 100), *rest, **more)
    )

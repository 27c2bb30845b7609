"""An array's contents at one moment: a node, and where in the array the replicates lie.

A function may also take the rows one at a time. The graph makes each node only once, so the rows'
results turn out to be the same node, and they stack into an ordinary array again.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from quantab.compiler.graph.builder import identity
from quantab.compiler.graph.nodes import Gather, Node, Reduction, Routine, Shape, Unfusable, compact
from quantab.compiler.tracing.state import ACROSS_REPLICATES, current

SPAN = 2**32  # a place is SPAN times its replicate, plus its place in that replicate's node
MOST_VALUES = 2**20  # in one replicate's array: all the pairs of the largest sample
_FEW_PARTS = 16
_SORTED_TO = 64
_MIXES = "an array that mixes the replicates"
_DIFFERS = "a constant array that differs between replicates"

Axes: TypeAlias = int | Sequence[int] | None


class Rows(NamedTuple):
    """An array has all the replicates along an axis, or is of one replicate alone."""

    axis: int | None = None
    row: int | None = None

    def own(self, shape: Shape) -> Shape:
        """One replicate's part of that shape."""
        return shape if self.axis is None else shape[: self.axis] + shape[self.axis + 1 :]


class Value(NamedTuple):
    node: Node  # one replicate's values, in order
    shape: Shape  # as the function sees it
    rows: Rows

    @property
    def own_shape(self) -> Shape:
        return self.rows.own(self.shape)

    def places(self) -> np.ndarray:
        """A new array of its shape, for NumPy to slice and turn as the function asks."""
        layout, (axis, row) = np.arange(self.node.size), self.rows
        if row is not None:
            return np.asarray(layout + row * SPAN).reshape(self.shape)
        layout = layout.reshape(*self.shape[:axis], 1, *self.own_shape[axis:])
        return np.asarray(layout + _starts(axis or 0, len(self.shape)))


Operand: TypeAlias = Value | np.ndarray


def located(places: np.ndarray) -> tuple[np.ndarray, Rows]:
    """One replicate's part of those places, and where the replicates lie."""
    tracing = current()
    for axis, length in enumerate(places.shape):
        if length == tracing.replicates:
            first = places[(slice(None),) * axis + (slice(1),)]
            if (places == first + _starts(axis, places.ndim)).all() and first.max() < SPAN:
                return np.array(first.squeeze(axis)), Rows(axis)
    rows, layout = np.divmod(places, SPAN)
    if (row := int(rows.min())) == rows.max():
        return np.asarray(layout), Rows(row=row)
    raise tracing.misused_pooling() if rows.max() == tracing.pooled else Unfusable(_MIXES)


def broadcast_shape(*shapes: Shape) -> Shape:
    try:
        return shapes[0] if len(set(shapes)) == 1 else np.broadcast_shapes(*shapes)
    except ValueError:
        raise Unfusable("shapes that do not broadcast (is keepdims=True missing?)") from None


def common_rows(operands: Sequence[Operand], ndim: int, *also: Rows) -> Rows:
    """Once they are broadcast to so many axes."""
    found = {*also} | {
        each.rows if each.rows.axis is None else Rows(each.rows.axis + ndim - len(each.shape))
        for each in operands
        if isinstance(each, Value)
    }
    if len(found) > 1:
        found.discard(Rows(row=current().uniform))
    if len(found) == 1:
        return found.pop()
    if Rows(row=current().pooled) in found:
        raise current().misused_pooling()
    if any(each.axis is None for each in found):
        raise Unfusable(_MIXES)
    raise Unfusable("an operation across the replicates (is keepdims=True missing?)")


def node_over(operand: Operand, shape: Shape, rows: Rows) -> Node:
    """One replicate's values when it is broadcast to that shape, or its one number."""
    graph, own = current().graph, rows.own(shape)
    if isinstance(operand, Value):
        node, given = operand.node, operand.own_shape
    else:
        array = _one_replicate(operand, len(shape), rows.axis)
        node, given = graph.constant(array), array.shape
    if node.size in (1, prod(own)):
        return node
    return graph.gather(node, np.broadcast_to(np.arange(node.size).reshape(given), own))


def filled_like(shape: Shape, rows: Rows, filling: Operand) -> Value:
    node = node_over(filling, shape, common_rows([filling], len(shape), rows))
    return Value(current().graph.spread(node, rows.own(shape)), shape, rows)


def applied(operation: str, operands: Sequence[Operand]) -> Value:
    shape = broadcast_shape(*(each.shape for each in operands))
    rows, graph = common_rows(operands, len(shape)), current().graph
    if prod(own := rows.own(shape)) > MOST_VALUES:
        raise Unfusable(f"an array of over {MOST_VALUES:,} values for each replicate")
    node = graph.apply(operation, *(node_over(each, shape, rows) for each in operands), shape=own)
    return Value(graph.spread(node, own), shape, rows)


def reduced(how: Reduction, value: Value, axes: Sequence[int]) -> Value:
    """One axis at a time, which keeps more digits in a sum over all the pairs."""
    tracing, (axis, row) = current(), value.rows
    own = sorted(each - (axis is not None and each > axis) for each in axes if each != axis)
    node, shape = value.node, value.own_shape
    for each in reversed(own):
        runs, shape = _with_last(node, shape, each), shape[:each] + shape[each + 1 :]
        node = tracing.graph.reduce(how, runs, shape)
    kept = tuple(length for each, length in enumerate(value.shape) if each not in axes)
    if axis in axes:
        tracing.note_pooling()
        return Value(node, kept, Rows(row=tracing.pooled))
    return Value(
        node, kept, Rows(None if axis is None else axis - sum(a < axis for a in axes), row)
    )


def scanned(how: Reduction, value: Value) -> Value:
    """Along the last axis."""
    _refuse_replicates_last(value.rows, len(value.shape))
    return value._replace(node=current().graph.scan(how, value.node, value.own_shape))


def through_routine(
    routine: Routine,
    parts: Sequence[Operand],
    lengths: tuple[int, ...],
    spare: int = 0,
    constants: np.ndarray | None = None,
) -> Value:
    """The routine's room after it, along the last axis. It finds the parts there, end to end."""
    graph, outer = current().graph, broadcast_shape(*(each.shape[:-1] for each in parts))
    rows = common_rows(parts, len(outer) + 1)
    _refuse_replicates_last(rows, len(outer) + 1)
    room = sum(each.shape[-1] for each in parts) + spare
    room += -lengths[0] % _SORTED_TO * routine.sorts
    own = rows.own((*outer, room))
    layout, start = np.arange(prod(own)).reshape(own), 0
    filled: Node | Shape = own
    for part in parts:
        length = part.shape[-1]
        values = node_over(part, (*outer, length), rows)
        filled, start = (
            graph.put(filled, layout[..., start : start + length], values),
            start + length,
        )
    assert isinstance(filled, Node)
    given = [] if constants is None else [graph.constant(constants)]
    return Value(graph.call(routine, filled, lengths, *given), (*outer, room), rows)


def combined(how: Callable[[list[np.ndarray]], np.ndarray], parts: Sequence[Operand]) -> Value:
    """For what only moves the numbers of several arrays into one, as concatenation does."""
    graph = current().graph
    nodes, starts = _end_to_end([each.node for each in parts if isinstance(each, Value)])
    numbers = np.concatenate([[], *(_real(e).ravel() for e in parts if not isinstance(e, Value))])
    marked, taken = [], 0  # a constant is marked by -1, less its place among the numbers
    for each in parts:
        if isinstance(each, Value):
            marked.append(each.places() + starts[identity(each.node)])
        else:
            marked.append(-1 - taken - np.arange(each.size).reshape(each.shape))
            taken += each.size
    places = np.asarray(how(marked))
    if not (is_constant := places < 0).any():
        layout, rows = located(places)
    else:
        layout, rows = _located_among_constants(places, is_constant)
        values = np.where(is_constant, numbers[np.where(is_constant, -1 - places, 0)], 0)
        values = np.broadcast_to(_one_replicate(values, places.ndim, rows.axis), layout.shape)
        nodes.append(graph.constant(values[layout < 0]))
        layout[layout < 0] = sum(each.size for each in nodes[:-1]) + np.arange(nodes[-1].size)
    return Value(graph.gather(graph.join(nodes), layout), places.shape, rows)


def _end_to_end(nodes: list[Node]) -> tuple[list[Node], dict[Hashable, int]]:
    """Each once, and where it starts. Many slices of one array become one part."""
    distinct = {identity(node): node for node in nodes}
    groups: dict[Hashable, list[Node]] = defaultdict(list)
    for key, node in distinct.items():
        is_merged = isinstance(node, Gather) and len(distinct) > _FEW_PARTS
        groups[(node.operands[0],) if is_merged else key].append(node)
    parts, starts, start = [], {}, 0
    for first, *others in groups.values():
        for node in (first, *others):
            starts[identity(node)], start = start, start + node.size
        if others:
            places = [each.places.ravel() for each in (first, *others) if isinstance(each, Gather)]
            first = current().graph.gather(first.operands[0], np.concatenate(places))
        parts.append(first)
    return parts, starts


def _located_among_constants(
    places: np.ndarray, is_constant: np.ndarray
) -> tuple[np.ndarray, Rows]:
    """A constant may belong to any replicate, and stays negative."""
    rows = places[~is_constant] // SPAN
    if rows.min() == rows.max():
        return np.where(is_constant, -1, places % SPAN), Rows(row=int(rows[0]))
    for axis, length in enumerate(places.shape):
        if length == current().replicates:
            within = np.where(is_constant, -1, places - _starts(axis, places.ndim))
            if (within == within.take([0], axis)).all() and within.max() < SPAN:
                return within.take(0, axis), Rows(axis)
    raise Unfusable(_MIXES)


def _starts(axis: int, ndim: int) -> np.ndarray:
    return np.arange(0, current().replicates * SPAN, SPAN).reshape((-1,) + (1,) * (ndim - axis - 1))


def _with_last(node: Node, shape: Shape, axis: int) -> Node:
    if prod(shape[axis + 1 :]) == 1:
        return node
    return current().graph.gather(node, np.moveaxis(np.arange(node.size).reshape(shape), axis, -1))


def _refuse_replicates_last(rows: Rows, ndim: int) -> None:
    if rows.axis == ndim - 1:
        raise Unfusable(ACROSS_REPLICATES)


def _real(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise Unfusable(f"a constant of type {array.dtype}")
    return array


def _one_replicate(array: np.ndarray, ndim: int, axis: int | None) -> np.ndarray:
    """Of a constant that is to be broadcast to so many axes."""
    array = compact(_real(array))
    if axis is None or (axis := axis - ndim + array.ndim) < 0:
        return array
    first = array.take([0], axis)
    if not ((array == first) | ((array != array) & (first != first))).all():
        raise Unfusable(_DIFFERS)
    return first.squeeze(axis)

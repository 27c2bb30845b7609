"""An array with a row for each replicate, as a node and a map of where its numbers lie.

The map is a real array of the shape that the function sees, over a few make-believe replicates.
NumPy itself slices, turns and broadcasts it, so those behave exactly as NumPy's do.

A function may also take the rows one at a time. The graph makes each node only once, so the rows'
results turn out to be the same node, and they stack into an ordinary array again.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from quantab.compiler.graph.nodes import Graph, Node, Unfusable

REPLICATES = 3
MOST_VALUES = 2**20  # in one replicate's array: all the pairs of the largest sample
MOST_VECTORS = 64  # of one replicate, to be sorted or accumulated one after another

Axes: TypeAlias = int | Sequence[int] | None


@dataclass(frozen=True, eq=False)
class Value:
    graph: Graph
    node: Node
    places: np.ndarray  # replicate * node.size + the place in the node
    dtype: np.dtype[Any]  # as NumPy would have it; the kernel holds every kind as a float

    @classmethod
    def laid_out(
        cls, graph: Graph, node: Node, shape: tuple[int, ...], axis: int, dtype: Any
    ) -> "Value":
        """Each replicate has that shape, and the replicates lie along that axis."""
        places = np.arange(REPLICATES * node.size).reshape(REPLICATES, *shape)
        return cls(graph, node, np.moveaxis(places, 0, axis), np.dtype(dtype))

    @property
    def axis(self) -> int:
        """That of the replicates."""
        replicate, place = np.divmod(self.places, self.node.size)
        for axis in np.flatnonzero(np.equal(self.places.shape, REPLICATES)).tolist():
            ours, theirs = np.moveaxis(replicate, axis, -1), np.moveaxis(place, axis, -1)
            if (ours == np.arange(REPLICATES)).all() and (theirs == theirs[..., :1]).all():
                return axis
        raise Unfusable("an array that mixes the replicates, or holds none")

    @property
    def row(self) -> int | None:
        """The one replicate that it is taken from, if there is only one."""
        replicates = self.places // self.node.size
        is_one = replicates.size and replicates.min() == replicates.max()
        return int(replicates.min()) if is_one else None

    def for_every_row(self) -> "Value":
        """The same part of each replicate, along a new first axis."""
        starts = np.arange(REPLICATES) * self.node.size
        return self.rearranged(lambda places: np.add.outer(starts, places % self.node.size))

    def at(self, index: Any) -> "Value":
        return self.rearranged(lambda places: places[index])

    @property
    def layout(self) -> np.ndarray:
        """One replicate's places."""
        layout = np.asarray(self.places.take(0, self.axis))
        if not layout.size:
            raise Unfusable("an empty array")
        return layout

    def flat(self) -> Node:
        """One replicate's values in order. If they are all one scalar, they stay so."""
        return self.node if self.node.is_scalar else self.gathered(self.layout)

    def gathered(self, layout: np.ndarray) -> Node:
        parts, places = _parts_used([self.node], layout)
        return self.graph.gather(_joined(self.graph, parts), places)

    def rearranged(self, how: Callable[[np.ndarray], np.ndarray]) -> "Value":
        return Value(self.graph, self.node, np.asarray(how(self.places)), self.dtype)

    def own_axes(self, axes: Axes) -> tuple[int, ...]:
        """The same axes, counted within one replicate."""
        chosen = [] if axes is None else np.arange(self.places.ndim)[np.ravel(axes)].tolist()
        if axes is None or self.axis in chosen:
            raise Unfusable("an operation across the replicates (is axis=1 missing?)")
        return tuple(each - (each > self.axis) for each in chosen)


Operand: TypeAlias = Value | np.ndarray


def applied(operation: str, operands: Sequence[Operand], dtype: Any) -> Value:
    shape = np.broadcast_shapes(*(_shape(each) for each in operands))
    if np.prod(shape) > REPLICATES * MOST_VALUES:
        raise Unfusable(f"an array of over {MOST_VALUES:,} values for each replicate")
    if (row := _common_row(operands)) is not None:
        whole = [
            each.at((None,) * (len(shape) - each.places.ndim)).for_every_row()
            if isinstance(each, Value)
            else each
            for each in operands
        ]
        return applied(operation, whole, dtype).at(row)
    values = [_broadcast(each, shape) for each in operands if isinstance(each, Value)]
    graph, axis = values[0].graph, _common_axis(values)
    own_shape = shape[:axis] + shape[axis + 1 :]
    nodes = [
        _operand_node(each, shape)
        if isinstance(each, Value)
        else _constant(graph, each, shape, axis)
        for each in operands
    ]
    node = graph.apply(operation, *nodes)
    if node.is_scalar:  # however many times it was repeated
        return _broadcast(Value.laid_out(graph, node, (1,) * len(own_shape), axis, dtype), shape)
    return Value.laid_out(graph, node, own_shape, axis, dtype)


def reduced(how: str, value: Value, axes: Axes, keepdims: bool, dtype: Any) -> Value:
    if (row := value.row) is not None:
        shifted = np.arange(1, value.places.ndim + 1)[... if axes is None else np.ravel(axes)]
        if not shifted.size:
            return value
        return reduced(how, value.for_every_row(), shifted.tolist(), keepdims, dtype).at(row)
    own, layout = value.own_axes(axes), value.layout
    kept = [each for each in range(layout.ndim) if each not in own]
    shape = tuple(layout.shape[each] for each in kept)
    runs = value.gathered(layout.transpose(*kept, *own))
    node = value.graph.reduce(how, runs, int(np.prod(shape)) if np.prod(shape) > 1 else None)
    axis = value.axis - sum(each < value.axis for each in own)
    result = Value.laid_out(value.graph, node, shape, axis, dtype)
    assert axes is not None
    return result.rearranged(lambda places: np.expand_dims(places, axes)) if keepdims else result


def along(make: Callable[[Node], Node], value: Value, axis: int | None, dtype: Any) -> Value:
    """For what turns a whole vector into another, as sorting does."""
    if axis is None:
        value, axis = value.rearranged(np.ravel), 0
    if (row := value.row) is not None:
        return along(make, value.for_every_row(), axis % value.places.ndim + 1, dtype).at(row)
    (own,) = value.own_axes(axis)
    layout = np.moveaxis(value.layout, own, -1)
    vectors = layout.reshape(-1, layout.shape[-1])
    if len(vectors) > MOST_VECTORS:
        raise Unfusable(
            f"sorting, ranking or accumulating over {MOST_VECTORS} vectors of one replicate"
        )
    node = _joined(value.graph, [make(value.gathered(each)) for each in vectors])
    result = Value.laid_out(value.graph, node, layout.shape, 0, dtype)
    return result.rearranged(lambda places: np.moveaxis(places, [0, -1], [value.axis, axis]))


def combined(how: Callable[[list[np.ndarray]], np.ndarray], parts: Sequence[Operand]) -> Value:
    """For what only moves the numbers of several arrays into one, as concatenation does."""
    graph = next(each.graph for each in parts if isinstance(each, Value))
    nodes = [
        each.node if isinstance(each, Value) else _constant_node(graph, np.ravel(each))
        for each in parts
    ]
    starts = np.cumsum([0, *(each.size for each in nodes)])
    replicate = how(
        [
            each.places // each.node.size if isinstance(each, Value) else np.full(each.shape, -1)
            for each in parts
        ]
    )
    place = how([start + _places_in_node(each) for start, each in zip(starts, parts, strict=False)])
    if (row := _common_row(parts)) is not None:
        replicate = np.full_like(replicate, row)
    if (is_constant := replicate < 0).any():
        numbers = np.concatenate(
            [n.detail if n.kind == "constant" else np.zeros(n.size) for n in nodes]
        )
        # A constant has a copy for each replicate, and the first serves for all if they are alike.
        axis = _axis_of(replicate)
        first = np.where(is_constant, place.take([0], axis), place)
        if not np.array_equal(numbers[place], numbers[first], equal_nan=True):
            raise Unfusable("a constant array that differs between replicates")
        place = first
        replicate = np.where(is_constant, np.indices(place.shape, sparse=True)[axis], replicate)
    nodes, place = _parts_used(nodes, place)
    node, dtype = _joined(graph, nodes), np.result_type(*(each.dtype for each in parts))
    return Value(graph, node, np.asarray(replicate * node.size + place), dtype)


def _parts_used(nodes: list[Node], places: np.ndarray) -> tuple[list[Node], np.ndarray]:
    """Of nodes laid end to end, the parts that the places reach, each once, and the new places.

    So an array that is filled in a loop is put together once, and not at every step.
    """
    parts = [part for node in nodes for part in (node.inputs if node.kind == "join" else [node])]
    starts = np.cumsum([0, *(each.size for each in parts)])
    owners = np.searchsorted(starts, places, side="right") - 1
    alike: dict[Any, Node] = {}  # each row that is taken alone brings its own copy of a constant
    parts = [alike.setdefault(n.detail.tobytes() if n.kind == "constant" else n, n) for n in parts]
    used = list(dict.fromkeys(parts[each] for each in np.unique(owners))) or parts[:1]
    new_starts = dict(zip(used, np.cumsum([0, *(each.size for each in used)]), strict=False))
    shifts = np.array([new_starts.get(each, 0) for each in parts]) - starts[:-1]
    return used, np.asarray(places + shifts[owners])


def _joined(graph: Graph, parts: list[Node]) -> Node:
    return graph.join(parts) if len(parts) > 1 else parts[0]


def _common_row(operands: Sequence[Operand]) -> int | None:
    rows = {each.row for each in operands if isinstance(each, Value)}
    return rows.pop() if len(rows) == 1 else None


def _places_in_node(part: Operand) -> np.ndarray:
    if isinstance(part, Value):
        return part.places % part.node.size
    return np.arange(part.size).reshape(part.shape)


def _axis_of(replicate: np.ndarray) -> int:
    """Constants, marked -1, may belong to any replicate."""
    positions: Sequence[np.ndarray] = np.indices(replicate.shape, sparse=True)
    for axis, position in enumerate(positions):
        if position.size == REPLICATES and ((replicate == position) | (replicate < 0)).all():
            return axis
    raise Unfusable("an array that mixes the replicates")


def _operand_node(value: Value, shape: tuple[int, ...]) -> Node:
    layout = value.layout
    if not value.node.is_scalar and layout.size == 1 and np.prod(shape) > REPLICATES:
        return value.gathered(layout.reshape(()))  # a column that is broadcast, as x[:, :1] is
    return _broadcast(value, shape).flat()


def _constant(graph: Graph, array: np.ndarray, shape: tuple[int, ...], axis: int) -> Node:
    if array.ndim == 0 or array.dtype.kind not in "biuf":
        return _constant_node(graph, array)
    full = np.moveaxis(np.broadcast_to(array, shape), axis, 0)
    if not np.array_equal(full[1:], full[:-1], equal_nan=True):
        raise Unfusable("a constant array that differs between replicates")
    return graph.constant(full[0])


def _constant_node(graph: Graph, array: np.ndarray) -> Node:
    if array.dtype.kind not in "biuf":
        raise Unfusable(f"a constant of type {array.dtype}")
    return graph.constant(array)


def _common_axis(values: Sequence[Value]) -> int:
    if len(axes := {each.axis for each in values}) > 1:
        raise Unfusable("an operation across the replicates (is keepdims=True missing?)")
    return axes.pop()


def _broadcast(value: Value, shape: tuple[int, ...]) -> Value:
    return value.rearranged(lambda places: np.broadcast_to(places, shape))


def _shape(operand: Operand) -> tuple[int, ...]:
    return operand.places.shape if isinstance(operand, Value) else operand.shape

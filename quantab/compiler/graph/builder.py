"""Makes nodes, and makes each only once, however often the function asks for it."""

from collections.abc import Callable, Hashable, Sequence
from itertools import count
from math import prod
from typing import TypeVar, cast

import numpy as np

from quantab.compiler.graph.nodes import (
    Apply,
    Call,
    Carry,
    Constant,
    Draw,
    Gather,
    Join,
    Next,
    Node,
    Pick,
    Put,
    Reduce,
    Reduction,
    Repeat,
    Routine,
    Scan,
    Scatter,
    Shape,
    Store,
    Unfusable,
    compact,
)

MOST_NODES = 100_000
_COMMUTING = ("add", "multiply")

Made = TypeVar("Made", bound=Node)


class Graph:
    """Attributes:
    step: That of the nodes which are made next.
    scopes: One for each open loop. What is made in it is not found after it.
    guards: The masks under which nodes are being made, the narrowest last.
    before_making: Is called first, and may move to the next step.
    """

    def __init__(self) -> None:
        self.step = 0
        self.scopes: list[int | None] = [None]
        self.guards: tuple[Node, ...] = ()
        self._scopes: dict[Hashable, int] = {}
        self.before_making: Callable[[], None] = lambda: None
        self._made: dict[tuple[object, ...], Node] = {}
        self._serials = count(1)

    def constant(self, values: np.ndarray | float) -> Constant:
        """Equal constants stay apart, so that the source does not depend on their values."""
        flat = np.array(values, float).ravel()
        return Constant(np.shape(values), values=flat, serial=next(self._serials))

    def draw(self, node: Draw, law: Hashable) -> Draw:
        """Each draw of a function has a stream of its own, so only two functions can share one."""
        return self._make(node, law, node.stream, node.count, node.stride, node.size)

    def apply(self, operation: str, *operands: Node, shape: Shape | None = None) -> Node:
        largest = max(operands, key=lambda each: each.size)
        if shape is None or prod(shape) != largest.size:
            shape = largest.shape
        keys = tuple(map(identity, operands))
        node = Apply(shape, operands, operation=operation)
        return self._make(node, operation, frozenset(keys) if operation in _COMMUTING else keys)

    def gather(self, source: Node, places: np.ndarray) -> Node:
        if _is_whole(places, source):
            return source
        if isinstance(source, Gather):
            composed = np.asarray(source.places.flat[compact(places)])
            return self.gather(source.operands[0], np.broadcast_to(composed, places.shape))
        if isinstance(source, Constant) and places.size == 1:
            return self.constant(source.values[places.item()])
        if isinstance(source, Join) and (found := _in_one_part(source, places)):
            return self.gather(*found)
        node = Gather(places.shape, (source,), places=places)
        return self._make(node, identity(source), _key(places))

    def spread(self, node: Node, shape: Shape) -> Node:
        """One number, at every place. A node that has as many values already is left alone."""
        if node.size == prod(shape):
            return node
        return self.gather(node, np.broadcast_to(0, shape))

    def join(self, parts: Sequence[Node]) -> Node:
        if len(parts) == 1:
            return parts[0]
        node = Join((sum(each.size for each in parts),), tuple(parts))
        return self._make(node, *map(identity, parts))

    def reduce(self, how: Reduction, source: Node, shape: Shape) -> Node:
        """To that shape, each value of which comes from a run of the source's."""
        if (length := source.size // prod(shape)) == 1:
            return source
        node = Reduce(shape, (source,), how=how, length=length)
        return self._make(node, how, length, identity(source))

    def scan(self, how: Reduction, source: Node, shape: Shape) -> Node:
        if shape[-1] == 1:
            return source
        return self._make(Scan(shape, (source,), how=how), how, shape[-1], identity(source))

    def pick(self, source: Node, places: Node, shape: Shape) -> Node:
        if source.size == 1:
            return self.spread(source, shape)
        return self._make(Pick(shape, (source, places)), identity(source), identity(places))

    def put(self, base: Node | Shape, places: np.ndarray, values: Node) -> Node:
        """Given a shape for its base, it starts a new vector."""
        if not isinstance(base, Node):
            node = Put(base, (values,), base=None, places=places)
            return self._make(node, base, _key(places), identity(values))
        if _is_whole(places, base):
            return self.spread(values, places.shape)
        node = Put(base.shape, (values,), base=base, places=places)
        return self._make(node, identity(base), _key(places), identity(values))

    def scatter(self, base: Node, places: Node, values: Node) -> Node:
        node = Scatter(base.shape, (values, places), base=base)
        return self._make(node, *map(identity, node.inputs))

    def call(
        self, routine: Routine, rows: Node, lengths: tuple[int, ...], *constants: Constant
    ) -> Node:
        node = Call(rows.shape, constants, base=rows, routine=routine, lengths=lengths)
        return self._make(node, routine, lengths, *map(identity, node.inputs))

    def next_of(self, batch: Node) -> Node:
        return self._make(Next((), (batch,)), batch)

    def carry(self, first: Node, place: int) -> Carry:
        return self._make(Carry(first.shape, (first,)), place, self.scopes[-1])

    def store(self, carries: Sequence[Carry], values: Sequence[Node]) -> list[Store]:
        """Each value is put aside before any is stored, as it may be made of the others."""
        aside = [
            self.put(each.shape, np.arange(each.size).reshape(each.shape), each)
            if each.size > 1
            else self.apply("positive", each)
            for each in values
        ]
        return [
            self._make(Store(carry.shape, (value,), base=carry), carry, value)
            for carry, value in zip(carries, aside, strict=True)
        ]

    def repeat(self, node: Repeat, stores: Sequence[Store]) -> None:
        node = self._make(node, *node.operands)
        for each in stores:
            assert isinstance(each.base, Carry)
            if each.base.ends not in ((), (each, node)):
                raise Unfusable("two loops that start alike, and then part")
            each.base.ends = each, node

    def _make(self, node: Made, *key: Hashable) -> Made:
        self.before_making()
        for scope in reversed(self.scopes):
            if found := self._made.get((scope, type(node), key)):
                if found.guard and found.guard not in self.guards:
                    found.guard = None
                return cast(Made, found)
        if len(self._made) >= MOST_NODES:
            raise Unfusable(
                f"over {MOST_NODES:,} operations, as one long loop inside another makes"
            )
        node.step, node.serial = self.step, next(self._serials)
        node.guard = self.guards[-1] if self.guards else None
        self._made[self.scopes[-1], type(node), key] = node
        return node

    def scope(self, *key: Hashable) -> int:
        """A number for a loop's body, which is the same whenever that loop is traced."""
        return self._scopes.setdefault((self.scopes[-1], *key), len(self._scopes))


def identity(node: Node) -> Hashable:
    """The same for nodes that are known to hold the same values."""
    return node.values.tobytes() if isinstance(node, Constant) else node


def constant_values(node: Node) -> np.ndarray | None:
    """Flat, if they are known before the kernel runs."""
    if isinstance(node, Gather) and isinstance(source := node.operands[0], Constant):
        return np.ravel(source.values[node.places])
    return node.values if isinstance(node, Constant) else None


def _key(places: np.ndarray) -> Hashable:
    squeezed = places.squeeze()
    return squeezed.shape, compact(squeezed).shape, compact(squeezed).tobytes()


def _is_whole(places: np.ndarray, node: Node) -> bool:
    if places.size != node.size:
        return False
    return node.size == 1 or bool((places.ravel() == np.arange(node.size)).all())


def _in_one_part(join: Join, places: np.ndarray) -> tuple[Node, np.ndarray] | None:
    """So a column of stacked vectors is the vector itself, and the stack need never be made."""
    few, start = compact(places), 0
    least, most = few.min(), few.max()
    for part in join.operands:
        if start <= least and most < start + part.size:
            return part, np.broadcast_to(few - start, places.shape)
        start += part.size
    return None

"""What an array shares with its views, so that a write through any of them shows in all.

Each has a real array of places, of the shape that the function sees. NumPy itself slices, turns and
broadcasts that, so a view is a view just when NumPy's would be.
"""

import numpy as np

from quantab.compiler.graph.builder import identity
from quantab.compiler.graph.nodes import Node, Unfusable
from quantab.compiler.tracing.state import current
from quantab.compiler.tracing.values import (
    SPAN,
    Operand,
    Rows,
    Value,
    common_rows,
    located,
    node_over,
)


class Memory:
    """Attributes:
    version: Changes with every write.
    has_no_row_yet: It is a constant that one replicate or another is to fill.
    """

    def __init__(self, nodes: list[Node], contents: Value | np.ndarray) -> None:
        """A node for each replicate; and what it starts as, or the places that it is a copy of."""
        self._nodes, self._contents, self._is_copy = (
            nodes,
            contents,
            not isinstance(contents, Value),
        )
        self._twins, self._is_in_doubt = [self], False
        self.version, self.has_no_row_yet = 0, False
        self._mask, self._made = current().mask, next(current().clock)

    @classmethod
    def of(cls, value: Value) -> "Memory":
        return cls([value.node] * (current().uniform + 1), value)

    @property
    def places(self) -> np.ndarray:
        if isinstance(self._contents, Value):  # most results are never sliced or changed
            self._contents = self._contents.places()
        return self._contents

    def copy(self, places: np.ndarray) -> "Memory":
        self._check()
        return Memory(list(self._nodes), np.array(places))

    def may_be_shared_with(self, other: "Memory") -> None:
        """Whether NumPy shares them depends on how they lie in memory, which is not followed."""
        self._twins += [each for each in other._twins if each not in self._twins]
        for each in self._twins:
            each._twins = self._twins

    def read(self, places: np.ndarray) -> Value:
        layout, rows = located(places)
        return Value(current().graph.gather(self._node(rows), layout), places.shape, rows)

    def before_writing(self, new: Operand) -> None:
        """Gives each element a place of its own. Any views follow, as they look into `places`."""
        if self._is_copy:
            value = self.read(self.places)
            self._nodes, self._is_copy = [value.node] * len(self._nodes), False
            self.places[...] = value.places()
        if self.has_no_row_yet and isinstance(new, Value) and new.rows.row is not None:
            self._nodes = [self._nodes[self.places.flat[0] // SPAN]] * len(self._nodes)
            self.places[...] = self.places % SPAN + new.rows.row * SPAN
            self.has_no_row_yet = False

    def write(self, places: np.ndarray, new: Operand) -> None:
        layout, rows = located(places)
        values = node_over(new, places.shape, common_rows([new], places.ndim, rows))
        tracing, old = current(), self._node(rows)
        if tracing.mask and tracing.mask is not self._mask:  # the others keep what they have
            kept = tracing.graph.gather(old, layout)
            values = tracing.graph.apply("choose", tracing.mask.node, values, kept)
        for loop in tracing.rolling:
            if self._made < loop.began:
                loop.writes.setdefault((id(self), rows.row), (self, rows.row, old))
        self.set_node(rows.row, tracing.graph.put(old, layout, values))
        for twin in self._twins:
            if twin is not self:
                twin._is_in_doubt, twin.version = True, twin.version + 1
        self._twins = [self]

    def node_at(self, row: int | None) -> Node:
        return self._nodes[row or 0]

    def set_node(self, row: int | None, node: Node) -> None:
        """For that replicate, or for all."""
        if row is None:
            self._nodes = [node] * len(self._nodes)
        else:
            self._nodes[row] = node
        self.version += 1

    def _node(self, rows: Rows) -> Node:
        self._check()
        if rows.row is not None:
            return self._nodes[rows.row]
        if len(set(map(identity, self._nodes[:-2]))) > 1:
            raise Unfusable("an array that mixes the replicates, or treats them differently")
        return self._nodes[0]

    def _check(self) -> None:
        if self._is_in_doubt:
            raise Unfusable(
                "reading an array after a write to a reshaped, flattened or chosen one, which may "
                "or may not be a view of it (a .copy() of that can be compiled)"
            )

"""What a function does to one replicate: a graph of flat vectors of numbers.

Shapes end here. Every slice, reversal and broadcast is a `gather`, and every axis that is reduced
has been gathered to the end, so that the source has only one kind of loop to write.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

Kind = Literal[
    "sample",  # all the values that were drawn
    "constant",  # detail: the values
    "apply",  # detail: a key of operations.OPERATIONS
    "gather",  # detail: for each value, its place in the input
    "join",  # the inputs, end to end
    "reduce",  # detail: "sum", "prod", "min" or "max", over each of `size` equal runs
    "accumulate",  # detail: the same, keeping every partial result
    "routine",  # detail: a Routine
]


class Unfusable(Exception):
    """The function, or its law, cannot become a kernel. The message says why."""


@dataclass(frozen=True)
class Routine:
    """A function of the lane library that works in place, on a copy of the node's first input.

    It is called as name(Real* values, int n, the other inputs as Real* or const float*...).
    """

    name: str
    spare: int = 0  # further copies' worth of room that it uses
    header: str = "order.cuh"


@dataclass(frozen=True, eq=False)
class Node:
    kind: Kind
    size: int
    inputs: tuple["Node", ...] = ()
    detail: Any = None
    # One number whatever n is. A slice that happens to hold one is not, so that it shares a build.
    is_scalar: bool = False


class Graph:
    """Makes nodes, and makes each only once, however often the function asks for it."""

    def __init__(self, size: int) -> None:
        self._made: dict[Hashable, Node] = {}
        self.sample = Node("sample", size)

    def constant(self, values: np.ndarray | float) -> Node:
        flat = np.asarray(values, float).ravel()
        return Node("constant", flat.size, (), flat, is_scalar=np.ndim(values) == 0)

    def apply(self, operation: str, *inputs: Node) -> Node:
        size, is_scalar = max(each.size for each in inputs), all(each.is_scalar for each in inputs)
        return self._make(Node("apply", size, inputs, operation, is_scalar))

    def gather(self, source: Node, places: np.ndarray) -> Node:
        """If `places` has no axis, the result is a scalar."""
        flat, is_scalar = np.ravel(places), np.ndim(places) == 0
        if source.is_scalar == is_scalar and np.array_equal(flat, np.arange(source.size)):
            return source
        if source.kind == "gather":
            return self.gather(source.inputs[0], source.detail[places])
        return self._make(Node("gather", flat.size, (source,), flat, is_scalar))

    def join(self, parts: Sequence[Node]) -> Node:
        return self._make(Node("join", sum(each.size for each in parts), tuple(parts)))

    def reduce(self, how: str, source: Node, runs: int | None = None) -> Node:
        return self._make(Node("reduce", runs or 1, (source,), how, is_scalar=runs is None))

    def accumulate(self, how: str, source: Node) -> Node:
        return self._make(Node("accumulate", source.size, (source,), how))

    def routine(self, routine: Routine, *inputs: Node, size: int | None = None) -> Node:
        """Its results are the first `size` values, or else all."""
        return self._make(Node("routine", size or inputs[0].size, inputs, routine))

    def _make(self, node: Node) -> Node:
        detail = node.detail.tobytes() if node.kind == "gather" else node.detail
        inputs = tuple(
            each.detail.tobytes() if each.kind == "constant" else each for each in node.inputs
        )
        return self._made.setdefault((node.kind, node.size, inputs, detail, node.is_scalar), node)


def in_order(outputs: Sequence[Node]) -> list[Node]:
    """The nodes that the outputs need, each after its inputs."""
    done: dict[Node, None] = {}
    stack: list[tuple[Node | None, Iterator[Node]]] = [(None, iter(outputs))]
    while stack:
        node, inputs = stack[-1]
        if following := next((each for each in inputs if each not in done), None):
            stack.append((following, iter(following.inputs)))
        else:
            stack.pop()
            if node:
                done[node] = None
    return list(done)

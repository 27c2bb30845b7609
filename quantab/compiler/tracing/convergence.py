"""A loop's test, made fit for float32.

A tolerance such as 1e-10 is never met in float32. So an error that is small, and has stopped
falling, meets its tolerance too.
"""

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Apply, Constant, Gather, Node, Reduce

_SMALL = 1e-3
_LESS, _GREATER = ("less", "less_equal"), ("greater", "greater_equal")
_OPPOSITES = {"logical_and": "logical_or", "logical_or": "logical_and"}


class Leaving:
    """For the turns of one test."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._least: dict[tuple[int, ...], Node] = {}  # each error so far, by its place in the test

    def when(self, test: Node, truth: bool, place: tuple[int, ...] = ()) -> Node:
        """1 where the test has that truth value, and otherwise 0."""
        graph = self._graph
        if not _is_logical(test):
            return graph.apply("not_equal" if truth else "equal", test, graph.constant(0))
        if isinstance(test, Gather):
            return graph.gather(self.when(test.operands[0], truth, place), test.places)
        if isinstance(test, Reduce):
            each = self.when(test.operands[0], truth, place)
            return graph.reduce("min" if (test.how == "min") == truth else "max", each, test.shape)
        assert isinstance(test, Apply)
        if test.operation == "logical_not":
            return self.when(test.operands[0], not truth, place)
        if test.operation in _OPPOSITES:
            parts = (self.when(each, truth, (*place, k)) for k, each in enumerate(test.operands))
            return graph.apply(test.operation if truth else _OPPOSITES[test.operation], *parts)
        met = test if truth else graph.apply("logical_not", test)
        error, tolerance = test.operands[:: 1 if (test.operation in _LESS) == truth else -1]
        if isinstance(error, Constant):
            return met
        least = self._least.get(place)
        if not least or least.size != error.size:
            self._least[place] = error
            return met
        self._least[place] = graph.apply("fmin", least, error)
        stalled = graph.apply("less_equal", least, error)
        for low, high in ((graph.constant(0), tolerance), (error, graph.constant(_SMALL))):
            stalled = graph.apply("logical_and", stalled, graph.apply("less", low, high))
        return graph.apply("logical_or", met, stalled)


def _is_logical(node: Node) -> bool:
    if isinstance(node, Gather) or (isinstance(node, Reduce) and node.how in ("min", "max")):
        return _is_logical(node.operands[0])
    kinds = (*_LESS, *_GREATER, *_OPPOSITES, "logical_not")
    return isinstance(node, Apply) and node.operation in kinds

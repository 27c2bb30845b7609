"""A loop's test, made fit for float32.

A tolerance such as 1e-10 is never met in float32. So an error that is small for the sample's scale,
and has stopped falling, meets its tolerance too.
"""

from collections.abc import Hashable, Sequence
from functools import partial, reduce

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Apply, Constant, Gather, Node, Reduce
from quantab.compiler.tracing.state import Tracing

_SMALL, _LEAST_SCALE, _ROUNDING = 1e-3, 1e-2, 4e-7
_LARGEST_TOLERANCE = 1e-2
_DEEPEST = 3  # that a tolerance is looked for, as in tol * (1 + abs(x))
_LESS, _GREATER = ("less", "less_equal"), ("greater", "greater_equal")
_KEEP_IT_SMALL = "multiply", "add", "maximum"
_CHOICES = "where", "choose"
_OPPOSITES = {"logical_and": "logical_or", "logical_or": "logical_and"}


class Leaving:
    """For the tests of one loop.

    Attributes:
        has_a_tolerance: Whether it is a test of convergence, and not a rule for when to stop.
        least: Each error so far, by its test and its place in that.
    """

    def __init__(self, tracing: Tracing) -> None:
        self._graph, self._samples, self.has_a_tolerance = tracing.graph, tracing.samples, False
        self.least: dict[Hashable, Node] = {}
        self._known: dict[tuple[Node, bool], Node] = {}  # a test may hold those of earlier turns

    def remember(self, least: dict[Hashable, Node]) -> None:
        """Goes back to the start of a turn."""
        self.least, self._known = dict(least), {}

    def when(self, test: Node, truth: bool, place: tuple[Hashable, ...]) -> Node:
        """1 where the test has that truth value, and otherwise 0."""
        if (test, truth) not in self._known:
            self._known[test, truth] = self._when(test, truth, place)
        return self._known[test, truth]

    def _when(self, test: Node, truth: bool, place: tuple[Hashable, ...]) -> Node:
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
        if test.operation in _CHOICES:
            choice, *ways = test.operands
            ways = [self.when(each, truth, (*place, k)) for k, each in enumerate(ways)]
            return graph.apply(test.operation, choice, *ways)
        if test.operation in _OPPOSITES:
            parts = (self.when(each, truth, (*place, k)) for k, each in enumerate(test.operands))
            return graph.apply(test.operation if truth else _OPPOSITES[test.operation], *parts)
        met = test if truth else graph.apply("logical_not", test)
        error, tolerance = test.operands[:: 1 if (test.operation in _LESS) == truth else -1]
        if isinstance(error, Constant) or not _is_a_tolerance(tolerance):
            return met
        self.has_a_tolerance = True
        least = self.least.get(place)
        if not least or least.size != error.size:
            self.least[place] = error
            return met
        self.least[place] = graph.apply("fmin", least, error)
        is_small = graph.apply("less", error, _small_error(graph, self._samples))
        stalled = graph.apply("logical_and", graph.apply("less_equal", least, error), is_small)
        return graph.apply("logical_or", met, stalled)


def _small_error(graph: Graph, samples: Sequence[Node]) -> Node:
    """Less for a sample of small numbers, and never below the rounding of large ones."""

    def times(factor: float, node: Node) -> Node:
        return graph.apply("multiply", graph.constant(factor), node)

    totals = (graph.reduce("sum", graph.apply("absolute", each), ()) for each in samples)
    total = reduce(partial(graph.apply, "add"), totals) if samples else graph.constant(1)
    mean = times(1 / (sum(each.size for each in samples) or 1), total)
    scale = graph.apply("fmax", mean, graph.constant(_LEAST_SCALE))
    small = times(_SMALL, graph.apply("fmin", scale, graph.constant(1)))
    return graph.apply("fmax", small, times(_ROUNDING, scale))


def _is_a_tolerance(node: Node, depth: int = 0) -> bool:
    if isinstance(node, Constant):
        return bool(((node.values > 0) & (node.values <= _LARGEST_TOLERANCE)).all())
    is_made_of = isinstance(node, Gather) or getattr(node, "operation", "") in _KEEP_IT_SMALL
    inside = node.operands if is_made_of and depth < _DEEPEST else ()
    return any(_is_a_tolerance(each, depth + 1) for each in inside)


def _is_logical(node: Node) -> bool:
    if isinstance(node, Apply) and node.operation in _CHOICES:
        return _is_logical(node.operands[1])
    if isinstance(node, Gather) or (isinstance(node, Reduce) and node.how in ("min", "max")):
        return _is_logical(node.operands[0])
    kinds = (*_LESS, *_GREATER, *_OPPOSITES, "logical_not")
    return isinstance(node, Apply) and node.operation in kinds

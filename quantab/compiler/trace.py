"""Calls functions on stand-ins, and says which operation, on which line, could not be followed."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from traceback import walk_tb
from typing import Any, NamedTuple, TypeVar

import numpy as np

from quantab.compiler.draws.streams import TracedStreams
from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Shape, Unfusable, needed_by
from quantab.compiler.laws import Normal
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.samples import Drawn
from quantab.compiler.tracing.frames import at_line, is_written_by_user
from quantab.compiler.tracing.loops import MOST_TURNS, after_the_loops
from quantab.compiler.tracing.state import CURRENT, Again, Lessons, Located, Tracing
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import Rows, Value

Made = TypeVar("Made")
_NORMAL = Normal()

# Counts of make-believe replicates. The next is tried if tracing fails, as another axis of an
# array that the function fills may have that length.
_REPLICATES = (3, 7, 11)
_COUNTS_TURNS = (
    "a loop whose count of turns is used after it (a count that is kept in an array, as by "
    "turns += ~done, can be fused)"
)


class _Samples(NamedTuple):
    """What the samplers have left in a graph."""

    arrays: list[tuple[Node, Shape, Any]]  # with one replicate's shape, and NumPy's type
    conditions_met: Node | None


def trace(
    functions: Sequence[Callable[..., Any]], shapes: Sequence[int | Shape], laws: Any = _NORMAL
) -> list[Node]:
    """Each function must give a number or a vector for each replicate, or a dict of such."""
    calls = [_Call() for _ in range(len(functions) + 1)]
    in_one_graph = partial(_in_one_graph, functions, Drawn.of(shapes, laws), calls)
    outputs = in_one_graph(MOST_TURNS)
    if (done := after_the_loops(needed_by(outputs))) and (
        done != after_the_loops(needed_by(in_one_graph(most_turns=2)))
    ):
        raise Unfusable(_COUNTS_TURNS)
    return outputs


def _in_one_graph(
    functions: Sequence[Callable[..., Any]], drawn: Drawn, calls: list["_Call"], most_turns: int
) -> list[Node]:
    while True:
        graph = Graph()
        try:
            samples = calls[0].made(graph, most_turns, partial(_samples, drawn))
            return [
                node
                for function, call in zip(functions, calls[1:], strict=True)
                for node in call.made(graph, most_turns, partial(_results, function, samples))
            ]
        except Again:
            continue


@dataclass
class _Call:
    """Of a function, or of the samplers. It is made again for as long as it learns something."""

    lessons: Lessons = field(default_factory=Lessons)
    attempt: int = 0

    def made(self, graph: Graph, most_turns: int, work: Callable[[Tracing], Made]) -> Made:
        replicates = _REPLICATES[self.attempt]
        tracing = Tracing(graph, sys._getframe(), replicates, self.lessons, most_turns)
        token = CURRENT.set(tracing)
        try:
            with np.errstate(all="ignore"):
                return work(tracing)
        except Exception as error:  # one of the function's own is raised when it runs unfused
            if tracing.loops and not isinstance(error, Unfusable):  # it may have run out of turns
                tracing.loops[-1].note_running_out()
            if self.lessons.filled and self.attempt + 1 < len(_REPLICATES):
                self.attempt, self.lessons = self.attempt + 1, Lessons()
                raise Again from error
            if isinstance(error, Located):
                raise
            what = str(error) if isinstance(error, Unfusable) else f"this use of an array ({error})"
            raise Unfusable(f"{what}{_users_line(error)}") from error
        finally:
            CURRENT.reset(token)


def _samples(drawn: Drawn, tracing: Tracing) -> _Samples:
    arrays = drawn.samples(TracedStreams())
    for loop in tracing.loops:
        loop.check_still_open([])
    if not all(isinstance(each, Traced) and each.value.rows == Rows(row=0) for each in arrays):
        raise Unfusable("a sample that is not made from the draws of its rng")
    found = [(each.value.node, each.shape[1:], each.dtype) for each in arrays]
    return _Samples(found, tracing.conditions.all_met)


def _results(function: Callable[..., Any], samples: _Samples, tracing: Tracing) -> list[Node]:
    tracing.samples = [node for node, _, _ in samples.arrays]
    if samples.conditions_met:
        tracing.require(samples.conditions_met)
    arrays = (
        Traced.of(Value(node, (tracing.replicates, *shape), Rows(0)), dtype)
        for node, shape, dtype in samples.arrays
    )
    given = Namespaces().stand_in(function)(*arrays)
    results = list(map(as_array, given.values() if isinstance(given, dict) else [given]))
    for loop in tracing.loops:
        loop.check_still_open([])
    return [_output(tracing, each) for each in results]


def _output(tracing: Tracing, result: Any) -> Node:
    graph = tracing.graph
    if isinstance(result, Traced) and result.value.rows.row == tracing.pooled:
        raise tracing.misused_pooling()
    if not isinstance(result, Traced) and tracing.has_left_a_loop:
        raise Unfusable(_COUNTS_TURNS)
    if not isinstance(result, Traced) or result.value.rows != Rows(0) or result.ndim > 2:
        raise Unfusable("a result that is not one number for each replicate, made from its sample")
    if met := tracing.conditions.all_met:
        return graph.apply("where", met, result.value.node, graph.constant(np.nan))
    return result.value.node


def _users_line(error: Exception) -> str:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in places if is_written_by_user(each[0])]
    return at_line(*own[-1]) if own else ""

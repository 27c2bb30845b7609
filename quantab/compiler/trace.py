"""Calls functions on stand-ins, and says which operation, on which line, could not be followed."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from traceback import walk_tb
from typing import Any

import numpy as np

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Unfusable, needed_by
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.samples import Part, parted, parts_of, size_of
from quantab.compiler.tracing.frames import at_line, is_written_by_user
from quantab.compiler.tracing.loops import MOST_TURNS, after_the_loops
from quantab.compiler.tracing.state import CURRENT, Again, Lessons, Located, Tracing
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import Rows, Value

# Counts of make-believe replicates. The next is tried if tracing fails, as another axis of an
# array that the function fills may have that length.
_REPLICATES = (3, 7, 11)
_COUNTS_TURNS = (
    "a loop whose count of turns is used after it (a count that is kept in an array, as by "
    "turns += ~done, can be fused)"
)


def trace(
    functions: Sequence[Callable[..., Any]], samples: Sequence[int | Part], dtype: Any = float
) -> list[Node]:
    """Each function must give one number for each replicate, or a dict of such."""
    calls = [_Call(each, parts_of(samples), dtype) for each in functions]
    outputs = _in_one_graph(calls, MOST_TURNS)
    if (done := after_the_loops(needed_by(outputs))) and (
        done != after_the_loops(needed_by(_in_one_graph(calls, most_turns=2)))
    ):
        raise Unfusable(_COUNTS_TURNS)
    return outputs


def _in_one_graph(calls: list["_Call"], most_turns: int) -> list[Node]:
    while True:
        graph = Graph(size_of(calls[0].parts))
        try:
            return [node for call in calls for node in call.outputs(graph, most_turns)]
        except Again:
            continue


@dataclass
class _Call:
    function: Callable[..., Any]
    parts: Sequence[Part]
    dtype: Any
    lessons: Lessons = field(default_factory=Lessons)
    attempt: int = 0

    def outputs(self, graph: Graph, most_turns: int) -> list[Node]:
        replicates = _REPLICATES[self.attempt]
        tracing = Tracing(graph, sys._getframe(), replicates, self.lessons, most_turns)
        token = CURRENT.set(tracing)
        try:
            with np.errstate(all="ignore"):
                return self._results(tracing)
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

    def _results(self, tracing: Tracing) -> list[Node]:
        shape = tracing.replicates, size_of(self.parts)
        drawn = Traced.of(Value(tracing.graph.sample, shape, Rows(0)), self.dtype)
        given = Namespaces().stand_in(self.function)(*parted(drawn, self.parts))
        results = list(map(as_array, given.values() if isinstance(given, dict) else [given]))
        for loop in tracing.loops:
            loop.check_still_open([])
        return [_output(tracing, each) for each in results]


def _output(tracing: Tracing, result: Any) -> Node:
    graph, wanted = tracing.graph, ((tracing.replicates,), Rows(0))
    if isinstance(result, Traced) and result.value.rows.row == tracing.pooled:
        raise tracing.misused_pooling()
    if not isinstance(result, Traced) and tracing.has_left_a_loop:
        raise Unfusable(_COUNTS_TURNS)
    if not isinstance(result, Traced) or (result.shape, result.value.rows) != wanted:
        raise Unfusable("a result that is not one number for each replicate, made from its sample")
    if met := tracing.conditions.all_met:
        return graph.apply("where", met, result.value.node, graph.constant(np.nan))
    return result.value.node


def _users_line(error: Exception) -> str:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in places if is_written_by_user(each[0])]
    return at_line(*own[-1]) if own else ""

"""Calls functions on stand-ins, and says which operation, on which line, could not be followed."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from traceback import walk_tb
from typing import Any

import numpy as np

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Unfusable, needed_by
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.tracing.frames import at_line, is_followed
from quantab.compiler.tracing.loops import MOST_TURNS, after_the_loops
from quantab.compiler.tracing.state import CURRENT, Again, Lessons, Located, Tracing
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import Rows, Value

# Make-believe ones. An array that the function fills may have as many of something else.
_REPLICATES = (3, 7, 11)


def trace(
    functions: Sequence[Callable[..., Any]], sizes: Sequence[int], dtype: Any = float
) -> list[Node]:
    """Each function gets an array for each size, and must give one number for each replicate."""
    calls = [_Call(each, sizes, dtype) for each in functions]
    outputs = _in_one_graph(calls, MOST_TURNS)
    if (done := after_the_loops(needed_by(outputs))) and (
        done != after_the_loops(needed_by(_in_one_graph(calls, most_turns=2)))
    ):
        raise Unfusable(
            "a loop whose count of turns is used after it (a count that is kept in an array, as "
            "by turns += ~done, can be fused)"
        )
    return outputs


def _in_one_graph(calls: list["_Call"], most_turns: int) -> list[Node]:
    while True:
        graph = Graph(sum(calls[0].sizes))
        try:
            return [call.output(graph, most_turns) for call in calls]
        except Again:
            continue


@dataclass
class _Call:
    function: Callable[..., Any]
    sizes: Sequence[int]
    dtype: Any
    lessons: Lessons = field(default_factory=Lessons)
    attempt: int = 0

    def output(self, graph: Graph, most_turns: int) -> Node:
        replicates = _REPLICATES[self.attempt]
        tracing = Tracing(graph, sys._getframe(), replicates, self.lessons, most_turns)
        token = CURRENT.set(tracing)
        try:
            with np.errstate(all="ignore"):
                return self._result(tracing)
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

    def _result(self, tracing: Tracing) -> Node:
        graph, shape = tracing.graph, (tracing.replicates, sum(self.sizes))
        drawn = Traced.of(Value(graph.sample, shape, Rows(0)), self.dtype)
        samples = [drawn[:, a:b] for a, b in pairwise(accumulate(self.sizes, initial=0))]
        result = as_array(Namespaces().stand_in(self.function)(*samples))
        for loop in tracing.loops:
            loop.check_still_open([])
        if isinstance(result, Traced) and result.value.rows.row == tracing.pooled:
            raise tracing.misused_pooling()
        if not isinstance(result, Traced) or (result.shape, result.value.rows) != (
            shape[:1],
            Rows(0),
        ):
            raise Unfusable(
                "a result that is not one number for each replicate, made from its sample"
            )
        if met := tracing.conditions.all_met:
            return graph.apply("where", met, result.value.node, graph.constant(np.nan))
        return result.value.node


def _users_line(error: Exception) -> str:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in places if is_followed(each[0])]
    return at_line(*own[-1]) if own else ""

"""Calls functions on stand-ins, and says which operation, on which line, could not be followed."""

import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from traceback import walk_tb
from typing import Any, NamedTuple, TypeVar

import numpy as np

from quantab.compiler.control.paths import Ended
from quantab.compiler.draws.streams import TracedStreams
from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Shape, Unfusable
from quantab.compiler.laws import Normal
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.samples import Drawn
from quantab.compiler.tracing.frames import at_line, is_installed, is_written_by_user
from quantab.compiler.tracing.protocols import NeedsNumbers
from quantab.compiler.tracing.state import CURRENT, Again, Choice, Lessons, Located, Tracing
from quantab.compiler.tracing.traced import Traced, as_array
from quantab.compiler.tracing.values import Rows, Value, filled_like

Made = TypeVar("Made")
_NORMAL = Normal()

# Counts of make-believe replicates. The next is tried if tracing fails, as another axis of an
# array that the function fills may have that length.
_REPLICATES = (3, 7, 11)


class _Samples(NamedTuple):
    """What the samplers have left in a graph."""

    arrays: list[tuple[Node, Shape, Any]]  # with one replicate's shape, and NumPy's type
    conditions_met: Node | None


def trace(
    functions: Sequence[Callable[..., Any]], shapes: Sequence[int | Shape], laws: Any = _NORMAL
) -> list[Node]:
    """Each function must give a number or a vector for each replicate, or a dict of such."""
    drawn, calls = Drawn.of(shapes, laws), [_Call() for _ in range(len(functions) + 1)]
    while True:
        graph = Graph()
        with suppress(Again):
            samples, _ = calls[0].made(graph, partial(_samples, drawn))
            return [
                node
                for function, call in zip(functions, calls[1:], strict=True)
                for node in _in_every_case(graph, call, partial(_results, function, samples))
            ]


@dataclass
class _Call:
    """Of a function, or of the samplers. It is made again for as long as it learns something."""

    lessons: Lessons = field(default_factory=Lessons)
    attempt: int = 0

    def made(
        self, graph: Graph, work: Callable[[Tracing], Made], script: list[int] | None = None
    ) -> tuple[Made, list[Choice]]:
        tracing = Tracing(graph, sys._getframe(), _REPLICATES[self.attempt], self.lessons)
        tracing.script, token = script, CURRENT.set(tracing)
        try:
            with np.errstate(all="ignore"):
                made = work(tracing)
                for holds, otherwise in tracing.checks:
                    if not holds():
                        raise Located(otherwise)
                return made, tracing.choices
        except Ended:
            raise Unfusable("a function that raises an error, whatever the data") from None
        except Exception as error:  # one of the function's own is raised when it runs unfused
            if tracing.rolling:
                self.lessons.unrolled.add(tracing.rolling[-1].key)
                raise Again from error
            if self.lessons.filled and self.attempt + 1 < len(_REPLICATES):
                self.attempt, self.lessons = self.attempt + 1, Lessons(files=self.lessons.files)
                raise Again from error
            if isinstance(error, Located):
                raise
            raise Unfusable(f"{_cause(error)}{_users_line(error)}") from error
        finally:
            CURRENT.reset(token)


def _in_every_case(graph: Graph, call: _Call, work: Callable[[Tracing], list[Node]]) -> list[Node]:
    """Of the whole numbers that the data choose."""
    outputs, choices = call.made(graph, work, [])
    while unfinished := [k for k, each in enumerate(choices) if each.value < each.high]:
        script = [each.value for each in choices[: unfinished[-1] + 1]]
        further, choices = call.made(graph, work, [*script[:-1], script[-1] + 1])
        graph.before_making, graph.guards = lambda: None, ()
        tests = (graph.apply("equal", each.node, graph.constant(each.value)) for each in choices)
        is_case = reduce(partial(graph.apply, "logical_and"), tests)
        if [each.size for each in further] != [each.size for each in outputs]:
            raise Unfusable("a result whose length depends on the data")
        outputs = [
            graph.apply("choose", is_case, *pair) for pair in zip(further, outputs, strict=True)
        ]
    return outputs


def _samples(drawn: Drawn, tracing: Tracing) -> _Samples:
    arrays = drawn.samples(TracedStreams())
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
    results = map(as_array, given.values() if isinstance(given, dict) else [given])
    return [_output(tracing, each) for each in list(results)]


def _output(tracing: Tracing, result: Any) -> Node:
    graph = tracing.graph
    if isinstance(result, Traced) and result.value.rows.row == tracing.pooled:
        raise tracing.misused_pooling()
    if not isinstance(result, Traced) and tracing.choices:  # a constant, in this case
        result = Traced.of(filled_like((tracing.replicates,), Rows(0), result), float)
    if not isinstance(result, Traced) or result.value.rows != Rows(0) or result.ndim > 2:
        raise Unfusable("a result that is not one number for each replicate, made from its sample")
    if met := tracing.conditions.all_met:
        return graph.apply("choose", met, result.value.node, graph.constant(np.nan))
    return result.value.node


def _cause(error: Exception) -> str:
    """In a few words. Another library's message may run to pages, and speak of our stand-ins."""
    if isinstance(error, Unfusable) and not isinstance(error, NeedsNumbers):
        return str(error)
    frames = (frame for frame, _ in walk_tb(error.__traceback__))
    packages = [
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame in frames
        if is_installed(frame.f_code.co_filename)
    ]
    if foreign := [each for each in packages if each not in ("numpy", "scipy", "quantab")]:
        return f"a call to {foreign[0]}, which needs the numbers themselves"
    if isinstance(error, Unfusable):
        return str(error)
    if "Traced" in (said := str(error).strip().partition("\n")[0]) or len(said) > 120:
        return "a call that needs the numbers themselves"
    return f"this use of an array ({said})"


def _users_line(error: Exception) -> str:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in places if is_written_by_user(each[0])]
    own = [each for each in own if not is_installed(each[0])] or own
    return at_line(*own[-1]) if own else ""

"""Loops that end on a test of the data, which each replicate leaves for itself.

The function is told to stay, turn after turn, and at each test its variables are noted. At the last
turn it is told to leave, and each variable is given what it held when the replicate's test was met.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from numbers import Real
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from quantab.compiler.graph.builder import identity
from quantab.compiler.graph.nodes import Constant, Gather, Keep, Node, Unfusable
from quantab.compiler.tracing.branches import Branch, branch_at
from quantab.compiler.tracing.convergence import Leaving
from quantab.compiler.tracing.memory import Memory
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.state import Again, Conditions, Tracing, current
from quantab.compiler.tracing.traced import Traced, operand
from quantab.compiler.tracing.values import Operand, Value, filled_like

MOST_TURNS = 200
_FEW_TURNS = 20  # a longer loop is left a turn early, as its code may complain of the last
_DEEPEST = 3  # in lists, dicts and objects, that variables are looked for
_LONGEST = 64


class _Test(NamedTuple):
    step: int
    leaves: Node
    variables: dict[Hashable, Operand]
    conditions_met: Node


@stands_for("bool")
def _answer(test: Traced) -> bool:
    tracing, node = current(), test.value.node
    frame = tracing.frames()[0]
    branch = branch_at(frame.f_code, frame.f_lasti)
    if not branch or test.size > 1:
        raise Unfusable("an if that depends on the data (np.where, and a break, can be fused)")
    if branch.role == "guard":
        operation = "equal" if branch.truth else "not_equal"
        tracing.require(tracing.graph.apply(operation, node, tracing.graph.constant(0)))
        return not branch.truth
    loop = tracing.loops[-1] if tracing.loops else None
    if not loop or not loop.has(frame, branch):
        tracing.loops.append(loop := _Loop(tracing, frame, branch))
    return bool(loop.answer(branch, node))


class _Loop:
    def __init__(self, tracing: Tracing, frame: FrameType, branch: Branch) -> None:
        self._tracing, self._graph, self._frame = tracing, tracing.graph, frame
        self._key, self._lines = (frame.f_code, branch.loop), branch.lines
        self._tests: list[_Test] = []
        self._parts: dict[int, Node] = {}  # of the next test, by their instructions
        self._leaving: dict[Hashable, Leaving] = defaultdict(
            lambda: Leaving(self._graph, tracing.samples)
        )
        self._target: int | None = None
        self._outer_conditions = tracing.conditions

    def has(self, frame: FrameType, branch: Branch) -> bool:
        return frame is self._frame and branch.loop == self._key[1]

    def check_still_open(self, frames: Sequence[FrameType]) -> None:
        """A loop with a limit runs out. The next call knows the limit, and leaves in time."""
        if self._frame not in frames or self._frame.f_lineno not in self._lines:
            self.note_running_out()
            raise Unfusable("a loop whose end depends on both the data and a count, in this way")

    def note_running_out(self) -> None:
        turns, count = self._tracing.lessons.turns, len(self._tests)
        if not self._parts and 0 < count < turns.get(self._key, MOST_TURNS):
            turns[self._key] = count - (count > _FEW_TURNS)
            raise Again

    def answer(self, branch: Branch, test: Node) -> bool:
        at = self._frame.f_lasti
        if at in self._parts or (
            branch.role == "exit" and self._target not in (None, branch.target)
        ):
            raise Unfusable("a loop that the data can end in two ways")
        self._parts[at] = self._leaving[at].when(test, branch.truth)
        if branch.role == "part":
            return branch.truth
        self._target = branch.target
        self._note_test()
        tracing = self._tracing
        if len(self._tests) < min(
            tracing.lessons.turns.get(self._key, MOST_TURNS), tracing.most_turns
        ):
            return not branch.truth
        self._leave()
        return branch.truth

    def _note_test(self) -> None:
        tracing, graph, (leaves, *others) = self._tracing, self._graph, self._parts.values()
        for each in others:
            leaves = graph.apply("logical_and", leaves, each)
        variables = {}
        for name, held in self._variables():
            with suppress(Unfusable):  # such as an array that is being filled row by row
                variables[name] = operand(held)
        if not self._tests:
            graph.scopes.append((leaves, self._key))
            tracing.conditions = Conditions()
        met = tracing.conditions.all_met or graph.constant(1)
        self._tests.append(_Test(graph.step, leaves, variables, met))
        self._parts = {}
        tracing.next_step()

    def _leave(self) -> None:
        tracing, graph, last = self._tracing, self._graph, self._tests[-1].variables
        histories = {
            name: [_as_then(value, test.variables.get(name)) for test in self._tests]
            for name, value in last.items()
            if isinstance(value, Value)
        }
        histories = {name: h for name, h in histories.items() if len(set(map(identity, h))) > 1}
        histories["conditions"] = [test.conditions_met for test in self._tests]
        histories["left"] = [test.leaves for test in self._tests]
        kept = self._kept(histories)
        graph.scopes.pop()
        tracing.loops.pop()
        tracing.has_left_a_loop = True
        tracing.next_step()
        tracing.conditions = self._outer_conditions
        tracing.require(graph.apply("logical_and", kept.pop("left"), kept.pop("conditions")))

        def turns_with(name: Hashable) -> int:
            return sum(isinstance(test.variables.get(name), Value) for test in self._tests)

        held, shared = dict(self._variables()), dict[Memory, Memory]()
        memories = {name: held[name].memory for name in kept}
        for name in sorted(kept, key=turns_with):  # of two names for one array, the older decides
            value = held[name].value._replace(node=graph.apply("positive", kept[name]))
            held[name].become(value)
            shared.setdefault(memories[name], held[name].memory).may_be_shared_with(
                held[name].memory
            )

    def _kept(self, histories: dict[Hashable, list[Node]]) -> dict[Hashable, Node]:
        """The variable that says whether a replicate has left comes last, in each turn."""
        kept: dict[Hashable, Node] = {}
        loop = self._graph.scopes[-1]
        for turn, test in enumerate(self._tests):
            has_left = (kept["left"],) if turn else ()
            for name, history in histories.items():
                node = Keep(
                    history[-1].shape,
                    (history[turn], *has_left),
                    base=kept.get(name),
                    loop=loop,
                    is_exit=name == "left",
                    converges=any(each.has_a_tolerance for each in self._leaving.values()),
                    step=test.step,
                )
                kept[name] = self._graph.keep(node, name)
        return kept

    def _variables(self) -> Iterator[tuple[Hashable, Any]]:
        for depth, frame in enumerate(self._tracing.frames()):
            for name, held in dict(frame.f_locals).items():
                yield from _arrays_in((depth, name), held)


def _arrays_in(path: tuple[Hashable, ...], held: Any) -> Iterator[tuple[Hashable, Any]]:
    if isinstance(held, Traced | np.ndarray | Real):
        yield path, held
    elif len(path) - 2 < _DEEPEST and not callable(held):
        inside = held if isinstance(held, dict) else getattr(held, "__dict__", {})
        items = list(enumerate(held) if isinstance(held, list | tuple) else inside.items())
        for key, each in items if len(items) <= _LONGEST else ():
            yield from _arrays_in((*path, key), each)


def _as_then(now: Value, then: Operand | None) -> Node:
    """NaN for a turn in which the variable was not yet such an array."""
    if isinstance(then, Value) and (then.shape, then.rows) == (now.shape, now.rows):
        return then.node
    if isinstance(then, np.ndarray) and then.shape in ((), now.shape):
        with suppress(Unfusable):
            node = filled_like(now.shape, now.rows, then).node
            return node.operands[0] if then.shape == () and isinstance(node, Gather) else node
    return current().graph.constant(np.nan)


def after_the_loops(nodes: list[Node]) -> list[Any]:
    """What is done outside the loops' later turns, in a form that two traces can compare.

    Raises Unfusable if that takes anything from those turns but the variables that were kept.
    """
    steps = defaultdict(list)
    for node in nodes:
        if isinstance(node, Keep) and node.is_exit:
            steps[node.loop].append(node.step)
    turns = {loop: range(each[0] + 1, each[-1] + 1) for loop, each in steps.items()}
    first_end, done = min((each.stop for each in turns.values()), default=None), []
    for node in nodes if turns else ():
        for loop, within in turns.items():
            if node.step >= within.stop and any(
                _escapes(each, loop, within) for each in node.inputs
            ):
                raise Unfusable("a loop whose state is kept outside the function's own variables")
        in_a_loop = any(each.start - 1 <= node.step < each.stop for each in turns.values())
        if first_end and node.step >= first_end and not in_a_loop:
            constants = [identity(each) for each in node.inputs if isinstance(each, Constant)]
            places = node.places.tobytes() if isinstance(node, Gather) else None
            done.append(
                (type(node), node.shape, getattr(node, "operation", ""), places, *constants)
            )
    return done


def _escapes(node: Node, loop: Hashable, turns: range) -> bool:
    if isinstance(node, Gather) and node.size > 1:
        return _escapes(node.operands[0], loop, turns)
    return node.step in turns and not (isinstance(node, Keep) and node.loop == loop)

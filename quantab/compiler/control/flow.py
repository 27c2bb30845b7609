"""What a rewritten function calls, in place of its own `if`, `and`, `break` and so on."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NoReturn

import numpy as np

from quantab.compiler.control import loops, sequences
from quantab.compiler.control.paths import Arm, Ended, Join, Paths, Waiting
from quantab.compiler.graph.nodes import Node, Unfusable
from quantab.compiler.tracing.protocols import stands_for
from quantab.compiler.tracing.state import Again, current
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import Rows

_Exit = tuple[Hashable, bool] | None  # a test's place, and the answer by which it leaves a loop


@stands_for("bool")
def _in_plain_code(test: Traced) -> NoReturn:
    """The files of the functions that are running are rewritten, and the call is made again."""
    tracing = current()
    _node_of(test)
    running = [frame.f_code.co_filename for frame in tracing.frames()]  # the innermost first
    if files := set(running) - tracing.lessons.files:
        tracing.lessons.files |= files
        raise Again
    if running[:1] == ["<stdin>"]:
        raise Unfusable(
            "a test of the data in a function that was typed at the prompt "
            "(define it in a file or a notebook)"
        )
    raise Unfusable(
        "a test of the data in a comprehension, a generator, a class, a library, or a "
        "function with a finally or with no source file"
    )


def _node_of(test: Traced) -> tuple[Node, Rows]:
    if test.size > 1:
        raise Unfusable("an if on several values at once (np.where can be compiled)")
    return test.value.node, test.value.rows


class Flow(Paths):
    turn: object  # of a `while`, which has no variable of its own
    items = staticmethod(sequences.items)

    def join(self, label: str) -> Join:
        return Join(self, label)

    def arm(self) -> Arm:
        self._arm = Arm(self)
        return self._arm

    def takes(self, test: Any, way_out: _Exit = None) -> bool:
        """Whether the arm is to run. If the test is of the data, it runs for those that meet it."""
        join, arm = self.joins[-1], self._arm
        if isinstance(test, Traced):
            met, unmet = self._masks(test, way_out)
            join.rest, self.tracing.mask = Waiting(unmet, self.variables()), met
        elif test:
            join.has_taken_an_arm = True
        else:
            return False
        arm.is_running = True
        return True

    def is_open(self) -> bool:
        """Whether a later arm's test is still to be worked out."""
        return not self.joins[-1].has_taken_an_arm

    def stay_if(self, test: Any, site: Hashable) -> None:
        if isinstance(test, Traced):
            met, self.tracing.mask = self._masks(test, (site, False))
            self.wait_at("end")
            self.tracing.mask = met
        elif not test:
            self.jump("end")

    def _masks(self, test: Traced, way_out: _Exit) -> tuple[Any, Any]:
        """Of the running replicates that meet the test, and of the others."""
        (node, rows), tracing, truth = _node_of(test), self.tracing, True
        if way_out and (loop := self.innermost("break")):
            node, truth = loop.leaving.when(node, way_out[1], way_out[:1]), way_out[1]
        masks = (
            tracing.narrowed(each, rows)
            for each in (node, tracing.graph.apply("logical_not", node))
        )
        met, unmet = masks
        return (met, unmet) if truth else (unmet, met)

    def turns(self, items: Any, site: Hashable, use: str) -> Iterator[Any]:
        return loops.turns(self, items, site, use)

    def leave(self, result: Any) -> NoReturn:
        self.result = result
        self.jump("return")

    def fail(self) -> None:
        """Before a `raise`. The replicates that come to it have no value, unless all do."""
        if self.tracing.mask:
            self.tracing.require(self.tracing.graph.constant(0))
            raise Ended

    @classmethod
    def either(cls, test: Any, first: Callable[[], Any], second: Callable[[], Any]) -> Any:
        if not isinstance(test, Traced):
            return first() if test else second()
        flow = cls(None)
        with flow.join("if"):
            for each, work in ((test, first), (True, second)):
                with flow.arm():
                    flow.takes(each)
                    flow.result = work()
        return flow.result

    @classmethod
    def logical(cls, first: Any, second: Callable[[], Any], is_or: bool) -> Any:
        if not isinstance(first, Traced):
            return first if bool(first) == is_or else second()
        seconds = []

        def noted() -> Any:
            seconds.append(second())
            return seconds[0]

        found = cls.either(first, *[lambda: first, noted][:: 1 if is_or else -1])
        if seconds and found.dtype == bool:  # in this form, a test of convergence can be seen
            joined = first | seconds[0] if is_or else first & seconds[0]
            joined.is_pythons = found.is_pythons
            return joined
        return found

    @staticmethod
    def negated(value: Any) -> Any:
        if not isinstance(value, Traced):
            return not value
        found: Any = np.logical_not(value)
        found.is_pythons = True
        return found

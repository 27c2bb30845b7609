"""The ways through one call of a rewritten function, and the points at which they meet again.

One path runs at a time, for the replicates in the tracer's mask. A path that jumps, or comes to
the end of its arm, leaves its variables at a `Join`, which merges them with those of the others.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from types import CellType, TracebackType
from typing import Any, NamedTuple, NoReturn

from quantab.compiler.control.convergence import Leaving
from quantab.compiler.control.variables import UNBOUND, Held, frozen, merged, thawed
from quantab.compiler.tracing.state import Mask, current


class Ended(BaseException):
    """The path that was running has stopped. It is no Exception, so that no user catches it."""


class Waiting(NamedTuple):
    mask: Mask | None
    variables: Held


class Paths:
    def __init__(self, naming: Callable[[], Any] | None) -> None:
        """It reaches the function's variables as the cells of a lambda that names them all."""
        self._cells: tuple[CellType, ...] = getattr(naming, "__closure__", None) or ()
        self.tracing, self.joins, self.result = current(), list[Join](), UNBOUND

    def variables(self) -> Held:
        result = self.result if isinstance(self.result, Iterator) else frozen(self.result)
        items: dict[Hashable, Any] = {"result": result}
        if rng := self.tracing.generator:
            items["draws"] = rng.progress
        for place, cell in enumerate(self._cells):
            try:
                items[place] = frozen(cell.cell_contents)
            except ValueError:
                items[place] = UNBOUND
        return Held(None, items)

    def resume(self, path: Waiting) -> None:
        items, self.tracing.mask = path.variables.items, path.mask
        self.result = thawed(items["result"])
        if "draws" in items:
            self.tracing.generator.progress = items["draws"]
        for place, cell in enumerate(self._cells):
            if items[place] is UNBOUND:
                with suppress(ValueError):
                    del cell.cell_contents
            else:
                cell.cell_contents = thawed(items[place])

    def innermost(self, label: str) -> "Join | None":
        return next((each for each in reversed(self.joins) if each.label == label), None)

    def wait_at(self, label: str) -> None:
        """The running path goes to the nearest join of that kind, past any that lie within it."""
        for join in reversed(self.joins):
            if join.label == label:
                return join.receive(Waiting(self.tracing.mask, self.variables()))
            join.is_bypassed = True
        raise AssertionError(label)

    def jump(self, label: str) -> NoReturn:
        self.wait_at(label)
        raise Ended


class Join:
    """The end of a block. The function goes on from it with all the paths that have come.

    Attributes:
        is_bypassed: Whether some replicates of its first mask have gone on to a later join.
        rest: In an `if`, the path that has taken no arm yet.
        leaving: In a loop, what its tests of convergence remember.
    """

    def __init__(self, paths: Paths, label: str) -> None:
        self._paths, self.label, self.first_mask = paths, label, paths.tracing.mask
        self.waiting: Waiting | None = None
        self.rest: Waiting | None = None
        self.is_bypassed = self.has_taken_an_arm = False
        self.leaving = Leaving(paths.tracing)

    def receive(self, path: Waiting) -> None:
        if (earlier := self.waiting) and path.mask and earlier.mask:
            variables = merged(path.mask, path.variables, earlier.variables)
            either = self._paths.tracing.graph.apply(
                "logical_or", earlier.mask.node, path.mask.node
            )
            path = Waiting(Mask.within(self.first_mask, either, path.mask.rows), variables)
        self.waiting = path

    def __enter__(self) -> None:
        self._paths.joins.append(self)

    def __exit__(self, kind: type | None, _: object, __: TracebackType | None) -> bool:
        paths = self._paths
        if kind is None and self.waiting and not (self.label == "if" and self.rest):
            paths.wait_at(self.label)
        paths.joins.pop()
        if kind not in (None, Ended):
            return False
        if self.waiting:
            paths.resume(self.waiting)
        elif kind or self.rest:
            raise Ended
        if not self.is_bypassed:
            paths.tracing.mask = self.first_mask
        return True


class Arm:
    """Of an `if`. Once a test has been of the data, each arm starts from the same variables."""

    def __init__(self, paths: Paths) -> None:
        self._paths, self._join = paths, paths.joins[-1]

    def __enter__(self) -> None:
        if self._join.rest and not self._join.has_taken_an_arm:
            self._paths.resume(self._join.rest)
        self.is_running = False

    def __exit__(self, kind: type | None, _: object, __: TracebackType | None) -> bool:
        if kind is None and self.is_running and self._join.rest:
            self._paths.wait_at("if")
        return kind is Ended and self._join.rest is not None

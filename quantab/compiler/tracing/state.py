"""One call of a function on stand-ins. A call that learns something new is made again."""

from collections.abc import Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Unfusable
from quantab.compiler.tracing.frames import Site, at_line, site_of, users_frames

CURRENT: ContextVar["Tracing"] = ContextVar("tracing")
ACROSS_REPLICATES = "an operation across the replicates (is axis=1 missing?)"


class Again(BaseException):
    """The lessons have changed. It is no Exception, so that the user's code does not catch it."""


class Located(Unfusable):
    """Its message names the line already."""


@dataclass
class Lessons:
    """What earlier calls of the function showed."""

    filled: set[Site] = field(default_factory=set)  # make arrays that samples' values are put in
    turns: dict[Hashable, int] = field(default_factory=dict)  # the most that a loop can take


@dataclass
class Conditions:
    """Those without which a replicate has no value, as where NumPy would raise an error."""

    all_met: Node | None = None
    seen: set[Node] = field(default_factory=set)


class Tracing:
    """Attributes:
    replicates: How many make-believe ones the function is given.
    loops: Those that are open, and may be cut short: see loops.py.
    samples: Those that the function is given; none for a sampler.
    last_row: The replicate that was last taken by itself.
    """

    def __init__(
        self, graph: Graph, root: FrameType, replicates: int, lessons: Lessons, most_turns: int
    ) -> None:
        self.graph, self.replicates, self.lessons = graph, replicates, lessons
        self.most_turns, self.conditions, self.last_row = most_turns, Conditions(), 0
        self.loops: list[Any] = []
        self.samples: list[Node] = []
        self.has_left_a_loop = False
        self._root, self._pooled_at = root, ""
        self._sites: set[tuple[Site, ...]] = set()  # of this step
        self._operation: FrameType | None = None
        graph.before_making = self._note_operation

    @property
    def pooled(self) -> int:
        """The row of what is reduced across the replicates, which only a loop's test may use."""
        return self.replicates

    def frames(self) -> list[FrameType]:
        return users_frames(self._root)[0]

    def next_step(self) -> None:
        self.graph.step += 1
        self._sites.clear()

    def require(self, condition: Node) -> None:
        conditions = self.conditions
        if condition not in conditions.seen:
            conditions.seen.add(condition)
            if conditions.all_met:
                condition = self.graph.apply("logical_and", conditions.all_met, condition)
            conditions.all_met = condition

    def note_pooling(self) -> None:
        for frame in self.frames()[:1]:
            self._pooled_at = at_line(frame.f_code.co_filename, frame.f_lineno)

    def misused_pooling(self) -> Unfusable:
        return Located(ACROSS_REPLICATES + self._pooled_at)

    def _note_operation(self) -> None:
        """The same operation at the same place again is the next turn of a Python loop."""
        frames, operation = users_frames(self._root)
        if operation is self._operation:
            return
        self._operation = operation
        for loop in self.loops:
            loop.check_still_open(frames)
        if (site := tuple(map(site_of, frames))) in self._sites:
            self.next_step()
        self._sites.add(site)


def current() -> Tracing:
    return CURRENT.get()

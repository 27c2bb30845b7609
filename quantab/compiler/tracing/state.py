"""One call of a function on stand-ins. A call that learns something new is made again."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from types import FrameType
from typing import Any, NamedTuple

from quantab.compiler.graph.builder import Graph
from quantab.compiler.graph.nodes import Node, Unfusable
from quantab.compiler.tracing.frames import Site, at_line, is_written_by_user, site_of, users_frames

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
    files: set[str] = field(default_factory=set)  # whose functions test the data
    unrolled: set[Hashable] = field(default_factory=set)  # loops of which every turn is traced


@dataclass
class Conditions:
    """Those without which a replicate has no value, as where NumPy would raise an error."""

    all_met: Node | None = None
    seen: set[Node] = field(default_factory=set)
    at_loops: dict[Hashable, Node | None] = field(default_factory=dict)  # when each was first met


@dataclass(frozen=True, eq=False)
class Mask:
    """The replicates that have come the way that is being traced."""

    node: Node
    rows: Any  # of the test that made it
    guards: tuple[Node, ...]  # the masks that it lies within, and then itself

    @classmethod
    def within(cls, outer: "Mask | None", node: Node, rows: Any) -> "Mask":
        return cls(node, rows, (*(outer.guards if outer else ()), node))


@dataclass
class Rolling:
    """A loop whose body is being traced for all its further turns."""

    key: Hashable
    began: int  # by the tracer's clock
    strides: dict[Hashable, int]  # the draws of each kind in a turn
    writes: dict[Hashable, Any] = field(default_factory=dict)  # to older arrays: what they held


class Choice(NamedTuple):
    """A whole number that is taken to have one of its values."""

    node: Node
    value: int
    low: int
    high: int


class Tracing:
    """Attributes:
    replicates: How many make-believe ones the function is given.
    samples: Those that the function is given; none for a sampler.
    generator: The one that it is given, if any.
    last_row: The replicate that was last taken by itself.
    script: The values for its first choices; None if it may make none.
    spans: Bounds on the values of some nodes, given those choices.
    """

    def __init__(self, graph: Graph, root: FrameType, replicates: int, lessons: Lessons) -> None:
        self.graph, self.replicates, self.lessons = graph, replicates, lessons
        self.conditions, self.last_row, self.clock = Conditions(), 0, count()
        self.samples: list[Node] = []
        self.generator: Any = None
        self.rolling: list[Rolling] = []
        self.script: list[int] | None = None
        self.choices: list[Choice] = []
        self.spans: dict[Node, tuple[float, float]] = {}
        self.checks: list[tuple[Callable[[], bool], str]] = []
        self._root, self._pooled_at = root, ""
        self._sites: set[tuple[Site, ...]] = set()  # of this step
        self._operation: FrameType | None = None
        self.mask, graph.before_making = None, self._note_operation

    @property
    def pooled(self) -> int:
        """The row of what is reduced across the replicates, which only a test may use."""
        return self.replicates

    @property
    def uniform(self) -> int:
        """The row of what is the same for them all, such as a count of turns."""
        return self.replicates + 1

    @property
    def mask(self) -> Mask | None:
        return self._mask

    @mask.setter
    def mask(self, mask: Mask | None) -> None:
        self._mask, self.graph.guards = mask, mask.guards if mask else ()

    def narrowed(self, test: Node, rows: Any) -> Mask:
        """To those that meet a test."""
        if self.mask:
            test = self.graph.apply("logical_and", self.mask.node, test)
            rows = self.mask.rows if rows.row == self.uniform else rows
        return Mask.within(self.mask, test, rows)

    def frames(self) -> list[FrameType]:
        return users_frames(self._root)[0]

    def next_step(self) -> None:
        self.graph.step += 1
        self._sites.clear()

    def require(self, condition: Node) -> None:
        """Of the replicates in the mask."""
        conditions, graph = self.conditions, self.graph
        if self.mask:
            condition = graph.apply("choose", self.mask.node, condition, graph.constant(1))
        if condition not in conditions.seen:
            conditions.seen.add(condition)
            if conditions.all_met:
                condition = graph.apply("logical_and", conditions.all_met, condition)
            conditions.all_met = condition

    def check_at_end(self, holds: Callable[[], bool], otherwise: str) -> None:
        self.checks.append((holds, otherwise + self._line()))

    def _line(self) -> str:
        frames = (each for each in self.frames() if is_written_by_user(each.f_code.co_filename))
        return next((at_line(each.f_code.co_filename, each.f_lineno) for each in frames), "")

    def note_pooling(self) -> None:
        self._pooled_at = self._line()

    def misused_pooling(self) -> Unfusable:
        return Located(ACROSS_REPLICATES + self._pooled_at)

    def _note_operation(self) -> None:
        """The same operation at the same place again is the next turn of a Python loop."""
        frames, operation = users_frames(self._root)
        if operation is self._operation:
            return
        self._operation = operation
        if (site := tuple(map(site_of, frames))) in self._sites:
            self.next_step()
        self._sites.add(site)


def current() -> Tracing:
    return CURRENT.get()

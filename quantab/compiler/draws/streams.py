"""Where a generator's values come from: the nodes of a graph, or NumPy's copy of those.

A stream is a number that chooses a key. Stream k is a law's k-th sample. A sampler's draws, and a
statistic's, take streams of their own in turn.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from quantab.compiler.graph.nodes import Draw, Unfusable
from quantab.compiler.laws.law import Law
from quantab.compiler.tracing.state import current
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import MOST_VALUES, Rows, Value

FOR_EACH_SAMPLER, OF_STATISTICS = 2**20, 2**30  # streams, and the first of them

_NEXT_KEY = 0x9E3779B97F4A7C15  # as in laws.cuh
_PAST_A_DRAW = 3  # it may write up to a multiple of four
_MOST_REMEMBERED = 2**18  # values of a pilot, which the settings of a grid often share


class Streams(Protocol):
    @property
    def rows(self) -> int:
        """How many replicates they are for."""

    def values(self, law: Law, stream: int, size: int) -> Any:
        """A new array, with a row for each replicate."""

    def note_use(self) -> None:
        """A generator has been asked for values."""


class TracedStreams:
    """For the one replicate that a function which draws is traced on."""

    rows = 1

    def __init__(self) -> None:
        self._loop: Any = None

    def values(self, law: Law, stream: int, size: int) -> Traced:
        if size > MOST_VALUES:
            raise Unfusable(f"a draw of over {MOST_VALUES:,} values for each replicate")
        graph, spare = current().graph, _PAST_A_DRAW + size * (law.struct == "Elliptical")
        table = graph.constant(law.constants)
        node = graph.draw(Draw((size,), (table,), law=law.struct, stream=stream, spare=spare), law)
        return Traced.of(Value(node, (1, size), Rows(row=0)), law.dtype)

    def note_use(self) -> None:
        """How many streams such a loop has used depends on the data."""
        loops = current().loops
        if self._loop and self._loop not in loops:
            raise Unfusable("a draw after a loop that draws, and that the data end")
        self._loop = loops[-1] if loops else None


@dataclass(frozen=True, eq=False)
class Replicates:
    """Those of a kernel, in NumPy.

    Attributes:
        is_fine: Whether their values have float64's digits.
        change: Is made to every array that is drawn.
    """

    seed: int
    numbers: np.ndarray
    is_fine: bool = True
    change: Callable[[np.ndarray], np.ndarray] = np.asarray

    @property
    def rows(self) -> int:
        return len(self.numbers)

    def values(self, law: Law, stream: int, size: int) -> np.ndarray:
        key = (self.seed + stream * _NEXT_KEY) % 2**64
        is_pilot = not stream and self.is_fine and self.rows * size <= _MOST_REMEMBERED
        if is_pilot and np.array_equal(self.numbers, np.arange(self.rows)):
            return self.change(_first_rows(law, key, self.rows, size).copy())
        return self.change(law.draw(key, self.numbers, size, self.is_fine))

    def note_use(self) -> None:
        """Any order of draws can be replayed."""

    def only(self, places: np.ndarray) -> "Replicates":
        return replace(self, numbers=self.numbers[places])

    def one_by_one(self) -> list["_Row"]:
        first = _Row(self, 0)
        return [replace(first, place=place) for place in range(self.rows)]


@lru_cache(maxsize=16)
def _first_rows(law: Law, key: int, rows: int, size: int) -> np.ndarray:
    return law.draw(key, np.arange(rows), size)


@dataclass(frozen=True)
class _Row:
    """One of several replicates. They are drawn together, which is far quicker."""

    replicates: Replicates
    place: int
    drawn: dict[Any, np.ndarray] = field(default_factory=dict)  # for them all
    rows = 1

    def values(self, law: Law, stream: int, size: int) -> np.ndarray:
        if (key := (name_of(law), stream, size)) not in self.drawn:
            if sum(each.size for each in self.drawn.values()) > 16 * MOST_VALUES:
                return self.replicates.only(np.array([self.place])).values(law, stream, size)
            self.drawn[key] = self.replicates.values(law, stream, size)
        return self.drawn[key][[self.place]]

    def note_use(self) -> None:
        """Any order of draws can be replayed."""


@lru_cache(maxsize=256)
def name_of(law: Law) -> tuple[str, bytes]:
    """The same for two fits of one law."""
    return law.struct, law.constants.tobytes()

"""Where a generator's values come from: the nodes of a graph, or NumPy's copy of those.

A stream and a count choose a key. Stream 0 has the samples of SciPy's laws. A sampler or a
statistic has a stream for its arrays, and one more for each law of which it draws single values.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from hashlib import sha256
from typing import Any, Protocol

import numpy as np

from quantab.compiler.graph.nodes import Draw, Unfusable
from quantab.compiler.laws.law import Law
from quantab.compiler.tracing.state import current
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import MOST_VALUES, Rows, Value

FOR_EACH_SAMPLER, OF_STATISTICS = 2**20, 2**30  # streams, and the first of them
BATCH = 12  # single values, which are drawn together; as in laws.cuh

_NEXT_KEY = 0x9E3779B97F4A7C15  # as in laws.cuh
_PAST_A_DRAW = 3  # it may write up to a multiple of four
_BATCHES_AT_ONCE = 1024
_MOST_REMEMBERED = 2**18  # values of a pilot, which the settings of a grid often share


class Streams(Protocol):
    @property
    def rows(self) -> int:
        """How many replicates they are for."""

    def values(self, law: Law, stream: int, count: int, size: int) -> Any:
        """A new array, with a row for each replicate."""

    def value(self, law: Law, stream: int, count: int) -> Any:
        """One for each replicate; a bare number if there is one replicate."""


class TracedStreams:
    """For the one replicate that a function which draws is traced on."""

    rows = 1

    def values(self, law: Law, stream: int, count: int, size: int) -> Traced:
        if size > MOST_VALUES:
            raise Unfusable(f"a draw of over {MOST_VALUES:,} values for each replicate")
        return Traced.of(Value(_drawn(law, stream, count, size), (1, size), Rows(row=0)), law.dtype)

    def value(self, law: Law, stream: int, count: int) -> Traced:
        graph = current().graph
        if _stride(stream):
            node = graph.next_of(_drawn(law, stream, count, BATCH, is_batch=True))
        else:
            node = graph.gather(_drawn(law, stream, count // BATCH, BATCH), np.array(count % BATCH))
        return Traced.of(Value(node, (), Rows(row=0)), law.dtype)


def _stride(stream: Hashable) -> int:
    return rolling[-1].strides.get(stream, 0) if (rolling := current().rolling) else 0


def _drawn(law: Law, stream: int, count: int, size: int, is_batch: bool = False) -> Draw:
    tracing, spare = current(), _PAST_A_DRAW + size * (law.struct == "Elliptical")
    table = tracing.graph.constant(law.constants)
    node = Draw((size,), (table,), law=law.struct, stream=stream, count=count, spare=spare)
    node.stride, node.depth, node.is_batch = _stride(stream), len(tracing.rolling) - 1, is_batch
    return tracing.graph.draw(node, law)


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
    _parts: dict[int, Any] = field(default_factory=dict, init=False)  # the last of each stream

    @property
    def rows(self) -> int:
        return len(self.numbers)

    def values(self, law: Law, stream: int, count: int, size: int) -> np.ndarray:
        key = self._key(stream, count)
        is_pilot = not stream and self.is_fine and self.rows * size <= _MOST_REMEMBERED
        if is_pilot and np.array_equal(self.numbers, np.arange(self.rows)):
            return self.change(_first_rows(law, key, self.rows, size).copy())
        return self.change(law.draw(key, self.numbers, size, self.is_fine))

    def value(self, law: Law, stream: int, count: int) -> Any:
        part, place = divmod(count, size := self.at_once)
        if (last := self._parts.get(stream)) is None or last[0] != part:
            last = self._parts[stream] = part, self.singles(law, stream, part * size, size)
        return last[1][:, place].copy() if self.rows > 1 else last[1][0, place]

    @property
    def at_once(self) -> int:
        """Single values of each replicate: many if the rows are few, since each draw is slow."""
        return BATCH * min(max(_BATCHES_AT_ONCE // self.rows, 1), 64)

    def singles(self, law: Law, stream: int, first: int, size: int) -> np.ndarray:
        """From the start of a batch. Each batch has a key of its own."""
        batches = range(first // BATCH, (first + size) // BATCH)
        keys: Any = np.array([self._key(stream, each) for each in batches] * self.rows, np.uint64)
        values = law.draw(keys, self.numbers.repeat(len(batches)), BATCH, self.is_fine)
        return self.change(values.reshape(self.rows, -1))

    def _key(self, stream: int, count: int) -> int:
        return (self.seed + ((stream << 32) + count) * _NEXT_KEY) % 2**64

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
    parts: dict[int, Any] = field(default_factory=dict, init=False)  # the last of each stream
    rows = 1

    def values(self, law: Law, stream: int, count: int, size: int) -> np.ndarray:
        return self._of_all(Replicates.values, law, stream, count, size)[None].copy()

    def value(self, law: Law, stream: int, count: int) -> Any:
        first, values = self.parts.get(stream, (0, ()))
        if not first <= count < first + len(values):
            first = count - count % (size := max(self.replicates.at_once, 4 * BATCH))
            values = self._of_all(Replicates.singles, law, stream, first, size).tolist()
            self.parts[stream] = first, values
        return values[count - first]

    def _of_all(self, draw: Any, law: Law, stream: int, count: int, size: int) -> Any:
        if (found := self.drawn.get(key := (name_of(law), stream, count, size))) is None:
            if len(self.drawn) * size * self.replicates.rows > 16 * MOST_VALUES:
                alone = self.replicates.only(np.array([self.place]))
                return draw(alone, law, stream, count, size)[0]
            found = self.drawn[key] = draw(self.replicates, law, stream, count, size)
        return found[self.place]


@lru_cache(maxsize=256)
def name_of(law: Law) -> bytes:
    """The same for two fits of one law."""
    return sha256(law.struct.encode() + law.constants.tobytes()).digest()

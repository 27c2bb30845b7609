"""Hands out a function's draws in turn, each from the next place in its stream."""

from math import prod
from typing import Any

import numpy as np

from quantab.compiler.control.variables import Unsettled
from quantab.compiler.draws.streams import Streams, TracedStreams, name_of
from quantab.compiler.graph.nodes import Shape, Unfusable
from quantab.compiler.laws.elliptical import Elliptical
from quantab.compiler.laws.law import Law
from quantab.compiler.tracing.state import current
from quantab.compiler.tracing.traced import as_array
from quantab.errors import QuantabError

MOST_DRAWS = 10**6  # calls, of one kind
_BLOCK = 4  # values that Philox gives at once; a smaller draw is taken from a batch
_UNSETTLED = "a draw after a loop or an if in which the data decide how much is drawn"


class SharedDraw(Unfusable):
    """Several replicates were to be drawn for, but a draw has no axis for them."""


class Endless(QuantabError):
    """A replicate has drawn so often that its loop seems never to end."""


class Drawer:
    """Attributes:
    lengths: Of the axes of its draws, but for the replicates'.
    size: The values that it has drawn for each replicate.
    """

    def __init__(self, streams: Streams, first_stream: int) -> None:
        self._streams, self._first_stream, self.rows = streams, first_stream, streams.rows
        self._single: dict[bytes, int] = {}  # the stream of each law's single values
        self._calls: Any = {}  # of each stream's draws
        self.lengths, self.size = set[int](), 0
        if isinstance(streams, TracedStreams):
            current().generator = self

    @property
    def progress(self) -> Any:
        """How far it has drawn. Two paths through a function can meet only if theirs are equal."""
        if isinstance(self._calls, Unsettled):
            return self._calls
        return frozenset([*self._calls.items(), *self._single.items()])

    @progress.setter
    def progress(self, progress: Any) -> None:
        if isinstance(progress, Unsettled):
            self._calls = Unsettled(_UNSETTLED)
        else:
            self._calls = {key: each for key, each in progress if isinstance(key, int)}
            self._single = {key: each for key, each in progress if isinstance(key, bytes)}

    def of_law(self, law: Law, shape: Shape) -> Any:
        """The replicates lie along the first axis that is as long as they are many."""
        rows, axis = self.rows, 0
        if rows == 1 and not shape:
            return self._value(law)
        if not prod(shape):
            return np.zeros(shape, law.dtype)
        if rows == 1:
            own = shape
        elif rows in shape:
            own = shape[: (axis := shape.index(rows))] + shape[axis + 1 :]
        else:
            raise SharedDraw("a draw that all the replicates share")
        self.lengths |= {*own}
        self.size += (size := prod(own))
        if size >= _BLOCK or isinstance(law, Elliptical) or getattr(law, "rises", False):
            stream = self._first_stream
            values = self._streams.values(law, stream, self._count(stream), size)
        else:
            singles = [as_array(self._value(law)) for _ in range(size)]
            values = np.stack(singles, axis=-1) if size > 1 else singles[0]
        if rows > 1:
            return np.moveaxis(values.reshape(rows, *own), 0, axis)
        return values.reshape(shape).copy()

    def _value(self, law: Law) -> Any:
        stream = self._single.setdefault(name_of(law), self._first_stream + 1 + len(self._single))
        return self._streams.value(law, stream, self._count(stream))

    def _count(self, stream: int) -> int:
        if (count := self._calls.get(stream, 0)) > MOST_DRAWS:
            raise Endless(
                f"a replicate drew from its rng over {MOST_DRAWS:,} times, which is the limit: "
                "its loop may never end, so give it a horizon"
            )
        self._calls[stream] = count + 1
        return int(count)

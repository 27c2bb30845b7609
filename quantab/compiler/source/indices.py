"""Which value of a vector each turn of a nest of loops wants, as strides if that can be."""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np

from quantab.compiler.graph.nodes import Gather, Shape, compact


class Index:
    """`places` has an axis for each loop, of length 1 if that loop does not move it."""

    def __init__(self, places: np.ndarray, is_own: bool = False) -> None:
        self.places, self._is_own = places, is_own
        moving = [axis for axis, length in enumerate(places.shape) if length > 1]
        self.depth = moving[-1] + 1 if moving else 0  # of the innermost loop that it needs
        self.key = (places.shape, places.tobytes()) if moving else places.item()

    @classmethod
    def own(cls, lengths: Shape) -> "Index":
        """Each turn takes the next value."""
        return cls(np.arange(prod(lengths)).reshape(lengths), is_own=True)

    @classmethod
    def of(cls, places: np.ndarray) -> "Index":
        places = compact(places)
        for axis, length in enumerate(places.shape):
            if length > 1 and (places == (first := places.take([0], axis))).all():
                places = first
        return cls(places)

    def through(self, gather: Gather) -> "Index":
        if gather.size == 1:
            return Index(gather.places.reshape(()))
        if self._is_own:
            return Index.of(gather.places.reshape(self.places.shape))
        return Index.of(np.asarray(gather.places.flat[self.places]))

    @property
    def start(self) -> int:
        return int(self.places.flat[0])

    @cached_property
    def strides(self) -> list[int] | None:
        """For each loop; None if the places are too uneven, and need a table."""
        if not self.depth:
            return []
        steps: Sequence[np.ndarray] = np.indices(self.places.shape, sparse=True)
        strides = [
            int(self.places.take(1, axis).flat[0]) - self.start if length > 1 else 0
            for axis, length in enumerate(self.places.shape)
        ]
        evenly = self.start + sum(s * step for s, step in zip(strides, steps, strict=True))
        return strides if np.array_equal(evenly, self.places) else None


FIRST = Index(np.zeros((), int))

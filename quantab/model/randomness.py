"""Where a statistic that names `rng` takes its numbers from.

Whoever evaluates a model says so. That reaches the user's function through any wrappers, which
then need to know nothing of it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_SOURCE: ContextVar[Any] = ContextVar("source", default=None)


@dataclass(frozen=True)
class Block:
    """Some replicates of an unfused run. Each function has a generator of its own for them."""

    entropy: list[int]
    _generators: dict[int, np.random.Generator] = field(default_factory=dict)

    def generator(self, owner: object) -> np.random.Generator:
        if id(owner) not in self._generators:
            # The samples come from the parent of this seed.
            (seed,) = np.random.SeedSequence(self.entropy).spawn(1)
            self._generators[id(owner)] = np.random.default_rng(seed)
        return self._generators[id(owner)]

    def only(self, places: np.ndarray) -> "Block":
        return self


@contextmanager
def drawing_from(source: Any) -> Iterator[None]:
    """A `Block`, or the `Replicates` of a kernel."""
    token = _SOURCE.set(source)
    try:
        yield
    finally:
        _SOURCE.reset(token)


def source_at(places: np.ndarray) -> Any:
    """For a batch of the rows that are being evaluated."""
    return (source := _SOURCE.get()) and source.only(places)


def source_for(owner: object) -> Any:
    """NumPy's generator, a kernel's `Replicates`, or None if the function is only being tried."""
    return source.generator(owner) if isinstance(source := _SOURCE.get(), Block) else source

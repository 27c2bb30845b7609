"""Where a power study's samples come from: a kernel's law if there is one, or else SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import Law, law_of
from quantab.errors import QuantabError

Change = Callable[..., tuple[Any, ...]]  # of the samples, in NumPy that the compiler can follow

_TRIED = 1000


class Source:
    """A law of single values.

    Attributes:
        law: As a kernel draws it, or why none can.
        has_ties: Whether its values repeat.
    """

    def __init__(self, given: Any) -> None:
        self._given = given
        tried = self._drawn(np.random.default_rng(0), (_TRIED, 1))
        self.has_ties = len(np.unique(tried)) < _TRIED
        self.law: Law | str
        try:
            self.law = law_of(given)
        except Unfusable as why:
            self.law = str(why)

    def draw(self, seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
        if isinstance(self.law, str):
            return self._drawn(np.random.default_rng([n, numbers[0], seed]), (len(numbers), n))
        return self.law.draw(seed, numbers, n)

    def _drawn(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        try:
            if hasattr(self._given, "sample"):
                samples = self._given.sample(shape, rng=rng)
            elif callable(self._given) and not hasattr(self._given, "rvs"):
                samples = self._given(rng, shape)
            else:
                samples = self._given.rvs(size=shape, random_state=rng)
        except (AttributeError, TypeError, ValueError) as error:
            raise QuantabError(
                f"cannot draw from that as from a SciPy distribution: {error}"
            ) from error
        if np.shape(samples) != shape or not np.isfinite(samples).all():
            raise QuantabError("the distribution must give finite numbers, one at a time")
        return np.asarray(samples)


@dataclass(frozen=True)
class Case:
    """One or two samples from a source, perhaps shifted or spoilt."""

    source: Source
    sizes: tuple[int, ...]
    change: Change = lambda *samples: samples

    @property
    def n(self) -> int:
        return sum(self.sizes)

    def samples(self, seed: int, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
        drawn = self.source.draw(seed, numbers, self.n)
        return self.change(*np.hsplit(drawn, np.cumsum(self.sizes)[:-1]))

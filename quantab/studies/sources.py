"""Where a power study's samples come from: a kernel's law if there is one, or else SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import Law, law_of
from quantab.errors import QuantabError
from quantab.simulation.own.sampling import draw

Change = Callable[..., tuple[Any, ...]]  # of the samples, in NumPy that the compiler can follow

_TRIED = 500, 2


class Source:
    """A law of the data.

    Attributes:
        law: As a kernel draws it, or why none can.
        has_ties: Whether its values repeat.
    """

    def __init__(self, given: Any) -> None:
        self._given = given
        tried = self._drawn(np.random.default_rng(0), *_TRIED)
        self.has_ties, self.has_one_variable = len(np.unique(tried)) < tried.size, tried.ndim == 2
        self.law: Law | str
        try:
            self.law = law_of(given)
        except Unfusable as why:
            self.law = str(why)

    def draw(self, seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
        if isinstance(self.law, str):
            return self._drawn(np.random.default_rng([n, numbers[0], seed]), len(numbers), n)
        return self.law.draw(seed, numbers, n)

    def _drawn(self, rng: np.random.Generator, rows: int, n: int) -> np.ndarray:
        try:
            samples = draw(self._given, rng, rows, n)
        except (AttributeError, TypeError, ValueError) as error:
            raise QuantabError(
                f"cannot draw from that as from a SciPy distribution: {error}"
            ) from error
        if not np.isfinite(samples).all():
            raise QuantabError("the distribution must give finite numbers")
        return samples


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
        return self.parted(self.source.draw(seed, numbers, self.n))

    def parted(self, drawn: np.ndarray) -> tuple[np.ndarray, ...]:
        return self.change(*np.hsplit(drawn, np.cumsum(self.sizes)[:-1]))

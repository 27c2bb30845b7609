"""Where a power study's samples come from: a kernel's law if there is one, or else SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.errors import QuantabError
from quantab.model.drawn import Drawn, in_a_kernel
from quantab.model.sampling import Samples

Change = Callable[..., tuple[Any, ...]]  # of the samples, in NumPy that the compiler can follow

_TRIED = 1000  # values


class Source:
    """The samples of a replicate.

    Attributes:
        drawn: As a kernel draws them, or why none can.
        shapes: Of its samples, with any axis that a law adds.
        has_ties: Whether their values repeat.
    """

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        tried = self._from_scipy(np.random.default_rng(0), _TRIED // samples.n + 1)
        self.shapes = [each.shape[1:] for each in tried]
        self.are_vectors = all(len(shape) == 1 for shape in self.shapes)
        values = np.concatenate([each.ravel()[:_TRIED] for each in tried])
        self.has_ties = len(np.unique(values)) < len(values)
        self.drawn: Drawn | str
        try:
            self.drawn = in_a_kernel(samples)
        except Unfusable as why:
            self.drawn = str(why)

    def draw(self, seed: int, numbers: np.ndarray) -> list[np.ndarray]:
        if isinstance(self.drawn, str):
            rng = np.random.default_rng([self.samples.n, numbers[0], seed])
            return self._from_scipy(rng, len(numbers))
        return self.drawn.parted(self.drawn.rows(seed, numbers))

    def _from_scipy(self, rng: np.random.Generator, rows: int) -> list[np.ndarray]:
        try:
            samples = self.samples.draw(rng, rows)
        except (AttributeError, TypeError, ValueError) as error:
            raise QuantabError(
                f"cannot draw from that as from a SciPy distribution: {error}"
            ) from error
        if not all(np.isfinite(each).all() for each in samples):
            raise QuantabError("the distribution must give finite numbers")
        return samples


@dataclass(frozen=True)
class Case:
    """The samples of a source, perhaps shifted or spoilt."""

    source: Source
    change: Change = lambda *samples: samples

    @property
    def n(self) -> int:
        return self.source.samples.n

    def samples(self, seed: int, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
        return self.change(*self.source.draw(seed, numbers))

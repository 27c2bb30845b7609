"""Draws samples from the laws that the user gave: SciPy's, old or new, or functions."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.keywords import is_a_sampler

_HOW_CALLED = "A sampler is called as f(rng, shape), where shape is (replicates, n)."
_OF_SEVERAL_VARIABLES = "multivariate_normal_frozen", "multivariate_t_frozen"


@dataclass(frozen=True)
class Samples:
    """Those of one replicate. A law of several variables adds a last axis to its sample's shape."""

    laws: tuple[Any, ...]  # one for them all, or one for each
    shapes: tuple[tuple[int, ...], ...]
    are_as_given: bool = True  # the laws, and not made from indices

    @property
    def sizes(self) -> list[int]:
        return [prod(shape) for shape in self.shapes]

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def with_laws(self) -> list[tuple[Any, tuple[int, ...]]]:
        return list(zip(self.laws * len(self.shapes), self.shapes, strict=False))

    def draw(self, rng: np.random.Generator, rows: int) -> list[np.ndarray]:
        """Vectors from one of SciPy's laws are drawn as one. A sampler is called for each."""
        is_one_law = len(self.laws) == 1 and not is_a_sampler(self.laws[0])
        if is_one_law and all(len(shape) == 1 for shape in self.shapes):
            together = self._drawn(self.laws[0], rng, (rows, self.n))
            return np.split(together, np.cumsum(self.sizes)[:-1], axis=1)
        return [self._drawn(law, rng, (rows, *shape)) for law, shape in self.with_laws]

    def variables(self, law: Any) -> tuple[int, ...]:
        """The axis that SciPy's multivariate normal or t adds. In a grid, its length may be 1."""
        if type(law).__name__ not in _OF_SEVERAL_VARIABLES or (law.dim == 1 and self.are_as_given):
            return ()
        return (law.dim,)

    def _drawn(self, law: Any, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        if hasattr(law, "rvs"):
            samples = law.rvs(size=shape, random_state=rng)
        elif hasattr(law, "sample"):
            samples = law.sample(shape, rng=rng)
        else:
            try:
                samples = law(rng, shape)
            except (AttributeError, TypeError, ValueError) as error:
                error.add_note(_HOW_CALLED)
                raise
        if type(law).__name__ in _OF_SEVERAL_VARIABLES:  # which drop any axis of length 1
            return np.reshape(samples, shape + self.variables(law))
        if np.shape(samples)[: len(shape)] != shape:
            raise QuantabError(
                f"the law gave shape {np.shape(samples)} when asked for {shape}: a sampler returns "
                "one array, with a sample in each row. Join several by np.stack([x, y], axis=-1)"
            )
        return np.asarray(samples)

"""A replicate's samples as a kernel draws them, for a trace or in NumPy."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from quantab.compiler.draws.generator import Generator
from quantab.compiler.draws.streams import FOR_EACH_SAMPLER, Replicates, Streams
from quantab.compiler.graph.nodes import Shape, Unfusable
from quantab.compiler.laws.law import Law
from quantab.compiler.library.namespaces import Namespaces
from quantab.compiler.replay import Drawing, Run
from quantab.compiler.tracing.traced import as_array


@dataclass(frozen=True, eq=False)
class Sampler:
    """A user's function of a generator and a shape."""

    function: Callable[..., Any]
    drawing: Drawing = field(default_factory=Drawing)

    def drawing_at(self, shape: Shape) -> Drawing:
        return Drawing.of(self._run(shape))

    def samples(self, streams: Streams, place: int, shape: Shape) -> Any:
        run, first_stream = self._run(shape), (place + 1) * FOR_EACH_SAMPLER
        if isinstance(streams, Replicates):
            return self.drawing.replayed(run, streams, first_stream)[""]
        return run(Generator(streams, first_stream), np.arange(1))[""]

    def _run(self, shape: Shape) -> Run:
        return partial(_sampled, Namespaces().stand_in(self.function), shape)


def _sampled(function: Any, shape: Shape, rng: Generator, places: np.ndarray) -> dict[str, Any]:
    samples = as_array(function(rng, wanted := (len(places), *shape)))
    if samples.shape[: len(wanted)] != wanted:
        raise Unfusable(f"a sampler that gives shape {samples.shape} when asked for {wanted}")
    return {"": samples}


class Drawn(NamedTuple):
    """The shapes of the samples, and one law for them all or one for each."""

    shapes: Sequence[Shape]
    laws: Sequence[Law | Sampler]

    @classmethod
    def of(cls, shapes: Sequence[int | Shape], laws: Any) -> "Drawn":
        """A vector may be given by its length, and one law by itself."""
        listed = laws if isinstance(laws, list | tuple) else [laws]
        return cls([each if isinstance(each, tuple) else (each,) for each in shapes], listed)

    @property
    def size(self) -> int:
        return sum(map(prod, self.shapes))

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(
            *(getattr(law, "support", (-np.inf, np.inf)) for law in self.laws), strict=True
        )
        return min(lows), max(highs)

    @property
    def blocks(self) -> list[tuple[Law | Sampler, Shape]]:
        """What is drawn at one go: each sample, or else all those of a single SciPy law."""
        if len(self.laws) == 1 and not isinstance(self.laws[0], Sampler):
            return [(self.laws[0], (self.size,))]
        return list(zip([*self.laws] * len(self.shapes), self.shapes, strict=False))

    def replayed(self, seed: int, numbers: np.ndarray) -> list[np.ndarray]:
        """The samples of those replicates, in float64."""
        return self.samples(Replicates(seed, numbers))

    def samples(self, streams: Streams) -> list[Any]:
        blocks = [
            law.samples(streams, place, shape)
            if isinstance(law, Sampler)
            else streams.values(law, 0, place, prod(shape)).reshape(streams.rows, *shape)
            for place, (law, shape) in enumerate(self.blocks)
        ]
        if [shape for _, shape in self.blocks] == list(self.shapes):
            return blocks
        ends = pairwise(accumulate(map(prod, self.shapes), initial=0))
        return [
            blocks[0][:, start:stop].reshape(streams.rows, *shape)
            for (start, stop), shape in zip(ends, self.shapes, strict=True)
        ]

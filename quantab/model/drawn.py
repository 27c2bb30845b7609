"""A replicate's samples as a kernel draws them: in one row, from one law."""

from typing import NamedTuple

import numpy as np

from quantab.compiler.laws import law_of
from quantab.compiler.laws.law import Law
from quantab.compiler.laws.several import Several
from quantab.compiler.samples import Part, parted, size_of
from quantab.model.sampling import Samples


class Drawn(NamedTuple):
    law: Law
    parts: list[Part]

    @property
    def size(self) -> int:
        return size_of(self.parts)

    def rows(self, seed: int, numbers: np.ndarray, is_fine: bool = True) -> np.ndarray:
        """Those of the kernel's replicates. Fine ones have float64's digits."""
        return self.law.draw(seed, numbers, self.size, is_fine)

    def parted(self, rows: np.ndarray) -> list[np.ndarray]:
        return parted(rows, self.parts)


def in_a_kernel(samples: Samples) -> Drawn:
    """Raises Unfusable unless a kernel can draw them."""
    laws = [law_of(each) for each in samples.laws]
    shapes = [shape + samples.variables(law) for law, shape in samples.with_laws]
    if len(laws) == 1:
        return Drawn(laws[0], [Part(shape) for shape in shapes])
    parts = [Part(shape, law.dtype is int) for shape, law in zip(shapes, laws, strict=True)]
    return Drawn(Several(tuple(laws), tuple(size_of([part]) for part in parts)), parts)

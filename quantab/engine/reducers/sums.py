"""The reducer that gives a mean and a variance."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from gpu_sim.kernel import COPIES
from quantab.engine.reducers.base import Pilot, Reducer
from quantab.quantiles.counts import Counts

_BITS = 22  # after the point; 1e13 replicates of the usual size then fit in 63 bits
_WIDTH = 4  # of a band of distances, in bits
_BANDS = 64  # which span float32
_EXTREME = 120  # of the exponents that a kernel takes


@dataclass(frozen=True, eq=False)
class Sums(Reducer):
    """Of the distances from a centre and of their squares, in fixed point.

    Distances under 2**exponent share the first pair of cells. Each further pair takes those up to
    16 times as large, in a unit of its own, so that no value is ever clipped.
    """

    centre: float
    exponent: int
    struct: ClassVar[str] = "Sums"

    @classmethod
    def around(cls, pilot: Pilot) -> "Sums":
        """Its unit is a power of two and its centre a value, so whole numbers sum exactly."""
        values = np.sort(pilot.exact[np.isfinite(pilot.exact)])
        centre = values[len(values) // 2]
        if is_fused := pilot.in_kernel is not None:
            centre = np.float32(centre)
        spread = np.hypot.reduce(values / 2 - centre / 2) / np.sqrt(len(values))
        exponent = int(np.frexp(spread)[1]) + 4 if spread else -_EXTREME
        return cls(
            float(centre), int(np.clip(exponent, -_EXTREME, _EXTREME)) if is_fused else exponent
        )

    @property
    def words(self) -> int:
        return 2 * _BANDS * COPIES

    def fold(self, values: np.ndarray) -> Counts:
        halves = values / 2 - self.centre / 2  # which cannot overflow
        excess = np.where(halves, np.frexp(halves)[1] + 1 - self.exponent, 0)
        bands = (np.maximum(excess, 0) + _WIDTH - 1) // _WIDTH
        fractions = np.ldexp(halves, 1 - self.exponent - _WIDTH * bands)
        terms = np.rint(np.stack([fractions, fractions**2]) * 2**_BITS)
        sums = np.stack([np.bincount(bands, each) for each in terms], axis=1)
        return Counts.from_dense(sums.astype(np.int64).ravel())

    def read(self, words: np.ndarray) -> Counts:
        return Counts.from_dense(words.reshape(-1, COPIES).sum(axis=1))

    def moments(self, counts: Counts, size: int) -> tuple[float, float]:
        """The mean and the unbiased variance of so many values: infinite past float64's range."""
        sums = [Fraction(), Fraction()]
        for cell, count in zip(counts.cells.tolist(), counts.counts.tolist(), strict=True):
            band, power = divmod(cell, 2)
            sums[power] += count * Fraction(2) ** (
                (power + 1) * (self.exponent + _WIDTH * band) - _BITS
            )
        variance = max(sums[1] - sums[0] ** 2 / size, Fraction()) / max(size - 1, 1)
        mean = float(Fraction(self.centre) + sums[0] / size)
        return mean, float(variance) if variance < 2**1023 else np.inf

"""The reducer that gives a mean, a variance and further moments."""

from dataclasses import dataclass
from fractions import Fraction
from math import comb
from typing import ClassVar

import numpy as np

from gpu_sim.kernel import COPIES
from quantab.engine.reducers.base import Pilot, Reducer
from quantab.quantiles.counts import Counts

_BITS = 22  # after the point; 1e13 replicates of the usual size then fit in 63 bits
_WIDTH = 4  # of a band of distances, in bits
_BANDS = 64  # which span float32
_FEW_COPIES = 16  # one for each lane of a CPU
_EXTREME = 120  # of the exponents that a kernel takes


@dataclass(frozen=True, eq=False)
class Sums(Reducer):
    """Of the first powers of the distances from a centre, in fixed point.

    Distances under 2**exponent share the first band of cells. Each further band takes those up to
    16 times as large, in a unit of its own, so that no value is ever clipped.
    """

    centre: float
    exponent: int
    powers: int = 2
    copies: int = COPIES  # of each counter in a kernel
    struct: ClassVar[str] = "Sums"

    @classmethod
    def around(cls, pilot: Pilot, powers: int = 2) -> "Sums":
        """Its unit is a power of two and its centre a value, so whole numbers sum exactly."""
        values = np.sort(pilot.exact[np.isfinite(pilot.exact)])
        centre = values[len(values) // 2]
        if is_fused := pilot.in_kernel is not None:
            centre = np.float32(centre)
        spread = np.hypot.reduce(values / 2 - centre / 2) / np.sqrt(len(values))
        exponent = int(np.frexp(spread)[1]) + 4 if spread else -_EXTREME
        if is_fused:
            exponent = min(max(exponent, -_EXTREME), _EXTREME)
        return cls(float(centre), exponent, powers, _FEW_COPIES if pilot.is_coarse else COPIES)

    @property
    def words(self) -> int:
        return self.powers * _BANDS * self.copies

    def fold(self, values: np.ndarray) -> Counts:
        halves = values / 2 - self.centre / 2  # which cannot overflow
        excess = np.where(halves, np.frexp(halves)[1] + 1 - self.exponent, 0)
        bands = (np.maximum(excess, 0) + _WIDTH - 1) // _WIDTH
        fractions = np.ldexp(halves, 1 - self.exponent - _WIDTH * bands)
        terms = np.rint(np.cumprod([fractions] * self.powers, axis=0) * 2**_BITS)
        sums = np.stack([np.bincount(bands, each) for each in terms], axis=1)
        return Counts.from_dense(sums.astype(np.int64).ravel())

    def read(self, words: np.ndarray) -> Counts:
        return Counts.from_dense(words.reshape(-1, self.copies).sum(axis=1))

    def unit_for(self, counts: Counts) -> int:
        """One in which no central moment overflows or underflows."""
        return self.exponent + _WIDTH * int(counts.cells.max(initial=0) // self.powers)

    def moments(self, counts: Counts, size: int, origin: float = 0, unit: int = 0) -> list[float]:
        """The mean of so many values, their unbiased variance, and any further central moments.

        They are of (value - origin) / 2**unit. One that is past float64's range is infinite.
        """
        means = [Fraction(1)] + [Fraction()] * self.powers  # of the distances' powers
        for cell, count in zip(counts.cells.tolist(), counts.counts.tolist(), strict=True):
            band, power = cell // self.powers, cell % self.powers + 1
            step = Fraction(2) ** (power * (self.exponent + _WIDTH * band - unit) - _BITS)
            means[power] += count * step / size
        central = [
            sum((comb(k, j) * means[j] * (-means[1]) ** (k - j) for j in range(k + 1)), Fraction())
            for k in range(2, self.powers + 1)
        ]
        central[0] = max(central[0], Fraction()) * size / max(size - 1, 1)
        moments = [
            (Fraction(self.centre) - Fraction(origin)) / Fraction(2) ** unit + means[1],
            *central,
        ]
        return [
            float(each) if abs(each) < 2**1023 else np.inf * (1 if each > 0 else -1)
            for each in moments
        ]

"""The laws that are read straight from the random words: fractions, and whole numbers."""

from dataclasses import dataclass

import numpy as np

from cpu_fallback import draws
from quantab.compiler.laws import digits

MOST_INTEGERS = 2**24  # float32 holds each of them
_UNIFORM_STREAM, _INTEGER_STREAM = 0x50000, 0x60000  # each plus n


@dataclass(frozen=True)
class Uniform:
    struct, dtype, support = "Uniform", float, (0.0, 1.0)

    @property
    def constants(self) -> np.ndarray:
        return np.zeros(1)

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        steps = draws.words_at(seed, numbers, n, _UNIFORM_STREAM + n) >> 1
        return np.asarray((steps + 0.5 + is_fine * digits.offsets(seed, numbers, n)) * 2.0**-31)


@dataclass(frozen=True)
class Integers:
    """From 0, below a bound. Each one's probability is right to within 2^-32.

    If it `rises`, the bound goes from 1 up to that, again and again, as in a shuffle.
    """

    bound: int
    rises: bool = False
    struct, dtype = "Integers", int

    @property
    def support(self) -> tuple[float, float]:
        return 0, self.bound - 1

    @property
    def constants(self) -> np.ndarray:
        return np.array([self.bound, self.rises])

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        bounds = np.arange(n) % self.bound + 1 if self.rises else self.bound
        return draws.words_at(seed, numbers, n, _INTEGER_STREAM + n).astype(np.int64) * bounds >> 32

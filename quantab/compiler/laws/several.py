"""Samples that each have a law of their own, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from quantab.compiler.laws.law import Law

_KINDS = "AnyNormal", "AnyContinuous", "AnyDiscrete", "Elliptical"  # as in `Several`, of laws.cuh
_NEXT_KEY = 0x9E3779B97F4A7C15  # so that no two samples share their random words


@dataclass(frozen=True)
class Several:
    laws: Sequence[Law]
    sizes: Sequence[int]
    struct, dtype = "Several", float

    @property
    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(law.support for law in self.laws), strict=True)
        return min(lows), max(highs)

    @property
    def constants(self) -> np.ndarray:
        own = [law.constants for law in self.laws]
        starts = accumulate(map(len, own), initial=3 * len(own))
        kinds = (_KINDS.index(law.struct) for law in self.laws)
        return np.concatenate([*zip(kinds, self.sizes, starts, strict=False), *own])

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        keys = ((seed + k * _NEXT_KEY) % 2**64 for k in range(len(self.laws)))
        parts = zip(self.laws, keys, self.sizes, strict=True)
        return np.hstack(
            [law.draw(key, numbers, size, is_fine) for law, key, size in parts]
        ).astype(float)

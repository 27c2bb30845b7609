"""What every law of a kernel offers."""

from collections.abc import Hashable
from typing import Protocol

import numpy as np


class Law(Hashable, Protocol):
    @property
    def struct(self) -> str:
        """Its name in laws.cuh."""

    @property
    def constants(self) -> np.ndarray: ...

    @property
    def dtype(self) -> type:
        """Of the samples that SciPy would give."""

    @property
    def support(self) -> tuple[float, float]: ...

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        """The kernel's samples, in a row for each replicate. Fine ones have float64's digits."""

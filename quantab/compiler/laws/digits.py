"""The digits that float32 lacks.

A kernel's samples lie on a grid, and so tie now and then, as a continuous law's never do. The host
spreads each value over its own step of that grid. A statistic that feels the difference, as one of
small spacings does, then disagrees with its kernel, and is worked out in float64.
"""

import numpy as np

from cpu_fallback import draws

_STREAM = 0x40000  # plus n, past the kernels' own


def offsets(seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
    """Uniform from -1/2 to 1/2, in a row for each of those replicates."""
    return draws.words_at(seed, numbers, n, _STREAM + n).view(np.int32) * 2.0**-32


def normal(seed: int, numbers: np.ndarray, n: int, is_fine: bool) -> np.ndarray:
    """The kernel's standard normal samples, in float64."""
    coarse = draws.normal_at(seed, numbers, n)
    return coarse + is_fine * np.spacing(coarse) * offsets(seed, numbers, n)

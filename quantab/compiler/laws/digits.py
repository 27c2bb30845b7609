"""The digits that float32 lacks.

A kernel's samples lie on a grid, and so tie now and then, as a continuous law's never do. The host
spreads each value over its own step of that grid. A statistic that feels the difference, as one of
small spacings does, then disagrees with its kernel, and is worked out in float64. So are a run's
most extreme replicates, which is why a table's far tails do not end where the grid does.
"""

import numpy as np

from cpu_fallback import draws

_STREAM = 0x40000  # plus n, past the kernels' own


def offsets(seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
    """Uniform from -1/2 to 1/2, in a row for each of those replicates."""
    return draws.words_at(seed, numbers, n, _STREAM + n).view(np.int32) * 2.0**-32


def normal(seed: int, numbers: np.ndarray, n: int, is_fine: bool) -> np.ndarray:
    """The kernel's standard normal samples. Fine ones go on where float32's tails give out."""
    if not is_fine:
        return draws.normal_at(seed, numbers, n).astype(float)
    even = n + n % 2
    words, finer = draws.words_at(seed, numbers, even, stream=n), offsets(seed, numbers, even)
    first, second = words[:, ::2], words[:, 1::2].view(np.int32)
    radius = np.sqrt(-2 * np.log(((first >> 1) + 0.5 + finer[:, ::2]) * 2.0**-31))
    radius[first & 1 == 1] *= -1
    angle = (second + finer[:, 1::2]) * (np.pi * 2.0**-32)
    pairs = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    return pairs.reshape(len(numbers), even)[:, :n]

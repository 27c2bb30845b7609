"""Estimators of location and scale, for each row of a (samples, n) array."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import pairwise

NORMAL_QUARTILE = 0.6744897501960817

_PAIRS_PER_BATCH = 2**16  # to stay in a CPU's cache; a GPU takes all the rows at once
_MOST_PAIRS_STORED = 2**20


class Estimate(NamedTuple):
    location: np.ndarray
    scale: np.ndarray


def mean_and_deviation(x: np.ndarray) -> Estimate:
    return Estimate(x.mean(axis=1), x.std(axis=1, ddof=1))


def median_and_mad(x: np.ndarray) -> Estimate:
    """The MAD is unscaled."""
    median = _median(x.copy())
    return Estimate(median, _median(np.abs(x - median[:, None])))


def hodges_lehmann_and_shamos(x: np.ndarray, pairs: str = "distinct") -> Estimate:
    """Medians of (x_i + x_j) / 2 and |x_i - x_j|, over i < j (distinct) or i <= j (inclusive)."""
    rows, n = x.shape
    gap = {"distinct": 1, "inclusive": 0}[pairs]
    location, scale = np.empty_like(x[:, 0]), np.empty_like(x[:, 0])
    if n * n // 2 > _MOST_PAIRS_STORED:
        for row, sample in enumerate(np.sort(x, axis=1)):
            location[row] = pairwise.median(sample, sample, gap) / 2
            scale[row] = pairwise.median(-sample, sample, gap)
        return Estimate(location, scale)
    i, j = (np.asarray(each, like=x) for each in _pair_indices(n, gap))
    step = max(1, _PAIRS_PER_BATCH // len(i)) if isinstance(x, np.ndarray) else rows
    for first in range(0, rows, step):
        batch = slice(first, first + step)
        x_i, x_j = x[batch].take(i, axis=1), x[batch].take(j, axis=1)
        location[batch] = _median(x_i + x_j) / 2
        scale[batch] = _median(np.abs(x_i - x_j))
    return Estimate(location, scale)


@lru_cache(maxsize=2)
def _pair_indices(n: int, gap: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n, gap)


def _median(scratch: np.ndarray) -> np.ndarray:
    """Sorts its argument in place, which is several times faster than np.median."""
    scratch.sort(axis=1)
    size = scratch.shape[1]
    return (scratch[:, (size - 1) // 2] + scratch[:, size // 2]) / 2

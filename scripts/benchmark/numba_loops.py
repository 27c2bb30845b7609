"""Three of the examples as a user of Numba would write them: one pass, in float64."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from scripts.benchmark.timing import Simulation


@njit(fastmath=True)
def dickey_fuller(e: np.ndarray) -> float:
    level, count = e[0], len(e) - 1
    sx = sy = sxx = sxy = syy = 0.0
    for change in e[1:]:
        sx, sy = sx + level, sy + change
        sxx, sxy, syy = sxx + level * level, sxy + level * change, syy + change * change
        level += change
    sxx, sxy, syy = sxx - sx * sx / count, sxy - sx * sy / count, syy - sy * sy / count
    return float(sxy / np.sqrt((sxx * syy - sxy**2) / (count - 2)))


@njit(fastmath=True)
def adf(e: np.ndarray) -> float:
    """With two lags. The level is eliminated last, so its t ratio is read off the corner."""
    sums, level = np.zeros((5, 5)), e[0] + e[1] + e[2]
    for t in range(3, len(e)):
        row = (1.0, e[t - 1], e[t - 2], level, e[t])
        for i in range(5):
            for j in range(i, 5):
                sums[i, j] += row[i] * row[j]
        level += e[t]
    for pivot in range(4):
        for i in range(pivot + 1, 5):
            for j in range(i, 5):
                sums[i, j] -= sums[pivot, i] * sums[pivot, j] / sums[pivot, pivot]
    return float(sums[3, 4] / np.sqrt(sums[3, 3] * sums[4, 4] / (len(e) - 7)))


@njit(fastmath=True)
def garch_t(e: np.ndarray) -> float:
    variance, total, squares, n = 1.0, 0.0, 0.0, len(e)
    for innovation in e:
        y = np.sqrt(variance) * innovation
        total, squares, variance = total + y, squares + y * y, 0.05 + 0.1 * y * y + 0.85 * variance
    return float(total / np.sqrt(n * (squares - total**2 / n) / (n - 1)))


@njit
def _simulate(statistic: Any, rng: np.random.Generator, n: int, rows: int) -> np.ndarray:
    values, e = np.empty(rows), np.empty(n)
    for row in range(rows):
        for t in range(n):
            e[t] = rng.standard_normal()
        values[row] = statistic(e)
    return values


def checked_loop(name: str, function: Callable[..., Any], n: int) -> Simulation:
    statistic = {"dickey_fuller": dickey_fuller, "adf": adf, "garch_t": garch_t}[name]
    found = _simulate(statistic, rng := np.random.default_rng(1), n, 5)
    np.testing.assert_allclose(found, function(np.random.default_rng(1).standard_normal((5, n))))
    return lambda rows: _simulate(statistic, rng, n, rows)

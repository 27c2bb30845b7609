"""The studies as a user of Numba would write them: each gives one replicate's first estimate."""

from typing import Any

import numpy as np
from numba import njit

from scripts.benchmark.study_cases import LAGS, RESAMPLES, SPREAD

Generator = np.random.Generator
_FACTOR = np.linalg.cholesky(SPREAD)


@njit(fastmath=True)
def lag_one(rng: Generator, x: np.ndarray) -> float:
    y, sx, sz, sxx, sxz, count = rng.standard_normal(), 0.0, 0.0, 0.0, 0.0, len(x) - 1
    for _ in range(count):
        z = 0.8 * y + rng.standard_normal()
        sx, sz, sxx, sxz, y = sx + y, sz + z, sxx + y * y, sxz + y * z, z
    return (sxz - sx * sz / count) / (sxx - sx * sx / count)


@njit(fastmath=True)
def t_covers(rng: Generator, x: np.ndarray) -> float:
    h, total, squares, n = 1.0, 0.0, 0.0, len(x)
    for _ in range(n):
        y = np.sqrt(h) * rng.standard_normal()
        total, squares, h = total + y, squares + y * y, 0.1 + 0.1 * y * y + 0.8 * h
    return 1.0 * (total**2 * (n - 1) < 1.96**2 * (n * squares - total**2))


@njit(fastmath=True)
def own_lag(rng: Generator, x: np.ndarray) -> float:
    a = b = aa = ab = bb = ay = by = 0.0
    for _ in range(len(x)):
        u, v = rng.standard_normal(), rng.standard_normal()
        y = LAGS[0, 0] * a + LAGS[0, 1] * b + _FACTOR[0, 0] * u
        z = LAGS[1, 0] * a + LAGS[1, 1] * b + _FACTOR[1, 0] * u + _FACTOR[1, 1] * v
        aa, ab, bb, ay, by = aa + a * a, ab + a * b, bb + b * b, ay + a * y, by + b * y
        a, b = y, z
    return (bb * ay - ab * by) / (aa * bb - ab * ab)


@njit(fastmath=True)
def _sort(x: np.ndarray) -> None:
    """By insertion, which beats Numba's own sort at these sizes."""
    for i in range(1, len(x)):
        value, j = x[i], i
        while j and x[j - 1] > value:
            x[j], j = x[j - 1], j - 1
        x[j] = value


@njit(fastmath=True)
def robust(rng: Generator, x: np.ndarray) -> float:
    for i in range(len(x)):
        x[i] = rng.standard_normal() * (3 if rng.random() < 0.1 else 1)
    _sort(x)
    median = x[len(x) // 2]
    for i in range(len(x)):
        x[i] = abs(x[i] - median)
    _sort(x)
    return float(median)


@njit(fastmath=True)
def hazard(rng: Generator, x: np.ndarray) -> float:
    events = exposure = 0.0
    for _ in range(len(x)):
        life, end = rng.weibull(1.5), rng.exponential(2)
        events, exposure = events + (life <= end), exposure + min(life, end)
    return events / exposure


@njit(fastmath=True)
def white_covers(rng: Generator, room: np.ndarray) -> float:
    x, y = room, np.empty(len(room))
    for i in range(len(x)):
        x[i] = rng.uniform(0, 2)
        y[i] = 1 + 2 * x[i] + x[i] * rng.standard_t(5)
    x -= x.mean()
    y -= y.mean()
    squares = products = scores = 0.0
    for i in range(len(x)):
        squares, products = squares + x[i] ** 2, products + x[i] * y[i]
    for i in range(len(x)):
        scores += (x[i] * (y[i] - products / squares * x[i])) ** 2
    return 1.0 * (abs(products - 2 * squares) < 1.96 * np.sqrt(scores))


@njit(fastmath=True)
def dispersion(rng: Generator, x: np.ndarray) -> float:
    total, squares, n = 0.0, 0.0, len(x)
    for _ in range(n):
        count = rng.poisson(rng.gamma(4, 0.75))
        total, squares = total + count, squares + count * count
    return (n * squares / total - total) / (n - 1)


@njit(fastmath=True)
def bootstrap_covers(rng: Generator, x: np.ndarray) -> float:
    n, above = len(x), 0
    for i in range(n):
        x[i] = rng.standard_normal()
    for _ in range(RESAMPLES):
        total = 0.0
        for _ in range(n):
            total += x[int(rng.random() * n)]  # several times as fast as its rng.integers
        above += total > 0
    return 1.0 * (abs(above / RESAMPLES - 0.5) < 0.475)


@njit(fastmath=True)
def normal_scores(rng: Generator, x: np.ndarray) -> float:
    for i in range(len(x)):
        x[i] = rng.standard_normal()
    _sort(x)
    x -= x.mean()
    x /= x.std()
    return float(x[0])


@njit
def values(estimator: Any, rng: Generator, n: int, rows: int) -> np.ndarray:
    found, room = np.empty(rows), np.empty(n)
    for row in range(rows):
        found[row] = estimator(rng, room)
    return found

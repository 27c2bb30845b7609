"""The rivals' statistics, in float32, for any array library `xp`: CuPy, JAX or NumPy.

Each takes a row for each replicate. None changes an array in place or waits for the host, so JAX
can compile each whole.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback.formulas.estimators import NORMAL_QUARTILE
from cpu_fallback.formulas.robust_t import PER_MAD, PER_SHAMOS
from scripts.benchmark.baselines import gumbel_constants

Formula = Callable[[Any], Any]

_HUBER, _NEWTON_STEPS = 1.345, 4


def student_t(xp: Any, n: int) -> Formula:
    return lambda x: n**0.5 * x.mean(axis=1) / x.std(axis=1, ddof=1)


def robust_ta(xp: Any, n: int) -> Formula:
    def formula(x: Any) -> Any:
        median, mad = _median_and_mad(xp, x)
        return (n**0.5 / PER_MAD * median / mad)[:, 0]

    return formula


def robust_tb(xp: Any, n: int) -> Formula:
    i, j = map(xp.asarray, np.triu_indices(n, 1))

    def formula(x: Any) -> Any:
        first, second = x[:, i], x[:, j]
        ratio = _median(xp, first + second) / _median(xp, abs(first - second))
        return n**0.5 / (2 * PER_SHAMOS) * ratio[:, 0]

    return formula


def m_location_huber(xp: Any, n: int) -> Formula:
    def formula(y: Any) -> Any:
        median, mad = _median_and_mad(xp, y)
        u = (y - median) / (mad / NORMAL_QUARTILE)
        for _ in range(_NEWTON_STEPS):
            slope = (abs(u) < _HUBER).sum(axis=1, keepdims=True, dtype=np.float32)
            u = u - u.clip(-_HUBER, _HUBER).sum(axis=1, keepdims=True) / slope
        score = (y / (mad / NORMAL_QUARTILE)).clip(-_HUBER, _HUBER).sum(axis=1)
        return score / xp.sqrt((u.clip(-_HUBER, _HUBER) ** 2).sum(axis=1))

    return formula


def gumbel(xp: Any, n: int) -> Formula:
    """All seven, from standard exponential values. Renyi's spacings need no sort."""
    linear, whitening, means, middles, angles, squares_of_means = map(
        xp.asarray, gumbel_constants(n)
    )
    rates = xp.arange(n, 0, -1, dtype=np.float32)[:, None]

    def formula(exponentials: Any) -> Any:
        z = xp.log(xp.cumsum(exponentials.T / rates, axis=0))
        location, scale, blom_location, blom_scale, mean = linear @ z
        residuals = z - location - scale * means
        t1 = (residuals**2).sum(axis=0) / ((z - mean) ** 2).sum(axis=0)
        error = ((whitening @ residuals) ** 2).sum(axis=0)
        t2 = error / (error + squares_of_means * scale**2)
        hazard = xp.exp((z - location) / scale)
        cdf, blom_cdf = -xp.expm1(-hazard), -xp.expm1(-xp.exp((z - blom_location) / blom_scale))
        cvm = ((cdf - middles) ** 2).sum(axis=0) + 1 / (12 * n)
        ad = -n - 2 * (middles * xp.log(cdf) - middles[::-1] * hazard).sum(axis=0)
        ks = abs(cdf - middles).max(axis=0) + 0.5 / n
        sp = [
            abs(xp.arcsin(xp.sqrt(each)) - angles).max(axis=0) * 2 / np.pi
            for each in (cdf, blom_cdf)
        ]
        return xp.stack([t1, t2, cvm, ad, ks, *sp], axis=1)

    return formula


def _median(xp: Any, x: Any) -> Any:
    ordered, size = xp.sort(x, axis=1), x.shape[1]
    return (ordered[:, (size - 1) // 2, None] + ordered[:, size // 2, None]) / 2


def _median_and_mad(xp: Any, x: Any) -> tuple[Any, Any]:
    median = _median(xp, x)
    return median, _median(xp, abs(x - median))

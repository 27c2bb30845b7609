"""The exact law of T_A, by integrating the joint density of the median and the MAD."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.interpolate import CubicHermiteSpline

from cpu_fallback.formulas.robust_t import PER_MAD
from quantab.statistics.exact.median_mad import JointDensity, legendre_nodes, log_sum

LEAST_TAIL = 1e-32

# In v = asinh(t), the log density is smooth, and nearly straight far out.
_PANELS = (0, 1, 2, 2.7, 3.4, 4.5, 6, 9, 14, 24, 45)
_NEGLIGIBLE = 28  # in logs, beside an integrand's peak


class UpperTail:
    """log P(T_A > t) for t from 0 to where the tail is LEAST_TAIL.

    `fineness` multiplies the nodes of every rule. `total` is the integral over all t > 0, which
    would be 1/2 but for their error.
    """

    def __init__(self, n: int, fineness: int = 1) -> None:
        self._n, self._fineness, joint = n, fineness, JointDensity(n, fineness)
        v, log_density, log_masses = [], [], []
        for start, stop in pairwise(_PANELS):
            curve = Chebyshev.interpolate(self._log_density, 13 * fineness, (start, stop), (joint,))
            edges = np.linspace(start, stop, 400 * fineness + 1)
            v.append(edges[:-1])
            log_density.append(curve(edges[:-1]))
            log_masses.append(_log_integrals(curve, edges))
            if curve(stop) < np.log(LEAST_TAIL) - 16:
                break
        log_tail = np.logaddexp.accumulate(np.concatenate(log_masses)[::-1])[::-1]
        slope = -np.exp(np.concatenate(log_density) - log_tail)
        kept = slice(np.argmax(log_tail < np.log(LEAST_TAIL)) + 1)
        self.total = np.exp(log_tail[0])
        log_tail = log_tail - log_tail[0] + np.log(0.5)  # so that the median is 0 to the last bit
        self._curve = CubicHermiteSpline(np.concatenate(v)[kept], log_tail[kept], slope[kept])

    def __call__(self, t: np.ndarray) -> np.ndarray:
        """Past the end, it stays at its last value."""
        return self._curve(np.minimum(np.arcsinh(t), self._curve.x[-1]))

    def inverse(self, log_tail: np.ndarray) -> np.ndarray:
        v = np.interp(-log_tail, -self._curve(self._curve.x), self._curve.x)
        for _ in range(3):  # Newton's method
            v = v - (self._curve(v) - log_tail) / self._curve(v, 1)
        return np.sinh(v)

    def _log_density(self, v: np.ndarray, joint: JointDensity) -> np.ndarray:
        """Of v. T_A is t where the median is `ratio` times the MAD."""
        per_t = PER_MAD / np.sqrt(self._n)  # T_A = sqrt(n) median / (PER_MAD MAD)
        ratio = per_t * np.sinh(v)[:, None]
        low, high = _range_of_mad(joint, ratio)
        nodes, weights = legendre_nodes(34 * self._fineness)
        mad = low + (high - low) * nodes
        terms = joint(ratio * mad, mad) + np.log(mad * weights * (high - low))
        return log_sum(terms, axis=1) + np.log(per_t * np.cosh(v))


@lru_cache(maxsize=1000)  # every n, at 0.1 MB each
def upper_tail(n: int) -> UpperTail:
    return UpperTail(n)


def _range_of_mad(joint: JointDensity, ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Outside which the integrand is negligible, found by closing in on a rough one."""
    low, high = 0 * ratio, 8 / np.hypot(1, ratio)
    for _ in range(2):
        step = (high - low) / 64
        mad = low + step * np.arange(1, 65)
        rough = joint(ratio * mad, mad, rough=True) + np.log(mad)
        matters = rough > rough.max(axis=1, keepdims=True) - _NEGLIGIBLE
        low = np.where(matters, mad, np.inf).min(axis=1, keepdims=True) - step
        high = np.where(matters, mad, 0).max(axis=1, keepdims=True) + step
    return np.maximum(low, 0), high


def _log_integrals(log_density: Chebyshev, edges: np.ndarray) -> np.ndarray:
    nodes, weights = legendre_nodes(6)
    width = edges[1] - edges[0]
    return log_sum(log_density(edges[:-1, None] + width * nodes) + np.log(width * weights), axis=1)

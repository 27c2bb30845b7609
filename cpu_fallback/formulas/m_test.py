"""Khan and Yunus's score M-tests, for each row of a (samples, n) array."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpu_fallback.formulas.estimators import NORMAL_QUARTILE, median_and_mad


@dataclass(frozen=True)
class Score:
    psi: Callable[[np.ndarray], np.ndarray]
    slope: Callable[[np.ndarray], np.ndarray]
    redescends: bool


def _huber(u: np.ndarray) -> np.ndarray:
    return np.clip(u, -1.345, 1.345)


def _huber_slope(u: np.ndarray) -> np.ndarray:
    return np.abs(u) < 1.345


def _hampel(u: np.ndarray) -> np.ndarray:
    bound = np.clip((8 - np.abs(u)) / 2, 0, 2)  # corners at 2, 4 and 8
    return np.clip(u, -bound, bound)


def _hampel_slope(u: np.ndarray) -> np.ndarray:
    return (np.abs(u) < 2) - 0.5 * (np.abs(np.abs(u) - 6) < 2)


def _tukey_weight(u: np.ndarray) -> np.ndarray:
    return 1 - np.minimum(np.abs(u) / 4.685, 1) ** 2


def _tukey(u: np.ndarray) -> np.ndarray:
    return u * _tukey_weight(u) ** 2


def _tukey_slope(u: np.ndarray) -> np.ndarray:
    weight = _tukey_weight(u)
    return weight * (5 * weight - 4)


SCORES = {
    "huber": Score(_huber, _huber_slope, redescends=False),
    "hampel": Score(_hampel, _hampel_slope, redescends=True),
    "tukey": Score(_tukey, _tukey_slope, redescends=True),
}


@dataclass(frozen=True)
class Fit:
    location: np.ndarray  # the M-estimate; NaN where it was not found
    scale: np.ndarray  # S = MAD / 0.6745
    a: np.ndarray  # psi((y - location) / scale)


def fit(score: Score, y: np.ndarray) -> Fit:
    median, mad = median_and_mad(y)
    scale = mad / NORMAL_QUARTILE
    u = (y - median[:, None]) / scale[:, None]
    theta = m_estimate(score, u)
    return Fit(median + theta * scale, scale, score.psi(u - theta[:, None]))


def location_statistic(score: Score, y: np.ndarray) -> np.ndarray:
    """For the hypothesis that the location is 0."""
    return location_score(score, y, fit(score, y))


def location_score(score: Score, y: np.ndarray, found: Fit) -> np.ndarray:
    """The same with the fit given, for it does not depend on the hypothesis."""
    return score.psi(y / found.scale[:, None]).sum(axis=1) / np.sqrt((found.a**2).sum(axis=1))


def slope_statistic(score: Score, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For the hypothesis that the slope of y on x is 0."""
    return slope_score(x, fit(score, y))


def slope_score(x: np.ndarray, found: Fit) -> np.ndarray:
    """The same with the fit given. x is one design, or a row for each sample."""
    a, centred = found.a, x - x.mean(axis=-1, keepdims=True)
    return (a * centred).sum(axis=1) / np.sqrt((a**2).mean(axis=1) * (centred**2).sum(axis=-1))


def m_estimate(score: Score, u: np.ndarray, iterations: int = 60) -> np.ndarray:
    """The root of sum psi(u - theta) that is met first, going downhill from 0; NaN if not found.

    Newton steps are kept short, so as not to jump a root, and inside the bracket found so far.
    """
    tolerance = 1e-5 if u.dtype == np.float32 else 1e-11
    rows = np.arange(len(u), like=u)
    theta = np.zeros_like(u[:, 0])
    roots = np.full_like(theta, np.nan)
    low, high = theta - np.inf, theta + np.inf
    for _ in range(iterations):
        residuals = u[rows] - theta[:, None]
        total, slope = score.psi(residuals).sum(axis=1), score.slope(residuals).sum(axis=1)
        low, high = np.where(total > 0, theta, low), np.where(total > 0, high, theta)
        step = np.clip(total / np.maximum(slope, 1e-3), -0.25, 0.25).astype(u.dtype)
        newton = theta + step
        safe = ((low < newton) & (newton < high)) | ~(np.abs(step) > tolerance)
        following = np.where(safe, newton, (low + high) / 2)
        going = np.abs(following - theta) > tolerance
        roots[rows[~going]] = following[~going]
        rows, theta, low, high = rows[going], following[going], low[going], high[going]
        if not len(rows):
            break
    return roots

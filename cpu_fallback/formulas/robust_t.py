"""Park and Wang's robustified t statistics, and Student's: sqrt(n) (location - mu) / scale.

Each estimator returns the location, and the scale with the statistic's constant folded in.
"""

from collections.abc import Callable
from math import pi, sqrt

import numpy as np

from cpu_fallback.formulas.estimators import (
    NORMAL_QUARTILE,
    Estimate,
    hodges_lehmann_and_shamos,
    mean_and_deviation,
    median_and_mad,
)

Estimator = Callable[[np.ndarray], Estimate]

PER_MAD = sqrt(pi / 2) / NORMAL_QUARTILE
PER_SHAMOS = sqrt(pi / 6) / NORMAL_QUARTILE


def median_mad(x: np.ndarray) -> Estimate:
    median, mad = median_and_mad(x)
    return Estimate(median, mad * PER_MAD)


def hodges_lehmann_shamos(x: np.ndarray, pairs: str = "distinct") -> Estimate:
    hodges_lehmann, shamos = hodges_lehmann_and_shamos(x, pairs)
    return Estimate(hodges_lehmann, shamos * PER_SHAMOS)


def statistic(estimator: Estimator, x: np.ndarray) -> np.ndarray:
    location, scale = estimator(x)
    return sqrt(x.shape[1]) * location / scale


def shift_and_scale(estimator: Estimator, x: np.ndarray) -> np.ndarray:
    """Given the standardised residuals, the statistic is (Student's t + shift) / scale."""
    mean, deviation = mean_and_deviation(x)
    location, scale = estimator(x)
    return np.stack([sqrt(x.shape[1]) * (location - mean), scale], axis=1) / deviation[:, None]


def with_controls(estimator: Estimator, weights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Then 1, L, L^2 and M^2. These are the scale and shift of two L-estimators, of twice the
    location and of the scale, that have those rows of weights."""

    def guess(x: np.ndarray) -> Estimate:
        ordered = np.sort(x, axis=1)
        twice, scale = ((ordered * np.asarray(row, x.dtype, like=x)).sum(axis=1) for row in weights)
        return Estimate(twice / 2, scale)

    shift, scale = shift_and_scale(guess, x).T
    controls = np.stack([np.ones_like(scale), scale, scale**2, shift**2], axis=1)
    return np.hstack([shift_and_scale(estimator, x), controls])

"""The Gumbel law of minima, fitted by maximum likelihood under right censoring, and its tests.

Each row is a sample of minima, in any order. `failed` is false for a unit that was suspended.
"""

from typing import NamedTuple

import numpy as np
import scipy

from cpu_fallback.formulas.gumbel import stabilised

STATISTICS = ("ad", "sp")
_MOST_STEPS = 200


class Fit(NamedTuple):
    location: np.ndarray  # a column, as is the scale
    scale: np.ndarray

    def hazard(self, minima: np.ndarray) -> np.ndarray:
        """Cumulative."""
        return np.exp(np.clip((minima - self.location) / self.scale, -700, 700))


def fit(
    minima: np.ndarray, failed: np.ndarray, near: Fit | None = None, tolerance: float = 1e-10
) -> Fit:
    """By Newton's method on the profile likelihood of the shape, which is 1 / scale."""
    top, failures = minima.max(axis=1, keepdims=True), failed.sum(axis=1, keepdims=True)
    y = minima - top
    mean_failure = _dot(y, failed) / failures
    least = -1 / mean_failure  # the root lies above it
    shape = least if near is None else np.maximum(1 / near.scale, least)
    for _ in range(_MOST_STEPS):
        weights = np.exp(shape * y)
        total, weighted = weights.sum(axis=1, keepdims=True), weights * y
        mean = weighted.sum(axis=1, keepdims=True) / total
        variance = _dot(weighted, y) / total - mean**2
        step = (mean_failure + 1 / shape - mean) / (variance + shape**-2)
        shape = np.maximum(shape + step, least)
        if (np.abs(step) <= tolerance * shape).all():
            break
    log_total = np.log(total / failures) + step * mean  # carried over the last step
    return Fit(top + log_total / shape, 1 / shape)


def fit_in_cells(low: np.ndarray, high: np.ndarray, near: Fit) -> Fit:
    """One sample, whose values are known only to lie in these cells. A suspension's has no end."""
    every = ((np.array([low, high]) - near.location) / near.scale).clip(-1e9, 1e9)
    cells, units = np.unique(every[0] + 1j * every[1], return_counts=True)  # quicker than by axis
    ends = np.array([cells.real, cells.imag])

    def slopes(line: np.ndarray) -> np.ndarray:
        """Of the log likelihood, which is concave in the intercept and slope of the log hazard."""
        entering, leaving = hazards = np.exp((line[0] + line[1] * ends).clip(-700, 700))
        odds = np.exp(entering - leaving) / -np.expm1(entering - leaving)
        by_end = hazards * [-1 - odds, odds] * units
        return np.array([by_end.sum(), (by_end * ends).sum()])

    intercept, slope = scipy.optimize.root(slopes, [0, 1]).x
    return Fit(near.location - near.scale * intercept / slope, near.scale / slope)


def statistic(name: str, minima: np.ndarray, failed: np.ndarray, law: Fit) -> np.ndarray:
    order = np.argsort(minima, axis=1, kind="stable")
    minima, failed = (np.take_along_axis(each, order, axis=1) for each in (minima, failed))
    if name == "ad":
        return _anderson_darling(law.hazard(minima), failed)
    expected, fitted = plotted(law.hazard(minima), failed)
    return np.where(failed, np.abs(fitted - expected), 0).max(axis=1)


def plotted(hazard: np.ndarray, failed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For sorted rows: the stabilised positions, from Johnson's adjusted ranks, and fitted law."""
    n = hazard.shape[1]
    ranks = (n + 1) * (1 - np.cumprod(1 - failed / np.arange(n + 1, 1, -1), axis=1))
    return stabilised((ranks - 0.5).clip(0) / n), stabilised(-np.expm1(-hazard))


def _anderson_darling(hazard: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Of the shares of the total time on test at the failures, which are nearly uniform."""
    rank = np.cumsum(failed, axis=1)
    failures = rank[:, -1:]
    on_test = np.cumsum(hazard, axis=1) + hazard * np.arange(hazard.shape[1])[::-1]
    share = (on_test / on_test[:, -1:] * (failures / (failures + 1))).clip(1e-300)
    terms = (2 * rank - 1) * np.log(share) + (2 * (failures - rank) + 1) * np.log1p(-share)
    return (-failures - _dot(terms, failed) / failures)[:, 0]


def _dot(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, others)[:, None]

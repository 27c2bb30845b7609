"""The law of a slope's M statistic in a large sample where a few points carry much of the weight.

The sum over those few never becomes normal, so they are simulated one by one. All the others enter
only through sums, which are drawn from their normal limits. The cost does not grow with n.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from cpu_fallback.formulas.estimators import NORMAL_QUARTILE
from cpu_fallback.formulas.m_test import SCORES, Score
from quantab.distributions.base import SMALLEST_P, NullDistribution, Tail

# The normal limit's error goes as the sum of squared leverages: 1 / k, for a small sample of k.
_FEWEST_FOR_NORMAL = 20
_MOST_SIMULATED = 40
_LEAST_LEVERAGE = 1 / 200  # of a point that is simulated
_CHUNKS, _CHUNK = 40, 10_000
_FEWEST_BEYOND = 10  # replicates past the last value that has a probability of its own


def law_with_leverage(x: np.ndarray, counts: np.ndarray, psi: str) -> NullDistribution | None:
    """For a design that has each x so many times. None if the normal limit will do."""
    x = (x - x.min()) / np.ptp(x)
    weights = x - np.average(x, weights=counts)
    weights /= np.sqrt(counts @ weights**2)
    if counts @ weights**4 <= 1 / _FEWEST_FOR_NORMAL:
        return None
    heavy = weights**2 > _LEAST_LEVERAGE
    few = np.repeat(weights[heavy], counts[heavy])
    few = few[np.argsort(-np.abs(few), kind="stable")[:_MOST_SIMULATED]]
    few *= np.sign(few[0])  # the law is symmetric
    return _simulated(tuple(few.round(9)), int(counts.sum()), psi)


@lru_cache(maxsize=8)
def _simulated(weights: tuple[float, ...], n: int, psi: str) -> NullDistribution:
    score, few, others = SCORES[psi], np.array(weights), n - len(weights)
    # The scores sum to zero, so the others' mean weight may be taken from every weight.
    mean_weight = -few.sum() / others
    others_spread = np.sqrt(max(1 - few @ few - others * mean_weight**2, 0))
    influence, rng, sizes = _Influence(score), np.random.default_rng(1), []
    for _ in range(_CHUNKS):
        errors = rng.standard_normal((_CHUNK, len(few)))
        sums = rng.multivariate_normal(
            np.zeros(3), others * influence.covariance, _CHUNK, method="cholesky"
        )
        location, log_scale, log_variance = (influence.of(errors).sum(axis=2) + sums.T) / n
        a = score.psi((errors - location[:, None]) / np.exp(log_scale)[:, None])
        of_few = a @ (few - mean_weight) / np.sqrt(influence.variance * np.exp(log_variance))
        sizes.append(np.abs(of_few + others_spread * rng.standard_normal(_CHUNK)))
    source = (
        f"large-sample law with {len(few)} point(s) of high leverage simulated "
        f"({_CHUNKS * _CHUNK:,} replicates)"
    )
    return _Folded(np.concatenate(sizes), source)


class _Influence:
    """What one normal error adds to n times the M-estimate, log S and log mean(a^2)."""

    def __init__(self, score: Score) -> None:
        grid = ndtri((np.arange(100_000) + 0.5) / 100_000)
        a, slope = score.psi(grid), score.slope(grid)
        self._psi, self._mean_slope, self.variance = score.psi, slope.mean(), np.mean(a**2)
        self._variance_by_scale = -2 * np.mean(a * slope * grid) / self.variance
        self.covariance = np.cov(self.of(grid))

    def of(self, errors: np.ndarray) -> np.ndarray:
        a, density = self._psi(errors), np.exp(-(NORMAL_QUARTILE**2) / 2) / np.sqrt(2 * np.pi)
        on_scale = np.sign(np.abs(errors) - NORMAL_QUARTILE) / (4 * NORMAL_QUARTILE * density)
        on_variance = a**2 / self.variance - 1 + self._variance_by_scale * on_scale
        return np.stack([a / self._mean_slope, on_scale, on_variance])


class _Folded(NullDistribution):
    """From simulated sizes. Past them the bound is the normal tail, which is the heavier."""

    _symmetric = True

    def __init__(self, sizes: np.ndarray, source: str) -> None:
        self.source, self._replicates = source, len(sizes)
        beyond = np.unique(np.geomspace(_FEWEST_BEYOND, len(sizes), 2000).round().astype(int))[::-1]
        self._sizes = np.append(0, np.sort(sizes)[-beyond[1:]])
        self._tails = beyond / len(sizes) / 2

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        size = np.abs(x)
        is_bound, tail = size > self._sizes[-1], np.interp(size, self._sizes, self._tails)
        tail = np.where(is_bound, np.clip(ndtr(-size), SMALLEST_P, tail), tail)
        error = np.sqrt(tail * (0.5 - tail) / self._replicates)
        return Tail(np.where((x > 0) == upper, tail, 1 - tail), is_bound, error)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        tail = np.minimum(p, 1 - p)
        size = np.interp(tail, self._tails[::-1], self._sizes[::-1])
        size = np.where(tail < self._tails[-1], np.maximum(size, -ndtri(tail)), size)
        return np.where((p < 0.5) == upper, size, -size)

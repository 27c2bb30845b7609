"""What a user without quantab would write. It counts nothing, as quantab's kernels must.

The robust t baselines share no helper with cpu_fallback, so that a change there cannot move them.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats

from cpu_fallback.formulas import gumbel
from cpu_fallback.formulas.robust_t import PER_MAD, PER_SHAMOS
from quantab.statistics.exact import gumbel_moments
from quantab.statistics.gumbel import regressions

Formula = Callable[[np.ndarray], np.ndarray]

_rng = np.random.default_rng(1)


def normal(rows: int, n: int) -> np.ndarray:
    return _rng.standard_normal((rows, n), np.float32)


def sorted_gumbel(rows: int, n: int) -> np.ndarray:
    spacings = _rng.standard_exponential((rows, n), np.float32)
    spacings /= np.arange(n, 0, -1, dtype=np.float32)
    return np.log(np.cumsum(spacings, axis=1) + np.float32(1e-30))


def by_sorting(x: np.ndarray) -> np.ndarray:
    """The median of each row, in place."""
    x.sort(axis=1)
    return (x[:, (x.shape[1] - 1) // 2] + x[:, x.shape[1] // 2]) / 2


def by_selecting(x: np.ndarray) -> np.ndarray:
    """The same, by one partition. Which is faster depends on the length and the processor."""
    half = x.shape[1] // 2
    x.partition(half, axis=1)
    return x[:, half].copy() if x.shape[1] % 2 else (x[:, :half].max(axis=1) + x[:, half]) / 2


def tuned_ta(x: np.ndarray, median_of: Formula = by_sorting) -> np.ndarray:
    median = median_of(x)
    x -= median[:, None]
    return x.shape[1] ** 0.5 / PER_MAD * median / median_of(np.abs(x, out=x))


def tuned_tb(x: np.ndarray, median_of: Formula = by_sorting) -> np.ndarray:
    first, second = (x.take(side, axis=1) for side in _pairs(x.shape[1]))
    sums = first + second
    first -= second
    ratio = median_of(sums) / median_of(np.abs(first, out=first))
    return x.shape[1] ** 0.5 / (2 * PER_SHAMOS) * ratio


def median_ta(x: np.ndarray) -> np.ndarray:
    median = np.median(x, axis=1)
    return x.shape[1] ** 0.5 / PER_MAD * median / np.median(np.abs(x - median[:, None]), axis=1)


def median_tb(x: np.ndarray) -> np.ndarray:
    i, j = _pairs(x.shape[1])
    ratio = np.median(x[:, i] + x[:, j], axis=1) / np.median(np.abs(x[:, i] - x[:, j]), axis=1)
    return x.shape[1] ** 0.5 / (2 * PER_SHAMOS) * ratio


def batched_gumbel(z: np.ndarray) -> np.ndarray:
    """The paper's formulas in float64, as the NumPy back end has them."""
    return gumbel.statistics(*regressions(z.shape[1], "exact"), z.astype(float))


def textbook_gumbel(z: np.ndarray) -> np.ndarray:
    """A sample at a time, by the normal equations and SciPy's tests. For checking, never timed.

    It shares only the moments of the order statistics with the formulas that it checks.
    """
    n = z.shape[1]
    means, covariance = gumbel_moments.exact(n)
    precision = np.linalg.inv(covariance)
    blom_precision = np.linalg.inv(gumbel_moments.blom_covariance(n))
    line, constant = np.column_stack([np.ones(n), means]), np.ones((n, 1))
    i = np.arange(1, n + 1)

    def fit(design: np.ndarray, weights: np.ndarray, sample: np.ndarray) -> np.ndarray:
        return np.linalg.solve(design.T @ weights @ design, design.T @ weights @ sample)

    def stabilised_gap(cdf: np.ndarray) -> float:
        gaps = np.arcsin(np.sqrt(cdf)) - np.arcsin(np.sqrt((i - 0.5) / n))
        return 2 / np.pi * np.abs(gaps).max()

    def statistics(sample: np.ndarray) -> list[float]:
        estimate = fit(line, precision, sample)
        residuals = sample - line @ estimate
        deviations = sample - fit(constant, precision, sample)
        cdf = stats.gumbel_l.cdf(sample, *estimate)
        logs = np.log(cdf) + stats.gumbel_l.logsf(sample[::-1], *estimate)
        found = {
            "t1": residuals @ residuals / (n * sample.var()),
            "t2": (residuals @ precision @ residuals) / (deviations @ precision @ deviations),
            "cvm": stats.cramervonmises(cdf, "uniform").statistic,
            "ad": -n - np.mean((2 * i - 1) * logs),
            "ks": stats.ks_1samp(cdf, stats.uniform.cdf, method="asymp").statistic,
            "sp": stabilised_gap(cdf),
            "sp_blom": stabilised_gap(
                stats.gumbel_l.cdf(sample, *fit(line, blom_precision, sample))
            ),
        }
        return [found[name] for name in gumbel.STATISTICS]

    return np.array([statistics(sample) for sample in z.astype(float)])


def tuned_gumbel(z: np.ndarray) -> np.ndarray:
    """In float32, with samples down the columns so that every reduction is vectorised."""
    n = z.shape[1]
    known = gumbel_constants(n)
    middles = known.middles
    z = np.ascontiguousarray(z.T)
    location, scale, blom_location, blom_scale, mean = known.linear @ z
    above = z - location
    residuals = above - scale * known.means
    t1 = _squares(residuals) / _squares(z - mean)
    error = _squares(known.whitening @ residuals)
    t2 = error / (error + known.squares_of_means * scale**2)

    hazard = np.exp(above / scale)
    cdf = -np.expm1(-hazard)
    gaps = cdf - middles
    ad = -n - 2 * (middles.T @ np.log(cdf) - middles[::-1].T.copy() @ hazard)[0]
    blom_cdf = -np.expm1(-np.exp((z - blom_location) / blom_scale))
    angles = (np.arcsin(np.sqrt(each)) for each in (cdf, blom_cdf))
    sp = [np.abs(each - known.angles).max(axis=0) * 2 / np.pi for each in angles]
    ks = np.abs(gaps).max(axis=0) + 0.5 / n
    return np.stack([t1, t2, _squares(gaps) + 1 / (12 * n), ad, ks, *sp], axis=1)


def monte_carlo_test(formula: Formula, rows: int, n: int) -> np.ndarray:
    """SciPy's loop round the tuned formula. Returns the statistic of each replicate."""

    def statistic(x: np.ndarray, axis: int) -> np.ndarray:
        # SciPy passes the data as one sample, and then batches, of which the last may have one row.
        return formula(np.array(x, ndmin=2)).reshape(x.shape[:-1])

    return stats.monte_carlo_test(
        normal(1, n)[0],
        lambda size: normal(*size),
        statistic,
        vectorized=True,
        n_resamples=rows,
        batch=max(100, 40_000 // n**2 * 4),
    ).null_distribution


def goodness_of_fit(rows: int, n: int) -> None:
    """One statistic, A^2, after a maximum-likelihood fit: a neighbouring job, not the same one."""
    stats.goodness_of_fit(stats.gumbel_l, sorted_gumbel(1, n)[0], statistic="ad", n_mc_samples=rows)


def _squares(columns: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", columns, columns)


@cache
def _pairs(n: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n, 1)


class _GumbelConstants(NamedTuple):
    linear: np.ndarray  # rows of weights: location, scale, Blom's location and scale, the mean
    whitening: np.ndarray
    means: np.ndarray
    middles: np.ndarray  # the plotting positions
    angles: np.ndarray  # their stabilised values
    squares_of_means: np.ndarray


@cache
def gumbel_constants(n: int) -> _GumbelConstants:
    gls, blom = regressions(n, "exact")
    middles = (np.arange(n)[:, None] + 0.5) / n
    constants = [
        np.vstack([gls.weights, blom.weights, np.full(n, 1 / n)]),
        gls.whitening,
        gls.means[:, None],
        middles,
        np.arcsin(np.sqrt(middles)),
        gls.squares_of_means,
    ]
    return _GumbelConstants(*(np.asarray(each, np.float32) for each in constants))

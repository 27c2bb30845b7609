"""Quantiles that owe nothing to quantab's kernels: closed forms, other packages, plain NumPy."""

import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, linalg, optimize, stats

LOWER, UPPER = (0.01, 0.05, 0.1), (0.9, 0.95, 0.99)


class Quantile(NamedTuple):
    value: float
    error: float = 0  # its Monte Carlo error, or half a unit in its last printed place


Quantiles = dict[float, Quantile]


def exact(ppf: Callable[[float], Any], levels: tuple[float, ...] = UPPER) -> Quantiles:
    return {p: Quantile(float(ppf(p))) for p in levels}


def inverted(cdf: Callable[[float], Any], low: float, high: float) -> Callable[[float], float]:
    return lambda p: float(optimize.brentq(lambda x: cdf(x) - p, low, high))


def printed(levels: tuple[float, ...], values: Any, error: float) -> Quantiles:
    return {p: Quantile(float(each), error) for p, each in zip(levels, values, strict=True)}


def simulated(values: np.ndarray, levels: tuple[float, ...] = UPPER) -> Quantiles:
    found = {}
    for p in levels:
        reach = 2 * np.sqrt(p * (1 - p) / len(values))
        low, middle, high = np.quantile(values, [p - reach, p, p + reach])
        found[p] = Quantile(middle, (high - low) / 4)
    return found


def normal(*shape: int) -> np.ndarray:
    return np.random.default_rng(1).normal(size=shape)


def one_by_one(statistic: Callable[[np.ndarray], Any], samples: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):
        return np.array([statistic(each) for each in samples])


def scipys_anderson(law: str, n: int) -> Quantiles:
    with warnings.catch_warnings(action="ignore"):
        result = stats.anderson(normal(n), law)
    values = dict(zip(result.significance_level, result.critical_values, strict=True))
    return printed(UPPER, [values[each] for each in (10, 5, 1)], 5e-4)


def anderson_darling_of_gamma(x: np.ndarray) -> float:
    fitted = stats.gamma.fit(x, floc=0)
    u = stats.gamma.cdf(np.sort(x), *fitted)
    return float(-len(x) - np.mean(np.arange(1, 2 * len(x), 2) * np.log(u * (1 - u[::-1]))))


def shapiro_francia(x: np.ndarray) -> np.ndarray:
    scores = stats.norm.ppf(stats.mstats.plotting_positions(range(x.shape[1]), 3 / 8, 3 / 8))
    return np.asarray(stats.pearsonr(np.sort(x, axis=1), scores, axis=1).statistic ** 2)


def grubbs(p: float, n: int) -> float:
    """Exact where only one value can lie so far out."""
    t = stats.t.isf((1 - p) / (2 * n), n - 2)
    return float((n - 1) / n**0.5 * t / np.sqrt(n - 2 + t * t))


def ansari_bradley(p: float, n1: int, n2: int) -> float:
    scores = [min(rank, n1 + n2 + 1 - rank) for rank in range(1, n1 + n2 + 1)]
    return float(np.quantile([*map(sum, combinations(scores, n1))], p, method="inverted_cdf"))


def _imhof(weights: np.ndarray) -> float:
    """The chance that a weighted sum of squared normals is negative, by Imhof (1961)."""

    def integrand(u: float) -> float:
        terms = weights * u
        return float(np.sin(np.arctan(terms).sum() / 2) * np.prod((1 + terms**2) ** -0.25) / u)

    return float(0.5 - integrate.quad(integrand, 0, np.inf)[0] / np.pi)


def durbin_watson(d: float, design: np.ndarray) -> float:
    basis = np.linalg.svd(design)[0][:, design.shape[1] :]
    return _imhof(np.linalg.svd(np.diff(basis, axis=0), compute_uv=False) ** 2 - d)


def fixed_b(t: float, n: int, b: float) -> float:
    """The CDF at a positive t. The variance is a quadratic form, and independent of the mean."""
    bartlett, centre = linalg.toeplitz(np.maximum(1 - np.arange(n) / (b * n), 0)), np.eye(n) - 1 / n
    roots = np.linalg.eigvalsh(centre @ bartlett @ centre / n)
    return (1 + _imhof(np.append(-t * t * roots, 1))) / 2


def mean_run_length(shift: float, k: float, h: float) -> float:
    """Solves a CUSUM chart's integral equation, at 0 and at Gauss's nodes."""
    nodes, weights = (each * h / 2 for each in np.polynomial.legendre.leggauss(40))
    states, step = np.append(0, nodes + h / 2), stats.norm(shift - k)
    moves = np.column_stack([step.cdf(-states), weights * step.pdf(states[1:] - states[:, None])])
    return float(np.linalg.solve(np.eye(len(states)) - moves, np.ones(len(states)))[0])


def backward_sup_adf(walks: np.ndarray, least: int) -> np.ndarray:
    """The largest t ratio of the windows that end with the walks, each fitted afresh."""
    lag, change = walks[:, :-1], np.diff(walks)
    sizes = np.arange(least, walks.shape[1])
    r = np.array([stats.pearsonr(lag[:, -m:], change[:, -m:], axis=1).statistic for m in sizes])
    return np.asarray((r * np.sqrt((sizes[:, None] - 2) / (1 - r * r))).max(axis=0))


def logrank(e: np.ndarray) -> float:
    life, censor = np.split(e, 2)
    time, left = np.minimum(life, 2 * censor), life > 2 * censor
    arms = (stats.CensoredData.right_censored(time[k::2], left[k::2]) for k in (1, 0))
    return float(stats.logrank(*arms).statistic)

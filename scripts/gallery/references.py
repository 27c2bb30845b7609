"""Quantiles that owe nothing to quantab's kernels: closed forms, other packages, plain NumPy."""

import warnings
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats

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


def hartley(x: float, k: int, n: int) -> float:
    law = stats.chi2(n - 1)
    return float(k * law.expect(lambda least: (law.cdf(x * least) - law.cdf(least)) ** (k - 1)))


def dunnett(x: float, k: int, n: int) -> float:
    z, weights = special.roots_hermitenorm(80)

    def given(s: float) -> float:
        return float(weights @ special.ndtr(z + 2**0.5 * x * s) ** (k - 1) / weights.sum())

    return float(stats.chi(k * (n - 1), scale=(k * (n - 1)) ** -0.5).expect(given))


def fisher_g(x: float, m: int) -> float:
    j = np.arange(int(1 / x) + 1)
    return float(((-1.0) ** j * special.comb(m, j) * (1 - j * x) ** (m - 1)).sum())


def durbin_watson(d: float, design: np.ndarray) -> float:
    """By Imhof (1961)."""
    basis = np.linalg.svd(design)[0][:, design.shape[1] :]
    roots = np.linalg.svd(np.diff(basis, axis=0), compute_uv=False) ** 2

    def integrand(u: float) -> float:
        terms = (roots - d) * u
        return float(np.sin(np.arctan(terms).sum() / 2) / (u * np.prod(1 + terms**2) ** 0.25))

    return float(0.5 - integrate.quad(integrand, 0, np.inf)[0] / np.pi)


def wilks(p: float, k: int, n: int) -> float:
    """Of two variables."""
    within = k * (n - 1)
    return float((1 + stats.f.isf(p, 2 * (k - 1), 2 * (within - 1)) * (k - 1) / (within - 1)) ** -2)


def logrank(e: np.ndarray) -> float:
    life, censor = np.split(e, 2)
    time, left = np.minimum(life, 2 * censor), life > 2 * censor
    arms = (stats.CensoredData.right_censored(time[k::2], left[k::2]) for k in (1, 0))
    return float(stats.logrank(*arms).statistic)

"""SciPy's tests of fit."""

from functools import partial
from math import gcd, lcm
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special, stats

from quantab.compiler.library.law_functions import law_function
from quantab.compiler.library.scipy_tests.exact_laws import kolmogorov_sf, smirnov_sf
from quantab.compiler.library.scipy_tests.normal_theory import Line, moments
from quantab.compiler.library.scipy_tests.results import Fields, one_of, pooled, stands_for_test
from quantab.compiler.tracing.traced import require

_SMIRNOV_EXACT = 10_000  # the largest sample for which method="auto" is exact

# The polynomials of Royston's approximations to Shapiro and Wilk's test (algorithm AS R94).
_OUTER_WEIGHTS = (  # added to the largest weight and the next, in 1 / sqrt(n)
    (0, 0.221157, -0.147981, -2.07119, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)
_UP_TO_11 = (0.544, -0.39978, 0.025054, -6.714e-4), (1.3822, -0.77857, 0.062767, -0.0020322)
_FROM_12 = (-1.5861, -0.31082, -0.083751, 0.0038915), (-0.4803, -0.082676, 0.0030302)


@stands_for_test(stats.jarque_bera)
def _jarque_bera(x: Any) -> Fields:
    n, _, deviations, squares = moments(x)
    z = deviations / np.sqrt(squares / n)[..., None]
    statistic = n / 6 * ((z**3).mean(-1) ** 2 + ((z**4).mean(-1) - 3) ** 2 / 4)
    return {"statistic": statistic, "pvalue": lambda: np.exp(-statistic / 2)}


@stands_for_test(stats.shapiro)
def _shapiro(x: Any) -> Fields:
    n, ordered = x.shape[-1], np.sort(x)
    rest = Line(_shapiro_weights(n), ordered).unexplained

    def pvalue() -> Any:
        if n == 3:  # 6 / pi (arcsin sqrt(W) - pi / 3), without its cancellation
            short, long = np.diff(ordered).min(-1), np.diff(ordered).max(-1)
            return 6 / np.pi * np.arctan(np.sqrt(3) * short / (2 * long + short))
        y = np.log(rest) if n > 11 else -np.log(0.459 * n - 2.273 - np.log(rest))
        at, polynomials = (np.log(n), _FROM_12) if n > 11 else (n, _UP_TO_11)
        mean, log_deviation = (polyval(at, each) for each in polynomials)
        return special.ndtr((mean - y) / np.exp(log_deviation))

    return {"statistic": 1 - rest, "pvalue": pvalue}


def _shapiro_weights(n: int) -> np.ndarray:
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    if n == 3:
        return scores
    k = 2 if n > 5 else 1
    changes = np.array([polyval(n**-0.5, each) for each in _OUTER_WEIGHTS[:k]])
    outer, inner = scores[::-1][:k] / np.linalg.norm(scores) + changes, scores[k:-k]
    return np.r_[-outer, inner * np.sqrt((1 - 2 * outer @ outer) / (inner @ inner)), outer[::-1]]


def _largest(above: Any, below: Any, alternative: str) -> Any:
    gaps = {"greater": above, "less": below, "two-sided": np.maximum(above, below)}
    return gaps[alternative].max(-1)


def _limiting_sf(d: np.ndarray, n: int) -> np.ndarray:
    return special.kolmogorov(d * np.sqrt(n))


@stands_for_test(stats.ks_1samp)
def _ks_1samp(
    x: Any, cdf: Any, args: Any = (), alternative: str = "two-sided", method: str = "auto"
) -> Fields:
    one_of("method", method, "auto", "exact", "asymp", "approx")
    n, levels = x.shape[-1], cdf(np.sort(x), *args)
    d = _largest(np.arange(1, n + 1) / n - levels, levels - np.arange(n) / n, alternative)

    def pvalue() -> Any:
        if alternative != "two-sided":
            return kolmogorov_sf(stats.ksone.sf, n, d)
        if method == "approx":
            return np.minimum(2 * kolmogorov_sf(stats.ksone.sf, n, d), 1)
        is_exact = method != "asymp"
        return kolmogorov_sf(stats.kstwo.sf if is_exact else _limiting_sf, n, d, is_exact)

    return {"statistic": d, "pvalue": pvalue}


@stands_for_test(stats.ks_2samp, samples=2)
def _ks_2samp(x: Any, y: Any, alternative: str = "two-sided", method: str = "auto") -> Fields:
    one_of("method", method, "auto", "exact", "asymp")
    m, n, both = x.shape[-1], y.shape[-1], pooled(x, y)
    ordered, is_first = np.sort(both), np.argsort(both, kind="stable") < m
    require(~np.isnan(ordered[..., -1]))
    # The gap between the two CDFs, in whole steps. It counts only after the last of equal values.
    gaps = np.where(is_first, n // gcd(m, n), -m // gcd(m, n)).cumsum(-1)[..., :-1]
    gaps = gaps * (ordered[..., 1:] != ordered[..., :-1])
    steps = np.maximum(_largest(gaps, -gaps, alternative), 0)
    d, size = steps / lcm(m, n), m * n / (m + n)

    def pvalue() -> Any:
        if method == "exact" or (method == "auto" and max(m, n) <= _SMIRNOV_EXACT):
            return smirnov_sf(m, n, alternative == "two-sided", steps)
        if alternative == "two-sided":
            return kolmogorov_sf(stats.kstwo.sf, round(size), d)
        return np.exp(-2 * d * (size * d + (m + n + min(m, n)) / (3 * (m + n))))  # Hodges's

    return {"statistic": d, "pvalue": pvalue}


@stands_for_test(stats.kstest, samples=2)
def _kstest(
    rvs: Any, cdf: Any, args: Any = (), alternative: str = "two-sided", method: str = "auto"
) -> Fields:
    if isinstance(cdf, str):
        cdf = partial(law_function, getattr(stats, cdf), "cdf")
    if callable(cdf):
        return _ks_1samp(rvs, cdf, args, alternative, method)
    return _ks_2samp(rvs, cdf, alternative, method)

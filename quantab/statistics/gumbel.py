"""Pirouzi Fard and Holmquist's seven goodness-of-fit statistics, which share one pass."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from cpu_fallback import draws
from cpu_fallback.formulas import gumbel
from cpu_fallback.formulas.gumbel import Regression
from gpu_sim.kernel import LARGEST_SAMPLE, Kernel
from quantab.statistics.exact import gumbel_moments
from quantab.statistics.parameters import SAMPLE_SIZE, Choice, Size, whole_number
from quantab.statistics.statistic import Statistic
from quantab.statistics.trends import power_law

MOMENTS = Choice("moments", ("exact", "approximate"))
# Any line fits two failures perfectly.
FAILURES = Size("failures", 3, LARGEST_SAMPLE, default=None, example=lambda n: 3 * n // 4)

_DEFINITIONS = {
    "t1": "error sum of squares / total sum of squares",
    "t2": "generalised error sum of squares / generalised total sum of squares",
    "cvm": "Cramer-von Mises W^2",
    "ad": "Anderson-Darling A^2",
    "ks": "Kolmogorov-Smirnov D",
    "sp": "largest gap in the stabilised probability plot",
    "sp_blom": "largest gap in the stabilised probability plot, with Blom's covariance",
}
_CORRECTIONS = {"cvm": 0, "ad": 0, "ks": 0, "t1": 1, "sp": 2, "sp_blom": 2, "t2": 2}  # of a trend
_WHITENING_ROWS = 8  # as in gumbel.cuh


class Regressions(NamedTuple):
    gls: Regression  # the best linear unbiased fit
    blom: Regression  # the same with Blom's covariance


@lru_cache(maxsize=4)
def regressions(n: int, moments: str, failures: int | None = None) -> Regressions:
    """For the first `failures` order statistics of n: all of them unless it is given."""
    seen = n if failures is None else whole_number("failures", failures, FAILURES.least, n)
    means, covariance = _moments(n, moments)
    return Regressions(
        gls=_regression(means[:seen], covariance[:seen, :seen], n),
        blom=_regression(means[:seen], gumbel_moments.blom_covariance(n)[:seen, :seen], n),
    )


@lru_cache(maxsize=2)  # every number of failures shares them
def _moments(n: int, moments: str) -> gumbel_moments.Moments:
    return getattr(gumbel_moments, moments)(n)


def _regression(means: np.ndarray, covariance: np.ndarray, n: int) -> Regression:
    root = scipy.linalg.cholesky(covariance, lower=True)
    whitening = scipy.linalg.solve_triangular(root, np.eye(len(means)), lower=True)
    design = whitening @ np.stack([np.ones_like(means), means], axis=1)
    return Regression(means, whitening, np.linalg.pinv(design) @ whitening, n)


def _kernel(method: str, n: int, moments: str) -> Kernel:
    gls, blom = regressions(n, moments)
    formula = partial(gumbel.statistics, gls, blom)
    constants, outputs = _constants(gls, blom), len(gumbel.STATISTICS)
    return Kernel("gumbel", n, draws.sorted_gumbel, formula, constants, outputs=outputs)


def _censored_kernel(method: str, n: int, failures: int, moments: str) -> Kernel:
    if failures == n:
        return _kernel(method, n, moments)
    gls, blom = regressions(n, moments, failures)
    formula = partial(gumbel.statistics, gls, blom)
    failed = failures / n
    stop = [failures, failed, 1 - failed, -np.log1p(-failed)]  # a Stop, in gumbel.cuh
    constants, outputs = np.concatenate([stop, _constants(gls, blom)]), len(gumbel.STATISTICS)
    return Kernel("gumbel_censored", n, draws.sorted_gumbel, formula, constants, outputs=outputs)


def _constants(gls: Regression, blom: Regression) -> np.ndarray:
    """Totals, then an OrderStatistic for each rank, then the whitening: see gumbel.cuh."""
    n, seen = gls.n, len(gls.means)
    p = (np.arange(seen) + 0.5) / n
    q = 1 - p
    entropy = -p * np.log(p) - q * np.log(q)
    totals = [gls.squares_of_means, 2 * entropy.sum() + _end_of_ad(seen, n)]
    order_statistics = np.stack(
        [*gls.weights, *blom.weights, gls.means, p, q, p**0.5, q**0.5, entropy], axis=1
    )
    padded = np.pad(gls.whitening, ((0, -seen % _WHITENING_ROWS), (0, 0)))
    ends = range(_WHITENING_ROWS, len(padded) + 1, _WHITENING_ROWS)
    tiles = [padded[end - _WHITENING_ROWS : end, :end].T.ravel() for end in ends]
    aligned = np.pad(totals, (0, 2)), np.pad(order_statistics, ((0, 0), (0, 2))).ravel()
    return np.concatenate([*aligned, *tiles])


def _end_of_ad(seen: int, n: int) -> float:
    """The terms of A^2 outside its sum, if the integral ends at F = seen / n."""
    if seen == n:
        return -n
    failed = seen / n
    return n * (failed**2 * np.log(failed) - (1 - failed) ** 2 * np.log1p(-failed) - failed)


def _too_many_failures(n: int, failures: int, moments: str) -> str | None:
    return f"failures = {failures} is more than n = {n}" if failures > n else None


_COMPLETE = [
    Statistic(
        f"gumbel_{name}",
        f"{_DEFINITIONS[name]}, after a generalised least-squares fit of the order statistics; "
        "Gumbel samples (minima)",
        (SAMPLE_SIZE, MOMENTS),
        kernel=_kernel,
        output=output,
        family="gumbel",
        trend=power_law(_CORRECTIONS[name]),
        cost=4,
        levels=(0.8, 0.85, 0.9, 0.95, 0.975, 0.99),
    )
    for output, name in enumerate(gumbel.STATISTICS)
]
_CENSORED = [
    replace(
        complete,
        name=f"gumbel_censored_{name}",
        definition=f"{complete.definition}, stopped after that number of failures",
        parameters=(SAMPLE_SIZE, FAILURES, MOMENTS),
        kernel=_censored_kernel,
        family="gumbel_censored",
        trend=None,
        impossible=_too_many_failures,
    )
    for name, complete in zip(gumbel.STATISTICS, _COMPLETE, strict=True)
]
STATISTICS = _COMPLETE + _CENSORED

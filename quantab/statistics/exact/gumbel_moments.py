"""Means and covariances of the order statistics of the Gumbel law of minima."""

from typing import NamedTuple

import numpy as np
import scipy


class Moments(NamedTuple):
    means: np.ndarray
    covariance: np.ndarray


def exact(n: int) -> Moments:
    """By quadrature, since the closed sums cancel badly.

    These are logs of exponential order statistics, and E(j) = E(i) + D with D the independent
    (j - i)-th of n - i. The trapezoid rule converges geometrically in log E and log D.
    """
    z, width = _grid(n)
    e = np.exp(z)
    k = np.arange(1, n + 1)[:, None]
    log_beta = scipy.special.betaln(k, n - k + 1)
    log_density = (k - 1) * np.log(-np.expm1(-e)) - (n - k + 1) * e + z - log_beta
    mass = np.exp(log_density) * width
    mass[mass < 1e-100] = 0  # denormal numbers are slow
    mass /= mass.sum(axis=1, keepdims=True)
    means = mass @ z
    centred = mass * (z - means[:, None])
    given_gap = centred @ np.logaddexp(z[:, None], z)  # cov(log E(i), log(E(i) + D)), for each D

    upper = np.zeros((n, n))
    for i in range(n - 1):
        # The laws of the order statistics of m - 1 are mixtures of neighbouring ones of m.
        m = n - i
        mass = mass[:-1] + k[: m - 1] / m * (mass[1:] - mass[:-1])
        upper[i, i + 1 :] = mass @ given_gap[i]
    return Moments(means, upper + upper.T + np.diag(centred @ z))


def approximate(n: int) -> Moments:
    """Pirouzi Fard and Holmquist's equations 7 and 8."""
    i = np.arange(1, n + 1)
    means = np.log(-np.log1p(-(i - 0.4866) / (n + 0.1840)))
    means[0] = -np.log(n) - np.euler_gamma
    earlier = (i - 0.469) / ((n + 0.831 - i) * (n + 0.073) * np.log((n + 0.831 - i) / (n + 0.356)))
    covariance = _product_form(earlier, 1 / np.log((n + 0.779 - i) / (n + 0.356)))
    covariance[0, 0] = np.pi**2 / 6
    return Moments(means, covariance)


def blom_covariance(n: int) -> np.ndarray:
    p = np.arange(1, n + 1) / (n + 1)
    density = -(1 - p) * np.log1p(-p)
    return _product_form(p / density, (1 - p) / density)


def _product_form(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """The symmetric matrix with earlier[i] * later[j] at i <= j."""
    upper = np.triu(np.outer(earlier, later))
    return upper + np.triu(upper, 1).T


def _grid(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in log E and their weights. They spread out in the long, smooth left tail."""
    step = min(0.1, 0.7 / np.sqrt(n))
    bend = -np.log(n) - 2
    s = np.arange(bend - 3.8, 4.0, step)
    return s - np.exp(bend - s), step * (1 + np.exp(bend - s))

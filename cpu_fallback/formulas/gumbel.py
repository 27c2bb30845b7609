"""Pirouzi Fard and Holmquist's goodness-of-fit statistics for the Gumbel law of minima."""

from dataclasses import dataclass

import numpy as np

from cpu_fallback.formulas.estimators import Estimate

STATISTICS = ("t1", "t2", "cvm", "ad", "ks", "sp", "sp_blom")


@dataclass(frozen=True, eq=False)
class Regression:
    """Generalised least squares of sorted samples on the means of the order statistics."""

    means: np.ndarray
    whitening: np.ndarray  # lower triangular, with W'W the inverse of the covariance
    weights: np.ndarray  # a row for location, and one for scale
    n: int  # the whole sample's size: more than len(means) if only its first values are seen

    def fit(self, z: np.ndarray) -> Estimate:
        return Estimate(*self.weights @ z.T)

    @property
    def squares_of_means(self) -> float:
        """The generalised sum of squares of the means, about their generalised mean."""
        ones, means = self.whitening.sum(axis=1), self.whitening @ self.means
        return means @ means - (ones @ means) ** 2 / (ones @ ones)


def statistics(gls: Regression, blom: Regression, z: np.ndarray) -> np.ndarray:
    """A column for each of STATISTICS, given rows in increasing order. It reads the values seen."""
    n, seen = gls.n, len(gls.means)
    z, i = z[:, :seen], np.arange(1, seen + 1, dtype=gls.means.dtype, like=z)
    p = (i - 0.5) / n
    location, scale = gls.fit(z)

    residuals = z - location[:, None] - scale[:, None] * gls.means
    t1 = _squares(residuals) / _squares(z - z.mean(axis=1, keepdims=True))

    white_ones = gls.whitening.sum(axis=1)
    generalised_mean = z @ (gls.whitening.T @ white_ones) / (white_ones @ white_ones)
    deviations = z - generalised_mean[:, None]
    t2 = _squares(residuals @ gls.whitening.T) / _squares(deviations @ gls.whitening.T)

    hazard = fitted_hazard(gls, z)  # -log(1 - F)
    cdf = -np.expm1(-hazard)
    if seen == n:
        cvm = 1 / (12 * n) + _squares(cdf - p)
        ad = -n - (np.log(cdf) - hazard[:, ::-1]) @ ((2 * i - 1) / n)
    else:
        cvm, ad = _censored_cvm(cdf, p, n), _censored_ad(cdf, hazard, p, n)
    ks = np.maximum(i / n - cdf, cdf - (i - 1) / n).max(axis=1)

    r = stabilised(p)
    sp = np.abs(r - stabilised(cdf)).max(axis=1)
    sp_blom = np.abs(r - stabilised(-np.expm1(-fitted_hazard(blom, z)))).max(axis=1)
    return np.stack([t1, t2, cvm, ad, ks, sp, sp_blom], axis=1)


def fitted_hazard(regression: Regression, z: np.ndarray) -> np.ndarray:
    location, scale = regression.fit(z)
    # A lone outlier among 1,000 values can lie further out than exp can follow.
    return np.exp(np.clip((z - location[:, None]) / scale[:, None], -700, 700))


def stabilised(probability: np.ndarray) -> np.ndarray:
    return 2 / np.pi * np.arcsin(np.sqrt(probability))


def _censored_cvm(cdf: np.ndarray, p: np.ndarray, n: int) -> np.ndarray:
    """W^2 with its integral ended at the last failure (Pettitt and Stephens 1976)."""
    r = cdf.shape[1]
    return _squares(cdf - p) + r / (12 * n**2) + n / 3 * (cdf[:, -1] - r / n) ** 3


def _censored_ad(cdf: np.ndarray, hazard: np.ndarray, p: np.ndarray, n: int) -> np.ndarray:
    """A^2, ended likewise."""
    r, log_cdf = cdf.shape[1], np.log(cdf)
    end = ((n - r) ** 2 * hazard[:, -1] + r**2 * log_cdf[:, -1]) / n - n * cdf[:, -1]
    return 2 * (hazard @ (1 - p) - log_cdf @ p) + end


def _squares(rows: np.ndarray) -> np.ndarray:
    if isinstance(rows, np.ndarray):
        return np.einsum("ij,ij->i", rows, rows)
    return (rows * rows).sum(axis=1)  # CuPy's einsum would make a matrix product of each row

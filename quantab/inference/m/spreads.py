"""Checks whether the spread about a line is the same at every x."""

from itertools import permutations

import numpy as np
from scipy.special import fdtrc

from quantab.inference.rounding.grids import narrowest_gaps
from quantab.inference.rounding.noise import without_noise

_HARMLESS_RATIO = 1.2
_NO_SPREAD = 1e-9  # of the range of y; less is the error of the fit
CLIPPED_AT = 4.5  # MADs, which is three standard deviations
_FREEDOM_PER_VALUE = 0.88  # a mean deviation's efficiency, in normal samples


def equal_spreads_pvalues(x: np.ndarray, y: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Compares the thirds of x in pairs, by F tests with Bonferroni's adjustment.

    Two samples have x = 0 and 1, and so are two of those thirds. The residuals are in y's units.
    """
    # Rounding can hide a spread. Without ties, the gaps in y tell only how steep the line is.
    y = np.sort(without_noise(y), axis=1)
    step = np.where((np.diff(y, axis=1) == 0).any(axis=1), narrowest_gaps(y), 0)
    step = np.where(np.isfinite(step), step, np.ptp(residuals, axis=1))
    step = np.maximum(step, _NO_SPREAD * np.ptp(y, axis=1) + np.finfo(float).tiny)
    lower, upper = (_above(x, share) for share in (1 / 3, 2 / 3))
    thirds = np.array([~lower, lower & ~upper, upper])
    medians = np.array([median_of(residuals, third) for third in thirds])
    counts, distances = (
        thirds.sum(axis=2),
        np.where(thirds, np.abs(residuals - medians[..., None]), 0),
    )
    mads = np.where(
        counts > 1, [median_of(*each) for each in zip(distances, thirds, strict=True)], 0
    )
    # Outliers are clipped, but by one limit for all: the MAD of a few values is often tiny.
    most = CLIPPED_AT * mads.max(axis=0) + step
    spreads = np.minimum(distances, most[:, None]).sum(axis=2) / np.maximum(counts - 0.7, 1)
    freedoms = np.where(counts > 1, _FREEDOM_PER_VALUE * (counts - 1), np.nan)
    wide, narrow = np.transpose(list(permutations(range(3), 2)))
    ratios = spreads[wide] / (spreads[narrow] + step / 4)
    pairs = fdtrc(
        freedoms[wide], freedoms[narrow], np.where(ratios > _HARMLESS_RATIO, ratios**2, 0)
    )
    return np.asarray(np.fmin(np.fmin.reduce(pairs) * np.isfinite(pairs).sum(axis=0), 1))


def median_of(values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Of the chosen values in each row; infinite if there are none."""
    ordered, count = np.sort(np.where(chosen, values, np.inf), axis=1), chosen.sum(axis=1)
    rows = np.arange(len(values))
    return np.asarray(ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def _above(x: np.ndarray, share: float) -> np.ndarray:
    """By mid-ranks, so that equal values stay together."""
    cut = np.sort(x, axis=1)[:, [int(share * x.shape[1])]]
    midrank = ((x < cut).mean(axis=1) + (x <= cut).mean(axis=1)) / 2
    return np.asarray((x > cut) | ((x == cut) & (midrank > share)[:, None]))

"""Notices plainly unequal spreads, in a test that assumes equal ones."""

from itertools import permutations

import numpy as np
from scipy.special import fdtrc

from quantab.inference.batches import Batch

_HARMLESS_RATIO = 1.2
CLIPPED_AT = 4.5  # MADs, which is three standard deviations
_FREEDOM_PER_VALUE = 0.88  # a mean deviation's efficiency, in normal samples


def suspect_spreads(
    batch: Batch, places: np.ndarray, x: np.ndarray, residuals: np.ndarray, step: np.ndarray
) -> None:
    """Compares the thirds of x. Two samples have x = 0 and 1, and so are two of those thirds.

    `step` is the most that the response can have been rounded to, in the residuals' units.
    """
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
    for wide, narrow in permutations(range(3), 2):
        ratio = spreads[wide] / (spreads[narrow] + step / 4)
        batch.suspect(
            places,
            fdtrc(freedoms[wide], freedoms[narrow], np.where(ratio > _HARMLESS_RATIO, ratio**2, 0)),
            "the spreads plainly differ, but the test assumes equal spreads, so the p-value and "
            "the interval may mislead: use equal_var=False (--unequal-var)",
        )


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

"""Notices samples that are plainly skewed or piled at the ends, by their L-moments.

The standard errors are for normal samples. docs/choosing.md has the rate of each warning.
"""

import numpy as np
from scipy.special import ndtr

from cpu_fallback.formulas.estimators import median_and_mad
from quantab.inference.batches import Batch
from quantab.inference.rounding.grids import narrowest_gaps
from quantab.inference.rounding.resolution import spread_evenly

_FEWEST = 8
_OUTLIER = 6.0  # MADs, which is four standard deviations
_NORMAL_KURTOSIS = 0.1226
_HARMLESS_KURTOSIS = 0.06  # a uniform law has 0
_PILED = (
    "the data are flat or piled at an end, but the test assumes tails like the normal law's: "
    "the M-test depends less on that"
)


def suspect_shapes(batch: Batch, places: np.ndarray, rows: np.ndarray, *, tails: bool) -> None:
    """`tails` is for a test that short tails mislead, as well as skew."""
    if rows.shape[1] < _FEWEST:
        return
    rows = np.sort(rows, axis=1)
    step = narrowest_gaps(rows)
    if tails:
        batch.caution(places[_half_at_an_end(rows, step)], _PILED)
    rows = spread_evenly(rows - rows[:, [rows.shape[1] // 2]], step)
    median, mad = median_and_mad(rows)
    # Outliers are what these tests are for, and no cause for a warning.
    kept = np.abs(rows - median[:, None]) <= _OUTLIER * mad[:, None]
    n = kept.sum(axis=1)
    skewness, kurtosis = _l_moment_ratios(rows, kept)
    batch.suspect(
        places,
        2 * ndtr(-np.abs(skewness) / np.sqrt(0.1866 / n + 0.8 / n**2)),
        "the data are plainly skewed, but the test assumes a symmetric law: it tests neither "
        "their mean nor their median; a transformation, such as the logarithm, may help",
    )
    if tails:
        z = (kurtosis - _NORMAL_KURTOSIS) / np.sqrt(0.0883 / n + 0.68 / n**2 + 4.9 / n**3)
        batch.suspect(places, np.where(kurtosis < _HARMLESS_KURTOSIS, 2 * ndtr(z), 1), _PILED)


def _half_at_an_end(rows: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Of a scale with several points. The rest then look like outliers, and L-moments miss it."""
    half = max((rows.shape[1] + 1) // 2, 5)
    piled = (rows[:, 0] == rows[:, half - 1]) | (rows[:, -1] == rows[:, -half])
    return np.asarray(piled & (np.ptp(rows, axis=1) > 3.5 * step))


def _l_moment_ratios(rows: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The L-skewness and L-kurtosis of the kept values, which are sorted (Hosking 1990)."""
    below, others = np.cumsum(kept, axis=1) - 1, kept.sum(axis=1, keepdims=True) - 1
    terms = np.where(kept, rows, 0.0)
    b = [terms.sum(axis=1)]
    for order in range(3):
        terms = terms * (below - order) / (others - order)
        b.append(terms.sum(axis=1))
    scale = 2 * b[1] - b[0]
    return (6 * b[2] - 6 * b[1] + b[0]) / scale, (20 * b[3] - 30 * b[2] + 12 * b[1] - b[0]) / scale

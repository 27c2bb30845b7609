"""Data in which one value stands for several units."""

import numpy as np

from quantab.errors import QuantabError

MOST_UNITS = 5 * 10**6


def checked_counts(name: str, counts: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Whole numbers in the shape of x. One may be missing only where its value is."""
    if counts.shape != x.shape:
        raise QuantabError(f"{name} must have the shape of x, {x.shape}, not {counts.shape}")
    if unknown := np.count_nonzero(np.isnan(counts) & ~np.isnan(x)):
        raise QuantabError(f"{name} has {unknown:,} missing value(s): every value needs a count")
    counts = np.nan_to_num(counts)
    if len(others := counts[(counts < 0) | (counts != np.rint(counts))]):
        raise QuantabError(f"{name} must hold whole numbers of units, from 0 up, not {others[0]:g}")
    if (total := counts.sum()) > MOST_UNITS:
        raise QuantabError(f"{name} adds up to {total:,.12g} units, and the most is {MOST_UNITS:,}")
    return counts

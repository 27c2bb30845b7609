"""Finds a user's function that mixes its samples, as a mean or a sort with no axis=1 does."""

from collections.abc import Callable, Iterable

import numpy as np

ROWS = 64  # of the samples that a function is tried on
WARNING = (
    "{} gives a sample a value that depends on the other rows, so these results are not those of "
    "a statistic of one sample: give every mean, sum or sort axis=1, and take n from x.shape[1]"
)
_RANKS_TRIED = (0, 1, ROWS // 2, -2, -1)  # a count that is mostly zero shows only at an extreme
_SHARE_OF_SPREAD = 0.01  # an iteration that stops for all rows at once moves each a little


def mixes_rows(function: Callable[..., np.ndarray], *samples: np.ndarray) -> bool:
    """Whether a row's value changes when copies of it, and more, take the other rows' places."""

    def on(rows: Iterable[int]) -> np.ndarray:
        return function(*(each[list(rows)] for each in samples))

    with np.errstate(all="ignore"):
        try:
            values, again = on(range(ROWS)), on(range(ROWS))
        except Exception:  # the run itself reports a function that fails
            return False
        if not np.array_equal(values, again, equal_nan=True):  # it draws random numbers
            return False
        if not len(valued := np.flatnonzero(np.isfinite(values))):
            return False
        allowed = _SHARE_OF_SPREAD * np.median(np.abs(values[valued] - np.median(values[valued])))
        for row in valued[np.argsort(values[valued])].take(_RANKS_TRIED, mode="wrap"):
            try:
                alone = on([row] * (2 * ROWS - 1))[row]
            except Exception:
                return True
            if not np.isclose(alone, values[row], rtol=1e-6, atol=allowed + 1e-12):
                return True
    return False

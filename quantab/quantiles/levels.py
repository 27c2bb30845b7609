"""The values of p in a table, each the double nearest a short decimal."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

DECIMALS = 12  # of any level, so that 1 - p is one too
_MANTISSAS = [1, 1.2, 1.4, 1.6, 1.8, 2, 2.25, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9]
_TAILS = [*np.outer(10.0 ** np.arange(-9, -1), _MANTISSAS).flat, *np.arange(10, 50) / 100]

TAILS = np.round(_TAILS[::-1], DECIMALS)  # from 0.49 outwards
LAST_CONDITIONAL_TAIL = 1e-6  # where the conditional method's rows end

LEAST_BEYOND = 10  # replicates past a quantile, for counting alone to support it
STEADY_BEYOND = 100  # for its error to be nearly normal, and its standard error steady


def tails_of(p: Sequence[float] | np.ndarray | pd.Series) -> np.ndarray:
    """The smaller of p and 1 - p."""
    return np.round(np.minimum(p, np.subtract(1, p)), DECIMALS)


def tails_with(further: Sequence[float]) -> np.ndarray:
    """The usual tails and those of the further levels, from the median outwards."""
    tails = np.union1d(TAILS, tails_of(further))[::-1]
    return tails[tails < 0.5]


def tails_supported(
    replicates: int, tails: np.ndarray = TAILS, beyond: float = LEAST_BEYOND
) -> np.ndarray:
    return tails[np.round(tails * replicates, 6) >= beyond]


def levels(count: int, tails: np.ndarray = TAILS) -> np.ndarray:
    """In increasing order: that many on each side of one half."""
    return np.concatenate([tails[:count][::-1], [0.5], np.round(1 - tails[:count], DECIMALS)])


def steady_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows for a surface: at usual levels, and not in tails thin enough to mislead its test."""
    tails = tails_of(rows["p"])
    is_thin = (np.round(tails * rows["replicates"], 6) < STEADY_BEYOND) & (
        rows["method"] == "plain"
    )
    return rows[np.isin(tails, [*TAILS, 0.5]) & ~is_thin]


def exact_rows(
    inverse_log_tail: Callable[[np.ndarray], np.ndarray], further: Sequence[float] = ()
) -> pd.DataFrame:
    """The rows of a symmetric law that is known exactly."""
    tails = tails_with(further)
    quantiles = inverse_log_tail(np.log(tails))
    return mirrored(tails, quantiles, np.zeros_like(quantiles))


def mirrored(tails: np.ndarray, quantile: np.ndarray, std_error: np.ndarray) -> pd.DataFrame:
    """The rows of a symmetric law, from its upper quantiles at the first of those tails."""
    return pd.DataFrame(
        {
            "p": levels(len(quantile), tails),
            "quantile": np.concatenate([0.0 - quantile[::-1], [0.0], quantile]),
            "std_error": np.concatenate([std_error[::-1], [0.0], std_error]),
        }
    )

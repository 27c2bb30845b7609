"""What a function's values show about the side on which it rejects."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from quantab.options import Alternative

_MOST_EXCESS = 5.5  # standard errors, which a symmetric law passes about once in 100,000 times
_LEAST_ON_A_SIDE = 10


def is_symmetric(values: np.ndarray) -> bool:
    """Whether, beyond every distance from 0, the two signs are about equally common."""
    with np.errstate(over="ignore"):
        values = values[~np.isnan(values)].astype(np.float32)  # so that opposite atoms tie
    finite = np.abs(values[np.isfinite(values)])
    values = values[np.abs(values) > 1e-9 * (np.quantile(finite, 0.9) if len(finite) else 0)]
    if min(np.count_nonzero(values < 0), np.count_nonzero(values > 0)) < _LEAST_ON_A_SIDE:
        return False
    excess = np.cumsum(np.sign(values[np.argsort(-np.abs(values), kind="stable")]))
    return bool((np.abs(excess) < _MOST_EXCESS * np.sqrt(np.arange(1, len(excess) + 1))).all())


def side_of_small_pvalues(statistics: np.ndarray, pvalues: np.ndarray) -> Alternative | None:
    """The tail of a test's statistic in which its p-values are small, if they show one."""
    known = ~np.isnan(statistics) & ~np.isnan(pvalues)
    if not known.any():
        return None
    low, high = pvalues[known][np.argsort(statistics[known])[[0, -1]]] < pvalues[known].max() / 2
    return "two-sided" if low and high else "less" if low else "greater" if high else None


def higher_sample(
    statistic: Callable[..., np.ndarray], tail: Alternative, samples: Sequence[np.ndarray]
) -> int | None:
    """Which of two samples, 0 or 1, a one-sided test finds to be higher, if it compares them so."""
    (x, y), sign = samples, 1 if tail == "greater" else -1
    with warnings.catch_warnings(action="ignore"):
        try:
            step = max(x.max(), y.max()) - min(x.min(), y.min())
            pairs = (x + step, y), (x, y), (x, y + step)
            first, neither, second = (sign * statistic(*pair) for pair in pairs)
        except Exception:  # moved samples may be outside its domain
            return None
    for place, (high, low) in enumerate([(first, second), (second, first)]):
        if np.mean((high >= neither) & (neither >= low) & (high > low)) > 0.9:
            return place
    return None


def described(alternative: str, higher: int | None) -> str:
    """An entry of the rows' `alternative` column, such as "greater (second > first)"."""
    if higher is None:
        return alternative
    high, low = ("second", "first") if higher else ("first", "second")
    return f"less ({low} < {high})" if alternative == "less" else f"{alternative} ({high} > {low})"

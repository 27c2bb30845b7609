"""How a statistic's quantiles move with n: the terms that are fitted to the shipped sizes.

They were chosen by chi-square, and by leaving out each of the larger sizes in turn.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

EVERY_SIZE_TO = 100
LEAST_FITTED = 30


@dataclass(frozen=True)
class Trend:
    terms: Callable[[np.ndarray], list[np.ndarray]]  # the last is not fitted: it measures the error
    in_logs: bool  # or else as the distance from the normal quantile


def towards_normal(period: int) -> Trend:
    return Trend(partial(_in_inverse_powers, period), in_logs=False)


def power_law(corrections: int) -> Trend:
    return Trend(partial(_in_logs, corrections), in_logs=True)


def _in_inverse_powers(period: int, n: np.ndarray) -> list[np.ndarray]:
    """A median's law depends on whether its count, of values or of pairs, is odd."""
    u = LEAST_FITTED / n
    return [*((n % period == r) * u**2 for r in range(period)), u, u**3, u**4, u**5]


def _in_logs(corrections: int, n: np.ndarray) -> list[np.ndarray]:
    u = EVERY_SIZE_TO / n
    further = [np.log(np.log(n)), u * np.log(u)][:corrections]
    return [np.ones_like(u), np.log(u), np.sqrt(u), u, *further, np.log(u) ** 2]

"""Laws with no Monte Carlo error: one enumerated, one integrated, and the normal limit."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from quantab.distributions.base import SMALLEST_P, Moments, NullDistribution, Tail
from quantab.errors import QuantabError
from quantab.statistics.exact.robust_ta import LEAST_TAIL, UpperTail


class Discrete(NullDistribution):
    source = "exact law"

    def __init__(self, rows: pd.DataFrame) -> None:
        self._values = rows["quantile"].to_numpy()
        self._below = np.append(0, rows["p"])  # P(T < each value), and then 1
        self._from = np.append(rows["p_upper"], 0)

    def _moments(self) -> Moments:
        masses = np.diff(self._below)
        mean = masses @ self._values
        return Moments(mean, masses @ (self._values - mean) ** 2)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        # The slack keeps a level that is attained exactly from being lost to rounding.
        if upper:
            return self._values[np.searchsorted(-self._from[1:], -p * (1 + 1e-13))]
        found = np.searchsorted(self._below[1:], p * (1 - 1e-13))
        return self._values[np.where(p == 1, -1, found)]

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        # Values are thirds, sevenths and the like, which a caller's x matches only to rounding.
        row = np.searchsorted(self._values, x + (1e-9 if upper != inclusive else -1e-9))
        probability = np.asarray((self._from if upper else self._below)[row])
        return Tail(probability, np.zeros_like(x, bool), np.zeros_like(x))


class Integrated(NullDistribution):
    """A continuous law that is symmetric about zero."""

    source = "exact law"
    _symmetric = True

    def __init__(self, log_tail: UpperTail) -> None:
        self._log_tail = log_tail

    def _moments(self) -> Moments:
        """The variance is the integral of 4 t P(T > t). Far out, the tail is a power of t."""
        levels = np.log([LEAST_TAIL * 1e8, LEAST_TAIL])
        near, far = np.log(self._log_tail.inverse(levels))
        logs = np.linspace(-20, far, 20_001)
        variance = 4 * np.exp(2 * logs + self._log_tail(np.exp(logs))).sum() * (logs[1] - logs[0])
        return Moments(0, variance, np.ptp(levels) / (far - near) - 0.25)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        tail = np.minimum(p, 1 - p)
        if (outside := (tail > 0) & (tail < LEAST_TAIL)).any():
            raise QuantabError(
                f"the level {p[outside].flat[0]:.10g} is past the end of the {self.source}, whose "
                f"tails stop at {LEAST_TAIL:g}"
            )
        size = self._log_tail.inverse(np.log(np.maximum(tail, LEAST_TAIL)))
        size = np.where(tail == 0, np.inf, size)
        return np.where((p < 0.5) == upper, size, 0.0 - size)

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        beyond = np.where(x == 0, 0.5, np.exp(self._log_tail(np.abs(x))))
        probability = np.where((x > 0) == upper, beyond, 1 - beyond)
        return Tail(np.maximum(probability, LEAST_TAIL), probability < LEAST_TAIL, np.zeros_like(x))


class NormalLimit(NullDistribution):
    _symmetric = True

    def __init__(self, source: str = "normal limit") -> None:
        self.source = source

    def _moments(self) -> Moments:
        return Moments(0, 1)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return np.asarray(-ndtri(p) if upper else ndtri(p))

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        probability = ndtr(-x if upper else x)
        return Tail(np.maximum(probability, SMALLEST_P), probability < SMALLEST_P, np.zeros_like(x))

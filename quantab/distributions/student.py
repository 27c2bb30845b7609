"""Student's law, and the scaled one by which a statistic passes into its normal limit."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from quantab.distributions.base import SMALLEST_P, Moments, NullDistribution, Tail

_MATCHED_TAILS = np.array([0.025, 1e-4])


class Student(NullDistribution):
    _symmetric = True

    def __init__(self, freedom: float | np.ndarray, source: str, scale: float = 1.0) -> None:
        """With an array of degrees of freedom, each value of a like array has its own law."""
        self._freedom, self.source, self._scale = np.asarray(freedom, float), source, scale

    def _moments(self) -> Moments:
        freedom = self._freedom.item()
        return Moments(
            0, self._scale**2 * freedom / (freedom - 2) if freedom > 2 else np.inf, freedom
        )

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        smaller = np.minimum(p, 1 - p)
        size = np.where(smaller > 0, np.abs(stdtrit(self._freedom, smaller)), np.inf)
        return np.asarray(self._scale * np.where((p < 0.5) == upper, size, -size) + 0.0)

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        probability = stdtr(self._freedom, (-x if upper else x) / self._scale)
        return Tail(np.maximum(probability, SMALLEST_P), probability < SMALLEST_P, np.zeros_like(x))


class NearlyNormal(Student):
    """Of scale 1 + a/n and n/b degrees of freedom, with a and b from a known law at a smaller n.

    To first order in 1/n, a studentised statistic's quantile is z + (A z + B z^3) / n, and this
    family has every such pair with B > 0.
    """

    def __init__(self, n: int, known: NullDistribution, known_n: int) -> None:
        near, far = known.isf(_MATCHED_TAILS)

        def mismatch(per_freedom: float) -> float:
            t = stdtrit(1 / per_freedom, _MATCHED_TAILS)
            return float(t[1] / t[0] - far / near)

        freedom = 1 / brentq(mismatch, 1e-9, 0.1)
        scale = -near / stdtrit(freedom, _MATCHED_TAILS[0])
        self._known, self._share = known, known_n / n
        source = f"normal limit, with a correction in 1/n matched to the law at n = {known_n:,}"
        super().__init__(freedom / self._share, source, 1 + (scale - 1) * self._share)

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        """The known law's relative error shrinks with the correction."""
        tail = super()._tail(x, upper, inclusive)
        known = self._known._tail(np.abs(x), True, True)
        smaller = np.minimum(tail.probability, 1 - tail.probability)
        error = smaller * self._share * known.std_error / known.probability
        return Tail(tail.probability, tail.is_bound, error)

"""What fixes the null law of a Gumbel statistic, and the form in which the formulas take data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import gumbel
from quantab.annotations import Tables
from quantab.distributions.base import NullDistribution
from quantab.distributions.lookup import null_distribution
from quantab.statistics.gumbel import Regressions, regressions


class Minima(NamedTuple):
    """Sorted rows of minima, as origin + unit * z, so that no square of z overflows."""

    z: np.ndarray
    origin: np.ndarray
    unit: np.ndarray


def standardised(minima: np.ndarray) -> Minima:
    origin, unit = minima[:, minima.shape[1] // 2], np.ptp(minima, axis=1)
    return Minima((minima - origin[:, None]) / unit[:, None], origin, unit)


def minima_of(values: np.ndarray, weibull: bool) -> np.ndarray:
    with np.errstate(divide="ignore"):  # a cell may reach zero
        return np.log(np.maximum(values, 0)) if weibull else values


def values_of(minima: np.ndarray, weibull: bool) -> np.ndarray:
    return np.exp(np.minimum(minima, 690)) if weibull else minima


@dataclass(frozen=True)
class Design:
    """The least `failures` of n values are seen. If `weibull`, their logs are the minima."""

    n: int
    failures: int
    moments: str
    weibull: bool

    @property
    def is_censored(self) -> bool:
        return self.failures < self.n

    @property
    def regressions(self) -> Regressions:
        return regressions(self.n, self.moments, self.failures)

    def minima(self, values: np.ndarray) -> np.ndarray:
        return minima_of(values, self.weibull)

    def values(self, minima: np.ndarray) -> np.ndarray:
        return values_of(minima, self.weibull)

    def statistics(self, z: np.ndarray) -> np.ndarray:
        return gumbel.statistics(*self.regressions, z)

    def law(self, statistic: str, tables: Tables) -> NullDistribution:
        """For values that were not rounded."""
        name = f"gumbel_censored_{statistic}" if self.is_censored else f"gumbel_{statistic}"
        sizes = {"n": self.n, "failures": self.failures} if self.is_censored else {"n": self.n}
        return null_distribution(name, tables=tables, moments=self.moments, **sizes)

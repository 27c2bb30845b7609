"""What tests return."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from quantab.inference.samples import between_0_and_1
from quantab.store.distributions import NullDistribution, Tail

ALTERNATIVES = ("two-sided", "less", "greater")


class ConfidenceInterval(NamedTuple):
    low: Any
    high: Any


@dataclass(frozen=True)
class Result:
    """The fields that every test has. It unpacks as `statistic, pvalue`.

    Attributes:
        pvalue_is_bound: The statistic is past the table's end, so the true p-value is smaller than
            `pvalue` (or larger, if that is near 1).
        pvalue_std_error: The Monte Carlo error of `pvalue`: 0 if nothing was simulated.
        pvalue_source: How the p-value was got.
        n: The number of values used.
    """

    statistic: Any
    pvalue: Any
    pvalue_is_bound: Any
    pvalue_std_error: Any
    pvalue_source: str
    n: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __str__(self) -> str:
        if np.ndim(self.pvalue):
            bounds = np.count_nonzero(self.pvalue_is_bound)
            return f"{np.size(self.pvalue):,} tests, {bounds:,} with only a bound for a p-value"
        return f"statistic = {self.statistic:.6g}, {pvalue_text(self)}, n = {self.n}"


def pvalue_text(result: Result) -> str:
    if not result.pvalue_is_bound:
        return f"p = {result.pvalue:.4g}"
    return f"p {'<' if result.pvalue < 0.5 else '>'} {result.pvalue:.10g}"


def symmetric_tail(law: NullDistribution, statistic: np.ndarray, alternative: str) -> Tail:
    """The p-value, for a law that is symmetric about zero."""
    if alternative != "two-sided":
        return law._tail(statistic if alternative == "greater" else -statistic, upper=True)
    tail = law._tail(np.abs(statistic), upper=True)
    return Tail(np.minimum(2 * tail.probability, 1), tail.is_bound, 2 * tail.std_error)


def scalar_fields(tail: Tail, source: str) -> tuple[float, bool, float, str]:
    return float(tail.probability), bool(tail.is_bound), float(tail.std_error), source


def tail_outside(confidence_level: float, alternative: str) -> float:
    """The probability beyond each finite end of an interval."""
    outside = 1 - between_0_and_1("confidence_level", confidence_level)
    return outside / 2 if alternative == "two-sided" else outside

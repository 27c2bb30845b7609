"""What every null distribution offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quantab.annotations import Booleans, Floats, Number, Numbers
from quantab.errors import QuantabError, choose, warn
from quantab.options import ALTERNATIVES, Alternative

SMALLEST_P = 1e-300  # anything less is reported as a bound


@dataclass(frozen=True)
class PValue:
    """A p-value and how far to trust it, from `NullDistribution.pvalue(..., details=True)`.

    Attributes:
        pvalue: The probability.
        is_bound: The statistic is past the law's end, so the true p-value is smaller than `pvalue`
            (or larger, if that is near 1).
        std_error: The Monte Carlo error of `pvalue`: 0 if nothing was simulated.
    """

    pvalue: Floats
    is_bound: Booleans
    std_error: Floats


@dataclass(frozen=True)
class Tail:
    probability: np.ndarray
    is_bound: np.ndarray
    std_error: np.ndarray


class Moments(NamedTuple):
    mean: float
    variance: float
    tail_index: float = np.inf  # only the moments of a lower order exist


class NullDistribution(ABC):
    """A statistic's law under the null hypothesis, as `null_distribution` returns it.

    Each method takes a number or an array, and returns the same. A simulated law ends where its
    replicates ran out. Past that end a probability is a bound, and comes with a warning, and a
    quantile is an error.

    Attributes:
        source: How the law was got.
    """

    source: str
    _symmetric = False  # about zero

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> NDArray[np.float64]: ...
    def cdf(self, x: ArrayLike) -> Floats:
        """P(T <= x)."""
        return self._warned(self._any_tail(_numbers("x", x), upper=False, inclusive=True))

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> NDArray[np.float64]: ...
    def sf(self, x: ArrayLike) -> Floats:
        """P(T > x)."""
        return self._warned(self._any_tail(_numbers("x", x), upper=True, inclusive=False))

    @overload
    def ppf(self, p: float) -> float: ...
    @overload
    def ppf(self, p: ArrayLike) -> NDArray[np.float64]: ...
    def ppf(self, p: ArrayLike) -> Floats:
        """The least x with P(T <= x) >= p."""
        return self._quantile(_probabilities(p), upper=False)[()]

    @overload
    def isf(self, p: float) -> float: ...
    @overload
    def isf(self, p: ArrayLike) -> NDArray[np.float64]: ...
    def isf(self, p: ArrayLike) -> Floats:
        """The least x with P(T > x) <= p."""
        return self._quantile(_probabilities(p), upper=True)[()]

    @overload
    def pvalue(
        self, statistic: Number, alternative: Alternative, *, details: Literal[False] = ...
    ) -> float: ...
    @overload
    def pvalue(
        self, statistic: Numbers, alternative: Alternative, *, details: Literal[False] = ...
    ) -> NDArray[np.float64]: ...
    @overload
    def pvalue(
        self, statistic: ArrayLike, alternative: Alternative, *, details: Literal[False] = ...
    ) -> Floats: ...
    @overload
    def pvalue(
        self, statistic: ArrayLike, alternative: Alternative, *, details: Literal[True]
    ) -> PValue: ...
    @overload
    def pvalue(
        self, statistic: ArrayLike, alternative: Alternative, *, details: bool
    ) -> Floats | PValue: ...
    def pvalue(
        self, statistic: ArrayLike, alternative: Alternative, *, details: bool = False
    ) -> Floats | PValue:
        """The chance, under the null hypothesis, of a statistic at least as extreme as this.

        Args:
            statistic: The observed value t, or an array of them.
            alternative: "greater" for P(T >= t), "less" for P(T <= t), or "two-sided" for twice
                the smaller of those, but at most 1. A test of fit rejects for large values, and so
                needs "greater".
            details: Returns a `PValue`, which marks a bound where otherwise a warning would.

        Returns:
            The p-value, in the shape of `statistic`. NaN gives NaN.

        Raises:
            QuantabError: If `statistic` is not numbers, or `alternative` is unknown.

        Example:
            >>> import quantab
            >>> law = quantab.null_distribution("robust_tb", n=20)
            >>> print(f"{law.pvalue(2.763, 'two-sided'):.4f} {law.pvalue(2.763, 'greater'):.4f}")
            0.0118 0.0059
            >>> law.pvalue(50, "greater", details=True).is_bound
            True
        """
        if statistic is None or isinstance(statistic, str | bytes):
            raise QuantabError(f"statistic must be a number, not {statistic!r}")
        t = _numbers("statistic", statistic)
        tail = self._as_extreme(t, choose("alternative", alternative, ALTERNATIVES))
        if details:
            return PValue(*map(plain, (tail.probability, tail.is_bound, tail.std_error)))
        return self._warned(tail)

    @overload
    def std_error(self, p: float) -> float: ...
    @overload
    def std_error(self, p: ArrayLike) -> NDArray[np.float64]: ...
    def std_error(self, p: ArrayLike) -> Floats:
        """The Monte Carlo standard error of `ppf(p)`: 0 if nothing was simulated."""
        p = _probabilities(p)
        return np.asarray(self._quantile_error(p, self._quantile(p, upper=False)))[()]

    def mean(self) -> float:
        """The mean: worked out for an exact law, and otherwise from the sums of the replicates.

        Raises:
            QuantabError: If the tails are so heavy that it may not exist, or the table has no
                sums. Only `generate` keeps them, for a table that has a `name`.
        """
        return self._moment("mean", 1)

    def var(self) -> float:
        """The variance, on the same terms as `mean`."""
        return self._moment("variance", 2)

    def std(self) -> float:
        """The standard deviation, on the same terms as `mean`."""
        return float(np.sqrt(self.var()))

    def _moment(self, name: str, order: int) -> float:
        if (moments := self._moments()) is None:
            raise QuantabError(
                f"the {self.source} has no sums, from which a {name} would come: generate the "
                "statistic at that size in a new folder, with name= and null="
            )
        if moments.tail_index <= order:
            raise QuantabError(
                f"the {name} may not exist: the tails of the {self.source} are too heavy. "
                "Use its quantiles instead"
            )
        if not np.isfinite(moments[order - 1]):
            raise QuantabError(f"the {name} is too large for a float: rescale the statistic")
        return float(moments[order - 1])

    def _moments(self) -> Moments | None:
        return None

    def _quantile_error(self, p: np.ndarray, quantile: np.ndarray) -> np.ndarray:
        """The error of its level, over the density there."""
        if not (errors := self._any_tail(quantile, upper=False).std_error).any():
            return errors
        step = 0.01 * np.minimum(p, 1 - p) * np.where(p < 0.5, 1, -1)
        return np.asarray(errors * (self._quantile(p + step, upper=False) - quantile) / step)

    def __repr__(self) -> str:
        return f"<NullDistribution: {self.source}>"

    def _as_extreme(self, t: np.ndarray, alternative: Alternative) -> Tail:
        if alternative == "greater":
            return self._any_tail(t, upper=True)
        if alternative == "less":
            # By symmetry where it holds, so that negating the data swaps the sides exactly.
            return self._any_tail(-t if self._symmetric else t, upper=self._symmetric)
        if self._symmetric:
            smaller = self._any_tail(np.abs(t), upper=True)
        else:
            smaller = _smaller(self._any_tail(t, upper=True), self._any_tail(t, upper=False))
        return Tail(np.minimum(2 * smaller.probability, 1), smaller.is_bound, 2 * smaller.std_error)

    def _any_tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail:
        """As `_tail`, but x may be infinite or NaN."""
        tail, finite = self._tail(x, upper, inclusive), np.isfinite(x)
        at_infinity = np.where(np.isnan(x), np.nan, (x < 0) == upper)
        return Tail(
            np.where(finite, tail.probability, at_infinity),
            tail.is_bound & finite,
            np.where(finite, tail.std_error, 0 * at_infinity),
        )

    def _warned(self, tail: Tail) -> Floats:
        if tail.is_bound.any():
            warn(f"past the end of the distribution ({self.source}), a probability is only a bound")
        return tail.probability[()]

    @abstractmethod
    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        """The probability above or below x, and at x too if inclusive."""

    @abstractmethod
    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        """`isf` if upper, and otherwise `ppf`."""


def plain(values: ArrayLike) -> Any:
    """A Python scalar for one sample, and the array itself for a batch."""
    return values if np.ndim(values) else np.asarray(values).item()


def _smaller(one: Tail, other: Tail) -> Tail:
    first = one.probability <= other.probability
    return Tail(
        np.where(first, one.probability, other.probability),
        np.where(first, one.is_bound, other.is_bound),
        np.where(first, one.std_error, other.std_error),
    )


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        return np.ma.asarray(given, float).filled(np.nan)
    except (TypeError, ValueError, OverflowError):
        raise QuantabError(f"{name} must be a number, or an array of numbers") from None


def _probabilities(p: ArrayLike) -> np.ndarray:
    p = _numbers("p", p)
    if not (valid := (p >= 0) & (p <= 1)).all():
        raise QuantabError(f"a probability must be from 0 to 1, not {p[~valid].flat[0]}")
    return p

"""A weighted least-squares fit in n, of one form at every level.

Each level is fitted with the same weights, so a fitted law is one linear combination of the
tabulated ones, and as smooth in p as they are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lcm

import numpy as np
import pandas as pd
import scipy  # which loads scipy.special only when a fit needs it

from quantab.statistics.trends import Term, Trend


@dataclass(frozen=True, eq=False)
class Points:
    """Quantiles and their errors, with a row for each size and a column for each level."""

    sizes: np.ndarray
    p: np.ndarray
    quantiles: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, rows: pd.DataFrame, size: str = "n") -> "Points":
        """From rows in which only that index varies, at the levels that they all reach."""
        quantiles, errors = (
            rows.pivot(index=size, columns="p", values=column).dropna(axis=1)
            for column in ("quantile", "std_error")
        )
        arrays = quantiles.index, quantiles.columns, quantiles, errors
        return cls(*(each.to_numpy(float) for each in arrays))

    @property
    def stride(self) -> int:
        """The sizes all leave one remainder by it, and so show nothing of the other remainders."""
        return int(np.gcd.reduce(np.diff(self.sizes).astype(int)))

    def at_levels(self, chosen: np.ndarray | slice) -> "Points":
        return Points(self.sizes, self.p[chosen], self.quantiles[:, chosen], self.errors[:, chosen])

    def without_first(self, count: int) -> "Points":
        return Points(self.sizes[count:], self.p, self.quantiles[count:], self.errors[count:])


@dataclass(frozen=True, eq=False)
class Surface:
    points: Points
    trend: Trend
    least: float  # of the sizes that it answers for
    most: float  # infinite if it has a limit
    roughness: float = 0  # the scatter about it beyond the points' errors, as a share of those
    may_step: bool = False  # whether the law is suspected of depending on n's remainder

    def rows(self, n: float) -> pd.DataFrame:
        """The error is the fit's Monte Carlo error, with the change that further terms make."""
        value, variance = self._fitted(n)
        if self.may_step and np.isfinite(n):
            for term in self._unfitted_remainders(n):
                other, its_variance = self._fitted(n, term)
                variance = np.maximum(variance, its_variance + (other - value) ** 2)
        variance = variance + (self._fitted(n, *self.trend.further)[0] - value) ** 2
        if np.isfinite(n):
            nearest = np.abs(np.log(self.points.sizes / n)).argmin()
            variance += (self.roughness * self._errors[nearest]) ** 2
        quantile, error = self._normal + value, np.sqrt(variance)
        if self.trend.in_logs:
            quantile, error = np.exp(value), np.exp(value) * error
        columns = {"p": self.points.p, "quantile": np.sort(quantile), "std_error": error}
        return pd.DataFrame(columns | {"method": "interpolated"})

    @property
    def terms(self) -> tuple[Term, ...]:
        """With a constant one, if that is the normal quantile."""
        return (Term(),) * self.trend.from_normal + self.trend.terms

    @property
    def coefficients(self) -> tuple[np.ndarray, np.ndarray]:
        """And their Monte Carlo errors, with a row for each term and a column for each level."""
        solver = self._solver(self.trend.terms)
        values = solver @ self._values
        errors = np.sqrt((1 + self.roughness**2) * solver**2 @ self._errors**2)
        if self.trend.from_normal:
            return np.vstack([self._normal, values]), np.vstack([0 * self._normal, errors])
        return values, errors

    @property
    def period(self) -> int:
        """It knows the law only where n's remainder by this is that of a size that was fitted."""
        return lcm(self.points.stride, 4 if self.may_step else 1)

    @property
    def remainders(self) -> list[int]:
        return np.unique(self.points.sizes.astype(int) % self.period).tolist()

    def lacks_the_remainder_of(self, n: float) -> bool:
        return bool(np.isfinite(n)) and n % self.period not in self.remainders

    @property
    def freedom(self) -> int:
        return len(self.points.sizes) - len(self.trend.terms)

    def formula(self, n: str) -> str:
        terms = " + ".join(term.text(f"b{k}", n) for k, term in enumerate(self.terms))
        return f"{'log q' if self.trend.in_logs else 'q'} = {terms}"

    def residuals(self, terms: Sequence[Term] | None = None) -> np.ndarray:
        """In standard errors, and from each level's own best weights, as a test of fit needs."""
        bases, values = self._by_level(self.trend.terms if terms is None else terms)
        return (values - bases @ (bases.swapaxes(1, 2) @ values))[..., 0].T

    def added(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """The coefficient that one more term would have at each level, and its error."""
        solver = self._solver((*self.trend.terms, term))[-1]
        return solver @ self._values, np.sqrt(solver**2 @ self._errors**2)

    def _fitted(self, n: float, *more: Term) -> tuple[np.ndarray, np.ndarray]:
        """The value at each level, and its Monte Carlo variance."""
        terms = self.trend.terms + more
        shares = design(terms, np.array([n]))[0] @ self._solver(terms)
        return shares @ self._values, (1 + self.roughness**2) * shares**2 @ self._errors**2

    def _unfitted_remainders(self, n: float) -> Iterator[Term]:
        """A fit can pass without them, if few sizes have n's remainder, or only large ones."""
        terms = self.trend.terms
        for period in (2, 4):
            alike = self.points.sizes % period == n % period
            if period > max(term.period for term in terms) and 0 < alike.sum() < len(alike):
                yield Term(terms[0].power - 1, period=period, remainder=int(n % period))

    def _by_level(self, terms: Sequence[Term]) -> tuple[np.ndarray, np.ndarray]:
        errors = self._errors.T[..., None]
        bases = np.linalg.qr(design(terms, self.points.sizes) / errors)[0]
        return bases, self._values.T[..., None] / errors

    def _solver(self, terms: Sequence[Term]) -> np.ndarray:
        weighted = design(terms, self.points.sizes) * self._weights[:, None]
        lengths = np.linalg.norm(weighted, axis=0)
        return np.linalg.pinv(weighted / lengths) / lengths[:, None] * self._weights

    @cached_property
    def _weights(self) -> np.ndarray:
        varies = self._errors[:, self.points.p != 0.5] ** 2  # a symmetric law's median has no error
        return np.median(varies[-1] / varies, axis=1) ** 0.5

    @cached_property
    def _normal(self) -> np.ndarray:
        p = self.points.p
        normal = np.sign(0.5 - p) * scipy.special.ndtri(np.minimum(p, np.round(1 - p, 12)))
        return normal * self.trend.from_normal

    @cached_property
    def _values(self) -> np.ndarray:
        quantiles = self.points.quantiles
        return np.log(quantiles) if self.trend.in_logs else quantiles - self._normal

    @cached_property
    def _errors(self) -> np.ndarray:
        errors = self.points.errors / (self.points.quantiles if self.trend.in_logs else 1)
        return np.maximum(errors, 1e-15)


def design(terms: Sequence[Term], sizes: np.ndarray) -> np.ndarray:
    return np.column_stack([term.at(sizes) for term in terms])

"""A weighted least-squares fit along one index, of one form at every level.

Each level is fitted with the same weights, so a fitted law is one linear combination of the
tabulated ones, and as smooth in p as they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import scipy  # which loads scipy.special only when a fit needs it

from quantab.statistics.trends import Term, Trend

# The rate at which a maximum nears its limit. Over a table's sizes it can pass for any quicker one.
SLOW_DRIFT = Term(logs=-1)


@dataclass(frozen=True, eq=False)
class Points:
    """Quantiles and their errors, with a row for each size and a column for each level."""

    sizes: np.ndarray  # or the values of a continuous index, such as a shape
    p: np.ndarray
    quantiles: np.ndarray
    errors: np.ndarray
    is_continuous: bool = False

    @classmethod
    def of(cls, rows: pd.DataFrame, size: str = "n", is_continuous: bool = False) -> "Points":
        """From rows in which only that index varies, at the levels that they all reach."""
        quantiles, errors = (
            rows.pivot(index=size, columns="p", values=column).dropna(axis=1)
            for column in ("quantile", "std_error")
        )
        arrays = quantiles.index, quantiles.columns, quantiles, errors
        sizes, p, quantiles, errors = (each.to_numpy(float) for each in arrays)
        return cls(sizes, p, quantiles, errors, is_continuous)

    def at_levels(self, chosen: np.ndarray | slice) -> "Points":
        quantiles, errors = self.quantiles[:, chosen], self.errors[:, chosen]
        return replace(self, p=self.p[chosen], quantiles=quantiles, errors=errors)

    def at_sizes(self, chosen: slice) -> "Points":
        quantiles, errors = self.quantiles[chosen], self.errors[chosen]
        return replace(self, sizes=self.sizes[chosen], quantiles=quantiles, errors=errors)


@dataclass(frozen=True)
class Remainders:
    """The sizes from `least` up that leave one of these remainders by the period."""

    witness: int  # the simulated size that vouches for them
    least: int
    period: int
    remainders: tuple[int, ...]

    def __contains__(self, n: float) -> bool:
        return n >= self.least and n % self.period in self.remainders


@dataclass(frozen=True, eq=False)
class Surface:
    points: Points
    trend: Trend
    least: float  # of the sizes that it answers for
    most: float  # infinite if it has a limit
    roughness: float = 0  # the scatter about it beyond the points' errors, as a share of those
    known: tuple[Remainders, ...] = (Remainders(0, 0, 1, (0,)),)  # the sizes that it holds for
    passed_checks: tuple[int, ...] = ()  # sizes that were simulated apart, and lie on it
    failed_check: int | None = None
    is_of_fits: bool = False  # its points are from surfaces along another index

    def rows(self, n: float, step: float = 0) -> pd.DataFrame:
        """The error is the fit's Monte Carlo error, with whatever the table cannot exclude.

        The statistic may round a continuous index to a multiple of `step`.
        """
        value, variance = self._fitted(n)
        variance = variance + (self._fitted(n, *self.trend.further)[0] - value) ** 2
        if np.isinf(self.most) and n > self.points.sizes[-1]:
            other, its_variance = self._fitted(n, SLOW_DRIFT)
            variance = np.maximum(variance, its_variance + (other - value) ** 2)
        if self.points.is_continuous:
            nudge = 1e-4 * (self.most - self.least)
            slope = (self._fitted(n + nudge)[0] - value) / nudge
            variance += self._misfit_beside(n) ** 2 + (slope * step) ** 2 / 3
        elif np.isfinite(n):
            nearest = np.abs(np.log(self.points.sizes / n)).argmin()
            # A jump at n's remainder may hide within its witness's error, and fades from there.
            witness = min((each.witness for each in self.known if n in each), default=0)
            variance += (self.roughness**2 + witness / n) * self._errors[nearest] ** 2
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
        solver = self.solver(self.trend.terms)
        values = solver @ self._values
        errors = np.sqrt((1 + self.roughness**2) * solver**2 @ self._errors**2)
        if self.trend.from_normal:
            return np.vstack([self._normal, values]), np.vstack([0 * self._normal, errors])
        return values, errors

    def holds_at_the_remainder_of(self, n: float) -> bool:
        return bool(np.isinf(n)) or any(n in each for each in self.known)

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

    def limit_error_with(self, term: Term) -> np.ndarray:
        """The limit's Monte Carlo error at each level, if that term were fitted too."""
        return np.sqrt(self._fitted(np.inf, term)[1])

    def solver(self, terms: Sequence[Term]) -> np.ndarray:
        """The matrix that takes the points' values to the coefficients of those terms."""
        weighted = design(terms, self.points.sizes) * self._weights[:, None]
        lengths = np.linalg.norm(weighted, axis=0)
        return np.linalg.pinv(weighted / lengths) / lengths[:, None] * self._weights

    def _fitted(self, n: float, *more: Term) -> tuple[np.ndarray, np.ndarray]:
        """The value at each level, and its Monte Carlo variance."""
        terms = self.trend.terms + more
        shares = design(terms, np.array([n]))[0] @ self.solver(terms)
        variance = shares**2 @ self._errors**2
        if self.points.is_continuous or self.is_of_fits:
            # Such points share random numbers or a form's bias. This holds at any correlation.
            variance = (np.abs(shares) @ self._errors) ** 2
        return shares @ self._values, (1 + self.roughness**2) * variance

    def _misfit_beside(self, value: float) -> np.ndarray:
        """The larger residual on either side. Where points share their noise, it is all bias."""
        sizes, terms = self.points.sizes, self.trend.terms
        residuals = self._values - design(terms, sizes) @ self.solver(terms) @ self._values
        above = max(int(np.searchsorted(sizes, value)), 1)
        return np.asarray(np.abs(residuals[above - 1 : above + 1]).max(axis=0))

    def _by_level(self, terms: Sequence[Term]) -> tuple[np.ndarray, np.ndarray]:
        errors = self._errors.T[..., None]
        bases = np.linalg.qr(design(terms, self.points.sizes) / errors)[0]
        return bases, self._values.T[..., None] / errors

    @cached_property
    def _weights(self) -> np.ndarray:
        varies = self._errors[:, self.points.p != 0.5] ** 2  # a symmetric law's median has no error
        return np.median(varies[-1] / varies, axis=1) ** 0.5

    @cached_property
    def _normal(self) -> np.ndarray:
        p = self.points.p
        if not self.trend.from_normal:
            return np.zeros_like(p)
        return np.sign(0.5 - p) * scipy.special.ndtri(np.minimum(p, np.round(1 - p, 12)))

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

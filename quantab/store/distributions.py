"""Null distributions: read between a table's rows, exact, or the normal limit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import ndtr, ndtri

from quantab.errors import QuantabError, warn

SMALLEST_P = 1e-300  # anything less is reported as a bound


@dataclass(frozen=True)
class Tail:
    probability: np.ndarray
    is_bound: np.ndarray
    std_error: np.ndarray


class NullDistribution(ABC):
    """A statistic's law under the null hypothesis. Each method takes a number or an array.

    Attributes:
        source: How the law was got.
    """

    source: str

    def cdf(self, x: ArrayLike) -> Any:
        """P(T <= x). Past a table's end: the last level that it has, with a warning."""
        return self._checked(x, upper=False)

    def sf(self, x: ArrayLike) -> Any:
        """P(T > x). Past a table's end: the last level that it has, with a warning."""
        return self._checked(x, upper=True)

    def ppf(self, p: ArrayLike) -> Any:
        """The least x with P(T <= x) >= p. A level past a table's end is an error."""
        return self._quantile(_probabilities(p), upper=False)[()]

    def isf(self, p: ArrayLike) -> Any:
        """The least x with P(T > x) <= p. A level past a table's end is an error."""
        return self._quantile(_probabilities(p), upper=True)[()]

    def __repr__(self) -> str:
        return f"<NullDistribution: {self.source}>"

    def _checked(self, x: ArrayLike, upper: bool) -> Any:
        x = np.asarray(x, float)
        tail = self._tail(x, upper, inclusive=not upper)
        if (tail.is_bound & np.isfinite(x)).any():
            warn(f"past the end of the distribution ({self.source}), a probability is only a bound")
        probability = np.where(np.isinf(x), (x < 0) == upper, tail.probability)
        return np.where(np.isnan(x), np.nan, probability)[()]

    @abstractmethod
    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail: ...

    @abstractmethod
    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray: ...


class Tabulated(NullDistribution):
    """A monotone cubic through the quantiles, against the normal scores of their levels."""

    def __init__(self, rows: pd.DataFrame, source: str, symmetric: bool) -> None:
        p, q, error = (rows[column].to_numpy() for column in ("p", "quantile", "std_error"))
        if len(p) < 4 or (np.diff(p) <= 0).any() or (np.diff(q) < 0).any():
            raise QuantabError(f"the quantiles in the {source} are too few, or out of order")
        self.source, self._least = source, p[0]
        self._scores = np.where(p > 0.5, -ndtri(np.round(1 - p, 12)), ndtri(p))
        # Heavy tails are nearly straight after asinh.
        self._centre, self._unit = q[len(q) // 2], np.ptp(np.interp([0.25, 0.75], p, q)) or 1.0
        self._heights = self._squash(q)
        self._curve = _monotone_cubic(self._scores, self._heights)

        tail, replicates = ndtr(-np.abs(self._scores)), rows["replicates"].to_numpy()
        if rows["method"].iloc[0] == "conditional":
            self._errors = error * np.gradient(p, q)
        else:
            self._errors = np.sqrt(tail * (0.5 - tail if symmetric else 1 - tail) / replicates)

    def _squash(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh((x - self._centre) / self._unit)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if (outside := np.minimum(p, 1 - p) < self._least * (1 - 1e-9)).any():
            raise QuantabError(
                f"the level {p[outside].flat[0]:.10g} is past the end of the {self.source}, whose "
                f"tails stop at {self._least:g}: generate a table with more replicates"
            )
        score = np.clip(-ndtri(p) if upper else ndtri(p), self._scores[0], self._scores[-1])
        return self._centre + self._unit * np.sinh(self._curve(score))

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail:
        height = self._squash(x)
        # An atom is a flat stretch of the curve, and belongs to the tail only if that is inclusive.
        past_atom = upper != inclusive
        row = np.searchsorted(self._heights, height, "right" if past_atom else "left") - 1
        beyond = (row < 0) | (row >= len(self._heights) - 1)
        piece = np.clip(row, 0, len(self._heights) - 2)
        a, b, c, d = self._curve.c[:, piece]
        along, step = np.zeros_like(height), np.diff(self._scores)[piece]
        for _ in range(44):
            step = step / 2
            trial = along + step
            along = np.where(((a * trial + b) * trial + c) * trial < height - d, trial, along)
        score = self._scores[piece] + along
        score = np.where(beyond, np.where(row < 0, self._scores[0], self._scores[-1]), score)
        probability = ndtr(-score if upper else score)
        probability = np.where(beyond, np.round(probability, 12), probability)
        is_bound = (height < self._heights[0]) | (height > self._heights[-1])
        error = np.interp(score, self._scores, self._errors).round(15)
        return Tail(probability, is_bound, error)


class Discrete(NullDistribution):
    source = "exact law"

    def __init__(self, rows: pd.DataFrame) -> None:
        self._values = rows["quantile"].to_numpy()
        self._below = np.append(0, rows["p"])  # P(T < each value), and then 1
        self._from = np.append(rows["p_upper"], 0)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        # The slack keeps a level that is attained exactly from being lost to rounding.
        if upper:
            return self._values[np.searchsorted(-self._from[1:], -p * (1 + 1e-13))]
        found = np.searchsorted(self._below[1:], p * (1 - 1e-13))
        return self._values[np.where(p == 1, -1, found)]

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail:
        # Values are thirds, sevenths and the like, which a caller's x matches only to rounding.
        row = np.searchsorted(self._values, x + (1e-9 if upper != inclusive else -1e-9))
        probability = np.asarray((self._from if upper else self._below)[row])
        return Tail(probability, np.zeros_like(x, bool), np.zeros_like(x))


class NormalLimit(NullDistribution):
    def __init__(self, source: str = "normal limit") -> None:
        self.source = source

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        return np.asarray(-ndtri(p) if upper else ndtri(p))

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail:
        probability = ndtr(-x if upper else x)
        return Tail(np.maximum(probability, SMALLEST_P), probability < SMALLEST_P, np.zeros_like(x))


def _probabilities(p: ArrayLike) -> np.ndarray:
    p = np.asarray(p, float)
    if not (valid := (p >= 0) & (p <= 1)).all():
        raise QuantabError(f"a probability must be from 0 to 1, not {p[~valid].flat[0]}")
    return p


def _monotone_cubic(x: np.ndarray, y: np.ndarray) -> CubicHermiteSpline:
    """A spline's slopes, limited as in Hyman (1983). It is an order more accurate than PCHIP."""
    secants = np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
    slopes = np.clip(CubicSpline(x, y)(x, 1), 0, 3 * np.minimum(secants[:-1], secants[1:]))
    return CubicHermiteSpline(x, y, slopes)

"""A continuous law, read between the rows of its table."""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import ndtr, ndtri

from quantab.distributions.base import Moments, NullDistribution, Tail
from quantab.errors import QuantabError
from quantab.quantiles.levels import LAST_CONDITIONAL_TAIL, TAILS

_HALVINGS = 44  # leave a score within 1e-14


class OfRows(NullDistribution):
    """A law that is read from the rows of a table."""

    def __init__(self, rows: pd.DataFrame, source: str, moments: Moments | None) -> None:
        self.source, self._summed = source, moments
        self._levels, self._std_errors = rows["p"].to_numpy(), rows["std_error"].to_numpy()

    def _moments(self) -> Moments | None:
        return self._summed

    def _quantile_error(self, p: np.ndarray, quantile: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(p, self._levels, self._std_errors))


class Tabulated(OfRows):
    """A monotone cubic through the quantiles, against the normal scores of their levels."""

    def __init__(
        self, rows: pd.DataFrame, source: str, symmetric: bool, moments: Moments | None = None
    ) -> None:
        super().__init__(rows, source, moments)
        p, q, error = (rows[column].to_numpy() for column in ("p", "quantile", "std_error"))
        if len(p) < 4 or (np.diff(p) <= 0).any() or (np.diff(q) < 0).any():
            raise QuantabError(f"the quantiles in the {source} are too few, or out of order")
        self._symmetric, self._least = symmetric, p[0]
        self._method = rows["method"].iloc[0]
        self._scores = np.where(p > 0.5, -ndtri(np.round(1 - p, 12)), ndtri(p))
        # Heavy tails are nearly straight after asinh.
        self._centre, self._unit = q[len(q) // 2], np.ptp(np.interp([0.25, 0.75], p, q)) or 1.0
        self._heights = self._squash(q)
        self._curve = _monotone_cubic(self._scores, self._heights)

        if self._method in ("conditional", "exact", "interpolated"):
            self._errors = error * np.gradient(p, q)
        else:
            tail, replicates = ndtr(-np.abs(self._scores)), rows["replicates"].to_numpy()
            self._errors = np.sqrt(tail * (0.5 - tail if symmetric else 1 - tail) / replicates)
            if "p_error" in rows:  # which allows for the replicates that had no value
                self._errors = np.maximum(self._errors, rows["p_error"].to_numpy())

    def _squash(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh((x - self._centre) / self._unit)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        if (outside := np.minimum(p, 1 - p) < self._least * (1 - 1e-9)).any():
            advice = "generate a table with more replicates"
            if self._method == "exact":
                advice = "leave out --tables (tables= in Python) to use the exact law"
            elif (least := np.minimum(p, 1 - p).min()) < TAILS[-1] * (1 - 1e-9):
                advice = f"no table goes past {TAILS[-1]:g}"
            elif least < LAST_CONDITIONAL_TAIL * (1 - 1e-9) and self._method == "conditional":
                advice += ' and --method plain (method="plain" in Python)'
            raise QuantabError(
                f"the level {p[outside].flat[0]:.10g} is past the end of the {self.source}, whose "
                f"tails stop at {self._least:g}: {advice}"
            )
        score = np.clip(-ndtri(p) if upper else ndtri(p), self._scores[0], self._scores[-1])
        return self._centre + self._unit * np.sinh(self._curve(score))

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        height = self._squash(x)
        # An atom is a flat stretch of the curve, and belongs to the tail only if that is inclusive.
        past_atom = upper != inclusive
        row = np.searchsorted(self._heights, height, "right" if past_atom else "left") - 1
        last = len(self._heights) - 1
        score = np.select(
            [row < 0, row >= last],
            [self._scores[0], self._scores[last]],
            self._score_at(height, np.clip(row, 0, last - 1)),
        )
        probability = ndtr(-score if upper else score)
        at_an_end = (row < 0) | (row >= last)  # whose level is a short decimal, and prints as one
        return Tail(
            probability=np.where(at_an_end, np.round(probability, 12), probability),
            is_bound=(height < self._heights[0]) | (height > self._heights[last]),
            std_error=np.interp(score, self._scores, self._errors).round(15),
        )

    def _score_at(self, height: np.ndarray, row: np.ndarray) -> np.ndarray:
        """Where the curve reaches that height, by bisecting its piece from that row to the next."""
        cubic, quadratic, linear, start = self._curve.c[:, row]
        along, step = np.zeros_like(height), np.diff(self._scores)[row]
        for _ in range(_HALVINGS):
            step = step / 2
            trial = along + step
            rise = ((cubic * trial + quadratic) * trial + linear) * trial
            along = np.where(rise < height - start, trial, along)
        return self._scores[row] + along


def _monotone_cubic(x: np.ndarray, y: np.ndarray) -> CubicHermiteSpline:
    """A spline's slopes, limited as in Hyman (1983). It is an order more accurate than PCHIP."""
    secants = np.pad(np.diff(y) / np.diff(x), 1, mode="edge")
    slopes = np.clip(CubicSpline(x, y)(x, 1), 0, 3 * np.minimum(secants[:-1], secants[1:]))
    return CubicHermiteSpline(x, y, slopes)

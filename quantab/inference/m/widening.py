"""Widens Hampel's and Tukey's intervals in tiny samples, so that they cover.

Going out from the estimate, their statistics rise to a peak and fall again. In a tiny sample the
truth can lie past the peak, where the test accepts it but the interval has already ended. So the
interval needs the quantile of the peak on the way to the truth, and that is simulated.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cpu_fallback.formulas import m_test
from cpu_fallback.formulas.estimators import median_and_mad
from cpu_fallback.formulas.m_test import Score
from quantab.inference.m.curves import STEPS, Curves, rough_slopes

# From this n on, a score that falls back costs a 95% interval under 0.3% of its coverage.
_LEAST_UNWIDENED = 10
_SAMPLES = 20_000


class _Sizes(NamedTuple):
    """Of the statistic, for each of many normal samples."""

    at_truth: np.ndarray
    peak_on_the_way: np.ndarray


def widening(curves: Curves, row: int, outside: float) -> float:
    """What to add to that row's critical value, whose tail is `outside`."""
    if not curves.score.redescends or curves.n >= _LEAST_UNWIDENED or outside >= 0.5:
        return 0.0
    sizes = _null_sizes(curves.score, curves.n, curves.design(row))
    at_truth, peak = np.quantile(sizes, 1 - 2 * outside, axis=1)
    return float(peak - at_truth)


@lru_cache(maxsize=32)
def _null_sizes(score: Score, n: int, design: tuple[float, ...] | None) -> _Sizes:
    y = np.random.default_rng(1).standard_normal((_SAMPLES, n))
    path = _location_path(score, y) if design is None else _Slopes(score, design, y).path()
    return _Sizes(np.nan_to_num(np.abs(path[0])), np.nan_to_num(np.abs(path).max(axis=0)))


def _location_path(score: Score, y: np.ndarray) -> list[np.ndarray]:
    """The statistic at the truth, 0, and then at points between that and the estimate."""
    fit = m_test.fit(score, y)
    shares = np.append(0, 1 - np.geomspace(0.02, 0.9, 15))
    return [m_test.location_score(score, y - s * fit.location[:, None], fit) for s in shares]


class _Slopes:
    """Like SlopeCurves, but searched only as finely as a quantile needs."""

    def __init__(self, score: Score, design: tuple[float, ...], y: np.ndarray) -> None:
        self._score, self._x, self._y = score, np.array(design), y
        self._rough = rough_slopes(self._x, y)
        spread = median_and_mad(y - np.outer(self._rough, self._x)).scale
        self._unit = spread / np.sqrt(len(design) * self._x.var())

    def path(self) -> list[np.ndarray]:
        """The statistic at the truth, 0, and at each step that an interval takes towards it.

        The MAD can all but vanish beside the estimate, making peaks that a coarser path misses.
        """
        estimate = self._estimates()
        path = [self._at(np.zeros_like(estimate))]
        for step in STEPS:
            distance = self._unit * step
            short_of_truth = distance < abs(estimate)
            path.append(self._at(estimate - np.sign(estimate) * distance, short_of_truth))
        return path

    def _estimates(self) -> np.ndarray:
        """Steps from the rough slope until the statistic changes sign, and then bisects."""
        side = np.sign(self._at(self._rough))
        before = after = self._rough
        searching = np.ones(len(self._y), bool)
        for step in STEPS:
            before = np.where(searching, after, before)
            after = np.where(searching, self._rough + side * self._unit * step, after)
            searching = side * self._at(after, searching) > 0
        for _ in range(8):
            middle = (before + after) / 2
            same_sign = side * self._at(middle) > 0
            before, after = np.where(same_sign, middle, before), np.where(same_sign, after, middle)
        return np.where(searching, self._rough, after)

    def _at(self, slopes: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Each of those rows' statistic at its own slope; 0 for the other rows."""
        values = np.zeros(len(self._y))
        residuals = self._y[rows] - np.outer(slopes[rows], self._x)
        values[rows] = m_test.slope_statistic(self._score, self._x, residuals)
        return values

"""An M statistic as a function of the hypothesis. Estimates and intervals are read off it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cpu_fallback.formulas import m_test
from cpu_fallback.formulas.estimators import median_and_mad
from cpu_fallback.formulas.m_test import Score
from quantab.inference.m.roots import roots_between
from quantab.inference.m.spreads import median_of

# Where to look for a crossing or a peak, in standard errors from the start.
_STEPS = np.concatenate([np.geomspace(1 / 8, 64, 37), np.geomspace(128, 2**30, 24)])

_VALUES_AT_ONCE = 2**15  # to stay in the cache
_NO_SCALE = 1e-13  # the data are standardised, so a smaller one is floating-point noise
_NUDGE = 1e-8  # in standard errors


class StudentisedCurves:
    """Straight lines: the estimate less the hypothesis, over a standard error."""

    def __init__(self, estimate: np.ndarray, error: np.ndarray, freedom: np.ndarray) -> None:
        self.unit = np.where((error > _NO_SCALE) & (error < np.inf), error, np.nan)
        self.estimate, self.freedom, self.rows = estimate, freedom, np.arange(len(estimate))

    def at(self, hypotheses: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.asarray((self.estimate[rows] - hypotheses) / self.unit[rows])

    def peaks(self, hypotheses: np.ndarray) -> np.ndarray:
        return self.at(hypotheses, self.rows)

    def reaches(self, level: np.ndarray, start: np.ndarray, via: np.ndarray) -> np.ndarray:
        return np.asarray(self.estimate - level * self.unit)

    def drifts(self) -> np.ndarray:
        return 1 / self.unit


class Curves(ABC):
    """The score statistic's, one for each row of standardised data.

    Each falls through zero at its estimate. Further out it may fall back towards zero, as a
    redescending score does, or as the scale grows with the distance. So a test takes the peak on
    the way to its hypothesis, and an interval ends where the curve first reaches a critical value.
    """

    information: np.ndarray  # n for a location; the sum of squares of x for a slope
    unit: np.ndarray  # roughly the estimate's standard error
    is_monotone = False

    def __init__(self, score: Score, y: np.ndarray) -> None:
        self.score, self._y = score, y
        self.rows, self.n = np.arange(len(y)), y.shape[1]

    @abstractmethod
    def _at(self, hypotheses: np.ndarray, rows: np.ndarray) -> np.ndarray: ...

    @property
    @abstractmethod
    def estimate(self) -> np.ndarray: ...

    @abstractmethod
    def residuals(self) -> np.ndarray:
        """About the estimate, up to a constant."""

    def at(self, hypotheses: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The statistic of each of those rows, at its own hypothesis."""
        values, step = np.empty(len(rows)), max(1, _VALUES_AT_ONCE // self.n)
        for first in range(0, len(rows), step):
            part = slice(first, first + step)
            values[part] = self._at(hypotheses[part], rows[part])
        return values

    def peaks(self, hypotheses: np.ndarray) -> np.ndarray:
        """The most extreme statistic on the way from each row's estimate to its hypothesis."""
        values = self.at(hypotheses, self.rows)
        if self.is_monotone:
            return values
        side, distance = np.sign(self.estimate - hypotheses), np.abs(self.estimate - hypotheses)
        steps = np.append(0, _STEPS)
        rows, passed = np.nonzero(np.outer(self.unit, steps) < distance[:, None])
        on_the_way = self.estimate[rows] - (side * self.unit)[rows] * steps[passed]
        peaks = side * values
        np.fmax.at(peaks, rows, side[rows] * self.at(on_the_way, rows))
        return np.where(np.isnan(values), np.nan, side * peaks)

    def reaches(self, level: np.ndarray, start: np.ndarray, via: np.ndarray) -> np.ndarray:
        """The first hypothesis, going from `start`, whose statistic is that; infinite if none.

        The search looks at `via` too, and so sees whatever `peaks` saw on the way there.
        """
        excess = self.at(start, self.rows) - level
        side = np.where(excess > 0, 1.0, -1.0)
        stride = side * self.unit

        def short_by(steps: np.ndarray, rows: np.ndarray) -> np.ndarray:
            values = self.at(start[rows] + stride[rows] * steps, rows)
            return np.nan_to_num(side[rows] * (values - level[rows]), nan=1.0)

        moves = np.abs(excess) > 1e-12
        ends, values = np.zeros((2, len(start))), np.stack([np.abs(excess)] * 2)
        searching, to_via = moves.copy(), (via - start) / stride
        for lows, highs in self._runs_of_steps():
            if not len(rows := np.flatnonzero(searching)):
                break
            steps = np.clip(np.where(to_via > 0, to_via, np.inf)[rows], lows, highs)
            found = short_by(steps.ravel(), np.tile(rows, len(steps))).reshape(steps.shape)
            for step, value in zip(steps, found, strict=True):
                still = searching[rows]
                at = rows[still]
                ends[0, at], values[0, at] = ends[1, at], values[1, at]
                ends[1, at], values[1, at] = step[still], value[still]
                searching[at] = value[still] > 0
        crossed = np.flatnonzero(moves & ~searching)
        distance = np.where(searching, np.inf, 0)
        distance[crossed] = roots_between(
            lambda steps, which: short_by(steps, crossed[which]),
            ends[:, crossed],
            values[:, crossed],
        )
        return start + stride * distance

    def drifts(self) -> np.ndarray:
        """How far an effect of 1 moves the statistic; NaN if the residuals have no scale."""
        residuals, drifts = self.residuals(), np.full(len(self.rows), np.nan)
        # An estimate at a jump of the curve is found only to within the search's tolerance.
        spread = median_and_mad(residuals).scale > 1e-9 * self.unit
        fit = m_test.fit(self.score, residuals[spread])
        slopes = self.score.slope((residuals[spread] - fit.location[:, None]) / fit.scale[:, None])
        gamma, sigma = slopes.mean(axis=1), np.sqrt(np.mean(fit.a**2, axis=1))
        drifts[spread] = np.sqrt(self.information[spread]) * gamma / fit.scale / sigma
        return drifts

    def _runs_of_steps(self) -> Iterator[np.ndarray]:
        """The bounds of each step: clipping a further step to these sorts it in among the others.

        For few data a call costs more than its arithmetic, so several steps share one.
        """
        bounds = np.stack([np.append(0, _STEPS), np.append(_STEPS, _STEPS[-1])])[..., None]
        length = int(np.clip(_VALUES_AT_ONCE // self._y.size, 1, 10))
        return (bounds[:, first : first + length] for first in range(0, len(_STEPS) + 1, length))


class LocationCurves(Curves):
    def __init__(self, score: Score, y: np.ndarray) -> None:
        super().__init__(score, y)
        self._fit = m_test.fit(score, y)
        self.is_monotone = not score.redescends
        self.information = np.full(len(y), self.n)
        self.unit = self._fit.scale / np.sqrt(self.n)

    def _at(self, hypotheses: np.ndarray, rows: np.ndarray) -> np.ndarray:
        fit = m_test.Fit(self._fit.location[rows], self._fit.scale[rows], self._fit.a[rows])
        return m_test.location_score(self.score, self._y[rows] - hypotheses[:, None], fit)

    @property
    def estimate(self) -> np.ndarray:
        return self._fit.location

    def residuals(self) -> np.ndarray:
        return self._y


class SlopeCurves(Curves):
    def __init__(self, score: Score, x: np.ndarray, y: np.ndarray) -> None:
        super().__init__(score, y)
        self._x, self._rough = x, _resistant_slopes(x, y)
        self.information = self.n * x.var(axis=1)
        residuals = y - self._rough[:, None] * x
        distances = np.abs(residuals - np.median(residuals, axis=1, keepdims=True))
        spreads = [np.median(distances, axis=1), distances.mean(axis=1)]
        spread = np.select([each > 100 * _NO_SCALE for each in spreads], spreads, 1.0)
        self.unit = spread / np.sqrt(self.information)

    def _at(self, hypotheses: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """At a slope that ties most residuals the curve jumps, and takes the value just beyond."""
        x = self._x[rows]
        residuals = self._y[rows] - hypotheses[:, None] * x
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = m_test.fit(self.score, residuals)
            values = m_test.slope_score(x, fit)
            if (tied := fit.scale <= _NO_SCALE).any():
                beyond = residuals[tied] - _NUDGE * self.unit[rows[tied], None] * x[tied]
                values[tied] = m_test.slope_statistic(self.score, x[tied], beyond)
        return values

    @cached_property
    def estimate(self) -> np.ndarray:
        root = self.reaches(np.zeros(len(self.rows)), self._rough, via=self._rough)
        return np.where(np.isfinite(root), root, self._rough)

    def residuals(self) -> np.ndarray:
        return self._y - self.estimate[:, None] * self._x


def _resistant_slopes(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The slopes that leave the two halves of x with equal median residuals.

    Taking a line from y takes just its slope from these, so searches that start here do not depend
    on the hypothesis.
    """
    right = upper_half(x)

    def rise(slopes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        residuals = y[rows] - slopes[:, None] * x[rows]
        return np.asarray(median_of(residuals, right[rows]) - median_of(residuals, ~right[rows]))

    rows, level = np.arange(len(y)), np.zeros(len(y))
    # The rise falls at least as fast as the gap between the halves, which bounds the root.
    gap = x.min(axis=1, where=right, initial=np.inf) - x.max(axis=1, where=~right, initial=-np.inf)
    at_level = rise(level, rows)
    past = 2 * at_level / gap
    return roots_between(rise, np.stack([level, past]), np.stack([at_level, rise(past, rows)]))


def upper_half(x: np.ndarray) -> np.ndarray:
    """Equal values stay together, and neither half is empty."""
    middle, top = np.median(x, axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    return np.where(middle < top, x > middle, x == top)

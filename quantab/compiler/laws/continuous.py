"""A continuous law, as cubics fitted to its quantiles and checked against its CDF."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import digits, pieces
from quantab.compiler.laws.density import cdf_of
from quantab.compiler.laws.scipy_laws import Function, ScipyLaw, least_reaching

_NODES = np.array([0, 0.25, 0.75, 1])  # Chebyshev's extrema
_CHECKS = np.array([0.02, 0.1, 0.37, 0.5, 0.63, 0.9, 0.98])
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True)).T
_LARGEST, _SMALLEST = 2.0**120, 2.0**-126  # in float32, with room for a cubic's terms
_NEGLIGIBLE = 1e-9  # a probability that a kernel may misplace: extremes are worked out again
_ROUNDING = 2.0**-50


@dataclass(frozen=True, eq=False)
class Continuous:
    rows: np.ndarray
    support: tuple[float, float]
    struct, dtype = "AnyContinuous", float

    @property
    def constants(self) -> np.ndarray:
        return np.concatenate([self._inside(np.float32), [0, 0], self.rows.ravel()])

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        found = pieces.find(self.rows, seed, numbers, n)
        within = np.clip(
            found.within + is_fine * found.step * digits.offsets(seed, numbers, n), 0, 1
        )
        return np.clip(_cubic(found.rows, within), *self._inside(np.float64))

    def _inside(self, kind: type) -> np.ndarray:
        """No value is rounded onto an end of the support, where a logarithm would fail."""
        ends: np.ndarray = np.clip(self.support, -_LARGEST, _LARGEST).astype(kind)
        tiny = float(np.finfo(kind).tiny)
        return np.where(ends == 0, [tiny, -tiny], np.nextafter(ends, ends[::-1]))


def continuous(law: ScipyLaw) -> Continuous:
    lower, upper = _side(law, 1), _side(law, -1)
    if np.diff(lower.cdf(np.array([-_SMALLEST, _SMALLEST]))) > _NEGLIGIBLE:
        raise Unfusable("a law with values too near 0 for float32")
    return Continuous(pieces.table([lower.fit, upper.fit]), law.support)


def _side(law: ScipyLaw, sign: int) -> "_Side":
    low, high = sorted(sign * end for end in law.support)
    if law.integrates_its_cdf:
        pdf = law.function("pdf")
        return _Side(sign, low, high, cdf_of(lambda y: pdf(sign * y), low, high), None)
    tail, inverse = map(law.function, ("cdf", "ppf") if sign > 0 else ("sf", "isf"))
    ppf = None if law.lacks("ppf") else lambda p: sign * inverse(p)
    return _Side(sign, low, high, lambda y: tail(sign * y), ppf)


@dataclass
class _Side:
    """The lower half of the law of sign * X."""

    sign: int
    least: float
    greatest: float
    cdf: Function
    ppf: Function | None

    def fit(self, start: np.ndarray, width: np.ndarray) -> pieces.Fit:
        p, which = np.unique(start[:, None] + width[:, None] * _NODES, return_inverse=True)
        y = self._quantiles(p)[which].reshape(-1, 4)
        if (np.abs(y) >= _LARGEST).any():
            raise Unfusable("a law whose tail overflows float32")
        rows = (y - y[:, :1]) @ _TO_POWERS
        rows[:, 0] = y[:, 0]
        fitted = _cubic(rows.T[:, :, None], _CHECKS)
        is_right = self._is_right(fitted, start[:, None] + width[:, None] * _CHECKS)
        # Over a gap in the support, the CDF cannot see that a value is out of place.
        slopes = np.diff(y) / np.diff(_NODES)
        rounding = 16 * _ROUNDING * np.abs(y[:, 0])
        is_even = slopes.max(axis=1) <= 4 * slopes.min(axis=1) + rounding
        return pieces.Fit(
            self.sign * rows, is_right.all(axis=1) & (is_even | (start < _NEGLIGIBLE))
        )

    def _is_right(self, y: np.ndarray, p: np.ndarray, share: float = 1) -> np.ndarray:
        """Within that share of the tolerance, or as near as float64 can be."""
        allowed = share * pieces.tolerance(p)
        is_right = np.abs(self.cdf(y) - p) <= allowed
        doubt = ~is_right & np.isfinite(y)
        y, p, allowed = y[doubt], p[doubt], allowed[doubt]
        step = share * _ROUNDING * np.abs(y) + 1e-300
        is_right[doubt] = (self.cdf(y - step) <= p + allowed) & (self.cdf(y + step) >= p - allowed)
        return is_right

    def _quantiles(self, p: np.ndarray) -> np.ndarray:
        """SciPy's own, where it has them and they agree with its CDF."""
        y = np.full(p.shape, np.nan)
        wrong = np.ones(p.shape, bool)
        if self.ppf:
            y = self.ppf(p)
            wrong = ~self._is_right(y, p, share=0.25)
        if wrong.any():
            y[wrong] = least_reaching(self.cdf, p[wrong], *self._bracket)
        return y

    @cached_property
    def _bracket(self) -> tuple[float, float]:
        """Steps out no further than it must: many a CDF fails at huge values."""
        least, greatest = self.least, self.greatest
        low = high = float(np.clip(0, least, greatest))
        step = 1.0
        while low > max(least, -_LARGEST) and self.cdf(np.array(low)) >= pieces.LEAST_TAIL:
            low, step = max(low - step, least), 2 * step
        step = 1.0
        while high < min(greatest, _LARGEST) and not self.cdf(np.array(high)) > 0.5:
            high, step = min(high + step, greatest), 2 * step
        return low, high


def _cubic(c: np.ndarray, s: np.ndarray) -> np.ndarray:
    return c[0] + s * (c[1] + s * (c[2] + s * c[3]))

"""The null distribution of a test statistic, written by quantab. It needs only Python itself.

Give the indices by name, as in `sf(2.5, n=20)`. One that is in DEFAULTS may be left out.
If T is discrete, the p-value P(T >= x) is `sf` of the next value below x.
ABOUT says what the statistic is, where the numbers came from, and how accurate they are.
"""

import math
import warnings
from bisect import bisect_left, bisect_right
from decimal import Decimal
from statistics import NormalDist
from typing import Any

_NORMAL = NormalDist()
_FAR = 1e300  # stands for infinity, so that distances are numbers


def cdf(x: float, /, **indices: Any) -> float:
    """P(T <= x). Past the end of the table it is only a bound, and comes with a warning."""
    return _law(indices).tail(x, upper=False)


def sf(x: float, /, **indices: Any) -> float:
    """P(T > x). Past the end of the table it is only a bound, and comes with a warning."""
    return _law(indices).tail(x, upper=True)


def ppf(p: float, /, **indices: Any) -> float:
    """The least x with P(T <= x) >= p."""
    return _law(indices).quantile(p)


def isf(p: float, /, **indices: Any) -> float:
    """The least x with P(T > x) <= p."""
    return _law(indices).quantile(1 - p)


def _law(given: dict[str, Any]) -> "_Curve | _Steps":
    indices = DEFAULTS | given
    if set(indices) != set(INDICES):
        raise TypeError(f"the indices are {', '.join(INDICES)}")
    for law in LAWS:  # the tables come before the surfaces
        if any(indices[key] != value for key, value in law["at"].items()):
            continue
        if "upto" in law:
            return _Steps(law)
        if "quantiles" in law:
            return _Curve(law["first"], law["quantiles"])
        n = indices[law["size"]]
        if not law["least"] <= n <= law["most"]:
            continue
        if "across" in law:
            (low, high), value = law["sides"], indices[law["across"]]
            if n not in law["fitted_at"] and low < value and (value < high or high == math.inf):
                return _across(law, indices)
            continue
        if "known" in law and n != math.inf and not any(_is_among(n, **k) for k in law["known"]):
            raise ValueError(
                f"the law may depend on the remainder of {law['size']}, and no simulated size "
                f"vouches for {n}: the table needs that size"
            )
        return _Curve(law["first"], _from_surface(law, law["coefficients"], n))
    raise ValueError(f"there is no table or surface for {indices}")


def _across(law: dict[str, Any], indices: dict[str, Any]) -> "_Curve":
    """A surface through the laws that other surfaces give."""
    for side in filter(math.isfinite, law["sides"]):
        _law(indices | {law["across"]: side})  # each must answer
    parts: list[Any] = [_law(indices | {law["size"]: value}) for value in law["fitted_at"]]
    first = max(law["first"], *(part.first for part in parts))
    columns = (part.quantiles[first - part.first : law["last"] + 1 - part.first] for part in parts)
    coefficients = []
    for quantiles in zip(*columns, strict=False):
        values = list(map(math.log, quantiles) if law["in_logs"] else quantiles)
        coefficients.append([_dot(row, values) for row in law["solver"]])
    return _Curve(first, _from_surface(law, coefficients, indices[law["size"]]))


def _dot(one: list[float], other: list[float]) -> float:
    return sum(a * b for a, b in zip(one, other, strict=True))


def _is_among(n: float, least: int, period: int, remainders: list[int]) -> bool:
    return n >= least and n % period in remainders


def _from_surface(law: dict[str, Any], coefficients: list[list[float]], n: float) -> list[float]:
    terms = [_term(n, *each) for each in law["terms"]]
    sums = (_dot(row, terms) for row in coefficients)
    return sorted(map(math.exp, sums) if law["in_logs"] else sums)


def _term(n: float, power: float, logs: int, log_logs: int, period: int, remainder: int) -> float:
    if n == math.inf:
        return float(power == 0)
    value = (
        n**power * (math.log(n) ** logs if logs else 1) * (period == 1 or n % period == remainder)
    )
    return value * math.log(math.log(n)) ** log_logs if log_logs else value


class _Curve:
    """A monotone cubic through the quantiles, against the normal scores of their levels."""

    def __init__(self, first: int, quantiles: list[float]) -> None:
        self.first, self.quantiles = first, quantiles
        self.levels = LEVELS[first : first + len(quantiles)]
        self.scores = [_NORMAL.inv_cdf(p) for p in self.levels]
        # Heavy tails are nearly straight after asinh.
        lower, self.centre, upper = (quantiles[self.levels.index(p)] for p in (0.25, 0.5, 0.75))
        self.unit = upper - lower or 1.0
        self.heights = [math.asinh((q - self.centre) / self.unit) for q in quantiles]

    def quantile(self, p: float) -> float:
        if not self.levels[0] - 1e-12 <= p <= self.levels[-1] + 1e-12:
            raise ValueError(f"the levels run from {self.levels[0]} to {self.levels[-1]}")
        return self.centre + self.unit * math.sinh(self._height(_NORMAL.inv_cdf(p)))

    def tail(self, x: float, upper: bool) -> float:
        if not math.isfinite(x):
            return math.nan if math.isnan(x) else float((x < 0) == upper)
        height = math.asinh((x - self.centre) / self.unit)
        if not self.heights[0] - 1e-9 <= height <= self.heights[-1] + 1e-9:
            _warn_of_a_bound()
        low, high = self.scores[0], self.scores[-1]
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self._height(middle) <= height else (low, middle)
        return _NORMAL.cdf(-low if upper else low)

    def _height(self, score: float) -> float:
        i = min(max(bisect_right(self.scores, score) - 1, 0), len(self.scores) - 2)
        width, secant = self.scores[i + 1] - self.scores[i], self._secant(i)
        t, start, end = (score - self.scores[i]) / width, self._slope(i), self._slope(i + 1)
        bend = (1 - t) * ((1 - t) * (start - secant) - t * (end - secant))
        return self.heights[i] + width * t * (secant + bend)

    def _secant(self, i: int) -> float:
        return (self.heights[i + 1] - self.heights[i]) / (self.scores[i + 1] - self.scores[i])

    def _slope(self, i: int) -> float:
        """That of a parabola through three rows, limited as in Hyman (1983)."""
        j = min(max(i, 1), len(self.scores) - 2)
        z, before, after = self.scores, self._secant(j - 1), self._secant(j)
        slope = before + (after - before) * (2 * z[i] - z[j - 1] - z[j]) / (z[j + 1] - z[j - 1])
        return min(max(slope, 0), 3 * before, 3 * after)


class _Steps:
    """It jumps at each value, from `below` to `upto`. Between them its normal score is straight."""

    def __init__(self, law: dict[str, Any]) -> None:
        self.values, self.below, self.upto = law["values"], law["below"], law["upto"]
        self.tolerance, self.least = law["tolerance"], law["least_tail"]
        self.places = [min(max(value, -_FAR), _FAR) for value in self.values]

    def quantile(self, p: float) -> float:
        first, last = max(self.below[0], self.least), min(self.upto[-1], 1 - self.least)
        if not first - 1e-13 <= p <= last + 1e-13:
            raise ValueError(f"the levels run from {first} to {last}")
        i = min(bisect_left(self.upto, p - 1e-13), len(self.upto) - 1)
        if p >= self.below[i] - 1e-13 or self.values[i - 1] == -math.inf:
            return self.values[i]
        low, high = _score(self.upto[i - 1]), _score(self.below[i])
        share = (_score(p) - low) / (high - low)
        return self.places[i - 1] + share * (self.places[i] - self.places[i - 1])

    def tail(self, x: float, upper: bool) -> float:
        if not math.isfinite(x) and x != self.values[0]:
            return math.nan if math.isnan(x) else float((x < 0) == upper)
        x = self._as_an_atom(x) if math.isfinite(x) else -_FAR
        passed = bisect_right(self.places, x + self.tolerance)
        p = self.upto[passed - 1] if passed else self.below[0]
        if 0 < passed < len(self.values) and self.below[passed] > p + 1e-13:
            start, stop = self.places[passed - 1 : passed + 1]
            low, high = _score(p), _score(self.below[passed])
            p = _NORMAL.cdf(low + max(x - start, 0) / (stop - start) * (high - low))
        tail = 1 - p if upper else p
        if tail < self.least or (passed in (0, len(self.values)) and 0 < p < 1):
            _warn_of_a_bound()
        return max(tail, self.least)

    def _as_an_atom(self, x: float) -> float:
        """A number that is an atom, rounded to four or more digits, stands for that atom."""
        typed = Decimal(repr(float(x))).normalize()
        reach = 0.5 * 10.0 ** min(typed.adjusted() + 1 - max(len(typed.as_tuple().digits), 4), 0)
        near = range(bisect_right(self.places, x - reach), bisect_left(self.places, x + reach))
        atoms = [self.places[i] for i in near if self.upto[i] > self.below[i]]
        return max(atoms) if x and atoms and x not in atoms else x


def _score(p: float) -> float:
    return _NORMAL.inv_cdf(min(max(p, 1e-15), 1 - 1e-15))


def _warn_of_a_bound() -> None:
    warnings.warn("past the end of the table, a probability is only a bound", stacklevel=4)


# A table has the quantiles at LEVELS from its `first`, counted from 0. A surface has a row of
# coefficients for each. A term is n^power log(n)^a log(log(n))^b, if n % period is the remainder.
# It holds only at the sizes that are `known`: from a `least`, with those remainders by a `period`.
# Along a continuous index it holds throughout. One that is `across` another index serves between
# two `sides` of that, and its `solver` makes the coefficients from the laws it is `fitted_at`.

ABOUT: dict[str, Any] = {}
INDICES: list[str] = []
DEFAULTS: dict[str, Any] = {}
LEVELS: list[float] = []
LAWS: list[dict[str, Any]] = []

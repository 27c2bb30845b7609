"""A discrete law, as pieces that each hold one step of its CDF, or a run of evenly spaced steps."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import pieces
from quantab.compiler.laws.scipy_laws import Function, ScipyLaw, least_reaching

_MOST_LISTED = 2**18
_LARGEST = 2.0**62
_CHECKS = np.linspace(0, 1, 7)


@dataclass(frozen=True, eq=False)
class Discrete:
    rows: np.ndarray
    support: tuple[float, float]
    dtype: type
    struct, is_continuous = "AnyDiscrete", False

    @property
    def constants(self) -> np.ndarray:
        return self.rows.ravel()

    def draw(self, seed: int, numbers: np.ndarray, n: int, is_fine: bool = True) -> np.ndarray:
        found = pieces.find(self.rows, seed, numbers, n)
        values = _values(found.rows, found.within)
        return (np.where(found.side, -values, values) + 0.0).astype(self.dtype)


class _Side(NamedTuple):
    """The lower half of the law of X, or of -X."""

    cdf: Function
    quantile: Function
    has_runs: bool = True


def discrete(law: ScipyLaw) -> Discrete:
    if hasattr(law.family, "xk"):
        values = law.family.xk + (law.support[0] - law.family.xk[0])
        sides = _listed(values, law.family.pk, has_runs=False)
    elif listing := _listing(law):
        sides = _listed(*listing, has_runs=True)
    else:
        sides = _wide(law)
    rows = pieces.table([partial(_fit, side) for side in sides])
    rng = np.random.default_rng(0)
    sample = law.null.rvs(size=2, random_state=rng) if law.family else law.null.sample(2, rng=rng)
    is_whole = sample.dtype.kind in "iu"
    if is_whole and (rows[:, :2] % 1).any():
        raise Unfusable("a law with fractional values, which SciPy draws as whole numbers")
    return Discrete(rows, law.support, int if is_whole else float)


def _listing(law: ScipyLaw) -> tuple[np.ndarray, np.ndarray] | None:
    """Every value that matters and its probability, unless there are too many."""
    (low, high), pmf = law.support, law.function("pmf")
    centre = low if law.lacks("cdf") and low > -np.inf else float(law.null.median())
    reach = 64
    while reach <= _MOST_LISTED:
        values = centre + np.arange(max(low - centre, -reach), min(high - centre, reach) + 1)
        masses = pmf(values)
        cut = masses[[0, -1]][values[[0, -1]] != law.support]
        if (cut * reach < pieces.LEAST_TAIL).all() and abs(masses.sum() - 1) < 1e-9:
            return values, masses / masses.sum()
        reach *= 4
    return None


def _listed(values: np.ndarray, masses: np.ndarray, has_runs: bool) -> list[_Side]:
    def side(y: np.ndarray, totals: np.ndarray) -> _Side:
        return _Side(
            lambda at: np.append(0, totals)[np.searchsorted(y, at, side="right")],
            lambda p: y[np.searchsorted(totals, p)],
            has_runs,
        )

    values = values.astype(float)
    return [side(values, np.cumsum(masses)), side(-values[::-1], np.cumsum(masses[::-1]))]


def _wide(law: ScipyLaw) -> list[_Side]:
    cdf, sf = law.function("cdf"), law.function("sf")
    low, high = np.clip(law.support, -_LARGEST, _LARGEST)
    if getattr(law.family, "name", None) == "zipf":  # whose CDF SciPy sums term by term
        a = law.null.args[0] if law.null.args else law.null.kwds["a"]

        def zipf_sf(k: np.ndarray) -> np.ndarray:
            return special.zeta(a, np.maximum(k - low + 2, 1)) / special.zeta(a)

        cdf, sf = lambda k: 1 - zipf_sf(k), zipf_sf
    elif law.lacks("cdf") or low % 1:
        raise Unfusable("a discrete law with too many values to list")
    if cdf(np.array(-_LARGEST)) + sf(np.array(_LARGEST)) > 1e-9:
        raise Unfusable("a discrete law whose tail overflows 64-bit integers")

    def side(whole_cdf: Function, least: float, greatest: float) -> _Side:
        def stepped(y: np.ndarray) -> np.ndarray:
            distinct, which = np.unique(np.floor(y), return_inverse=True)
            return np.where(distinct < least, 0, whole_cdf(distinct))[which].reshape(y.shape)

        return _Side(stepped, lambda p: least_reaching(stepped, p, 2 * min(least, -1), greatest))

    return [side(cdf, low, high), side(lambda y: sf(-y - 1), -high, -low)]


def _fit(side: _Side, start: np.ndarray, width: np.ndarray) -> pieces.Fit:
    first = side.quantile(np.nextafter(start, 1))
    last = np.maximum(side.quantile(start + width), first)
    first_step = side.cdf(first)
    second = np.minimum(side.quantile(np.minimum(np.nextafter(first_step, 1), 0.5)), last)
    is_run = second < last
    steps = np.where(is_run, last - second, 0)
    at_first = (first_step - start) / width
    at_last = (side.cdf(last - 1) - start) / width
    slope = np.where(is_run, steps / (at_last - at_first), 1)
    rows = np.column_stack([first, second, 1 / slope - at_first, slope])
    is_flat = (first == last) | ~(np.abs(rows[:, 2:]) < 2**30).all(axis=1)
    rows[is_flat, 1:] = 0
    rows[:, 2:] = rows[:, 2:].astype(np.float32)

    # A run is right if its steps are where the CDF has them, and it ends where the piece does.
    allowed = pieces.tolerance(start)[:, None]
    taken = np.round(steps[:, None] * _CHECKS)
    placed = start[:, None] + width[:, None] * ((taken + 1) / rows[:, 3:] - rows[:, 2:3])
    is_even = (np.abs(side.cdf(second[:, None] + taken - 1) - placed) <= allowed).all(axis=1)
    end = _values(rows.T, np.float32(1 - 2.0**-18))
    is_even &= side.has_runs & (end <= last) & ((second == first + 1) | (width < allowed[:, 0]))
    is_slight = is_flat & (width <= allowed[:, 0])
    return pieces.Fit(rows, (first == last) | is_slight | (~is_flat & (~is_run | is_even)))


def _values(rows: np.ndarray, within: np.ndarray | np.float32) -> np.ndarray:
    """Steps are counted in float32, exactly as the kernel counts them."""
    steps = np.trunc((within + rows[2].astype(np.float32)) * rows[3].astype(np.float32))
    return np.where(steps < 1, rows[0], rows[1] + (steps.astype(float) - 1))

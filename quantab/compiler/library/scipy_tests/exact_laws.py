"""The exact null laws of rank and Kolmogorov-Smirnov statistics, from tables made in float64."""

from collections.abc import Callable
from functools import cache
from math import lcm
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import STAND_INS

Factors = tuple[tuple[int, int], ...]

# Each limit on the operations that make a table is about two seconds' worth.
_MOST_ON_INTEGERS, _MOST_ON_FLOATS = 1e7, 2.5e8
_TOO_LARGE = "an exact p-value for samples this large (the asymptotic one can be compiled)"
_PIECES, _NODES = 64, (chebyshev.chebpts1(5) + 1) / 2
_UNDERFLOW = 52  # of n D^2, past which the p-value is under 1e-45


def _look_up(table: np.ndarray, place: Any) -> Any:
    return STAND_INS[np.take](table, place.astype(int))


def rank_cdf(factors: Factors, centred: Any) -> Any:
    """Returns the lower tail of a count, at that distance from its mean, rounded upwards.

    Its generating function is the product of (1 - q^a) / (1 - q^b), over the factors (a, b).
    """
    table = _rank_table(factors)
    return _look_up(table, np.ceil(centred + (len(table) - 1) / 2))


@cache
def _rank_table(factors: Factors) -> np.ndarray:
    size = 1 + sum(a - b for a, b in factors)
    if size * len(factors) > _MOST_ON_INTEGERS:
        raise Unfusable(_TOO_LARGE)
    counts = np.zeros(size, object)  # Python's integers, since floats would cancel
    counts[0] = 1
    for a, b in factors:
        counts[a:] = counts[a:] - counts[:-a]
        for start in range(b):
            counts[start::b] = counts[start::b].cumsum()
    return (counts.cumsum() / counts.sum()).astype(float)


def smirnov_sf(m: int, n: int, is_two_sided: bool, steps: Any) -> Any:
    """Returns the chance that two samples' CDFs part by so many steps of 1 / lcm(m, n), or more."""
    return _look_up(_smirnov_table(min(m, n), max(m, n), is_two_sided), steps)


@cache
def _smirnov_table(m: int, n: int, is_two_sided: bool) -> np.ndarray:
    if m == n:  # by reflection
        tails = np.cumprod(np.r_[1, (n - np.arange(n)) / (n + 1 + np.arange(n))])
        both = [
            2 * (tails[h :: 2 * h].sum() - tails[2 * h :: 2 * h].sum()) for h in range(1, n + 1)
        ]
        return np.minimum([1, *both], 1) if is_two_sided else tails
    if (m + n) * m * (most := lcm(m, n)) > _MOST_ON_FLOATS:
        raise Unfusable(_TOO_LARGE)
    # For each i and each bound: the chance that the gap has reached the bound, given that i of the
    # lowest values so far are from the first sample.
    i, bounds = np.arange(m + 1)[:, None], np.arange(most + 1)
    reached = np.tile(1.0 * (bounds == 0), (m + 1, 1))
    for taken in range(1, m + n + 1):
        share, gap = np.minimum(i / taken, 1), i * (most // m) - (taken - i) * (most // n)
        reached[1:] = share[1:] * reached[:-1] + (1 - share[1:]) * reached[1:]
        reached[(abs(gap) if is_two_sided else gap) >= bounds] = 1
    return reached[m]


def kolmogorov_sf(sf: Callable[..., Any], n: int, d: Any, is_exact: bool = True) -> Any:
    """Returns `sf(d, n)`, from polynomial pieces of its logarithm.

    An exact tail vanishes as (1 - d)^n. That factor is set apart, and leaves a smooth function.
    """
    knots, coefficients = _kolmogorov_table(sf, n, n * is_exact)
    d = np.minimum(d, knots[-1])
    piece = np.searchsorted(knots[1:-1], d)
    within = (d - _look_up(knots, piece)) * _look_up(1 / np.diff(knots), piece)
    total = _look_up(coefficients[-1], piece)
    for each in coefficients[-2::-1]:
        total = total * within + _look_up(each, piece)
    return np.minimum(np.exp(total + n * np.log1p(-d) if is_exact else total), 1)


@cache
def _kolmogorov_table(sf: Callable[..., Any], n: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    """The law has kinks at multiples of 1 / 2n, of which the first are sharp and must be knots."""
    last = np.ceil(4 * min(n, np.sqrt(_UNDERFLOW * n)))
    knots = np.union1d(np.arange(min(last, 16)), np.linspace(0, last, _PIECES + 1).round()) / (
        4 * n
    )
    d = knots[:-1] + np.diff(knots) * _NODES[:, None]
    logs = np.log(sf(d, n)) - power * np.log1p(-d)
    return knots, polynomial.polyfit(_NODES, logs, len(_NODES) - 1)

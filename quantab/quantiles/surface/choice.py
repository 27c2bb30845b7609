"""Chooses a surface's form by a test of fit, and decides whether it has a limit."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import scipy

from quantab.quantiles.surface.fit import SLOW_DRIFT, Points, Surface
from quantab.quantiles.surface.forms import forms, is_in_whole_powers
from quantab.statistics.trends import Term, Trend

LEAST_SIZES = 5
TESTED_LEVELS = 0.001, 0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99, 0.999
_FITS, _LEVEL_FITS, _NO_DRIFT = 1e-3, 1e-5, 1e-3  # the least p-values
_FITS_BY_SEARCH = 0.05  # with parity or without the smallest sizes, some form fits steps by luck
_MOST_DROPPED = 1 / 3  # of the sizes, from the smallest up
_MOST_DOUBT = 0.2  # of a limit's quartiles, as a share of the range between them
_WIDEST_GAP, _NEARLY_SETTLED = 5, 50  # a ratio of neighbouring sizes, and the n to which it holds
_LEAST_SPAN = 4  # the largest size over the smallest, for a limit


class NoSurface(Exception):
    """The message says why."""


def best_surface(points: Points) -> Surface:
    """Of the forms that fit the most sizes, the best by Akaike's criterion."""
    if (count := len(points.sizes)) < LEAST_SIZES:
        raise NoSurface(f"a surface needs {LEAST_SIZES} sizes, and it has {count}")
    for low, high in pairwise(points.sizes):
        if low < _NEARLY_SETTLED and high > _WIDEST_GAP * low:
            raise NoSurface(f"its sizes leave too wide a gap, from {low:,.0f} to {high:,.0f}")
    # The outermost levels have rough errors.
    is_tested = np.isin(points.p, TESTED_LEVELS) & (
        np.minimum(points.p, 1 - points.p) > 3 * points.p[0]
    )
    if 0.25 not in points.p[is_tested]:
        raise NoSurface("its distributions have too few replicates to test one")
    most_dropped = min(int(count * _MOST_DROPPED), count - LEAST_SIZES)
    for dropped in np.unique(np.linspace(0, most_dropped, 6).round().astype(int)):
        kept = points.without_first(dropped)
        if surface := _best_for_all(kept, kept.at_levels(is_tested), has_every_size=not dropped):
            return _as_far_as_it_fits(replace(surface, points=kept))
    raise NoSurface(
        f"no smooth formula fits its {count} sizes, as happens if a lag or a trimming steps with "
        "n, or if a median has under three odd sizes or under three even ones"
    )


def _best_for_all(points: Points, tested: Points, has_every_size: bool) -> Surface | None:
    levels, scores = len(tested.p), {}
    for trend in forms(points):
        surface = Surface(tested, trend, points.sizes[0], points.sizes[-1])
        misfit, freedom = chi_square(surface.residuals(), tested.p), surface.freedom * levels
        least = _FITS if has_every_size and not trend.has_parity else _FITS_BY_SEARCH
        if scipy.special.chdtrc(freedom, misfit) > least:
            surface = replace(surface, roughness=np.sqrt(max(misfit / freedom - 1, 0)))
            scores[surface] = misfit + levels * _penalty(trend)
    ranked = sorted(scores, key=scores.__getitem__)
    level = next((each for each in ranked if each.trend.levels_off), None)
    if level and scores[level] < scores[ranked[0]] + levels and _has_a_limit(level):
        return replace(level, most=np.inf)
    return ranked[0] if ranked else None


def _penalty(trend: Trend) -> int:
    """Akaike's, for one level. The usual form is favoured, and the many with parity are not."""
    return 2 * len(trend.terms) - is_in_whole_powers(trend) + 2 * trend.has_parity


def chi_square(residuals: np.ndarray, p: np.ndarray) -> float:
    """The errors of one sample's quantiles are correlated, as a Brownian bridge is."""
    odds = np.sqrt(p / (1 - p))
    correlation = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
    return float((residuals.T * np.linalg.solve(correlation, residuals.T)).sum())


def _has_a_limit(surface: Surface) -> bool:
    """The points must bound a slower drift than the form's, and not merely fail to show one."""
    points, terms = surface.points, surface.trend.terms
    if points.sizes[-1] < _LEAST_SPAN * points.sizes[0]:
        return False
    slower = {Term(logs=1), SLOW_DRIFT, Term(-0.5)} - {*terms}
    least = min(chi_square(surface.residuals((*terms, each)), points.p) for each in slower)
    gain = chi_square(surface.residuals(), points.p) - least
    is_steady = scipy.special.chdtrc(len(points.p), max(gain, 0)) > _NO_DRIFT
    quartiles = np.isin(points.p, (0.25, 0.75))
    spread = np.ptp(surface.rows(np.inf)["quantile"][quartiles])
    doubt = surface.limit_error_with(SLOW_DRIFT)[quartiles].mean()
    return bool(is_steady and doubt < _MOST_DOUBT * spread)


def _as_far_as_it_fits(surface: Surface) -> Surface:
    """A far tail may move with n in a way that the rest does not."""
    misfit = (surface.residuals() ** 2).sum(axis=0) / (1 + surface.roughness**2)
    fails, p = scipy.special.chdtrc(surface.freedom, misfit) < _LEVEL_FITS, surface.points.p
    low, high = p[fails & (p < 0.01)].max(initial=0), p[fails & (p > 0.99)].min(initial=1)
    return replace(surface, points=surface.points.at_levels((low < p) & (p < high)))

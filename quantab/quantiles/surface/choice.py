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
_MOST_DROPPED = 1 / 3  # of the sizes, from the smallest up; of other values, from either end
_MOST_DOUBT = 0.2  # of a limit's quartiles, as a share of the range between them
_WIDEST_GAP, _NEARLY_SETTLED = 5, 50  # a ratio of neighbouring sizes, and the n to which it holds
_WIDEST_SHARE = 0.5  # of a continuous index's range, that may lie between two of its values
_LEAST_SPAN = 4  # the largest size over the smallest, for a limit


class NoSurface(Exception):
    """The message says why."""


def best_surface(points: Points) -> Surface:
    """Of the forms that fit the most sizes, the best by Akaike's criterion."""
    noun = "values" if points.is_continuous else "sizes"
    if (count := len(points.sizes)) < LEAST_SIZES:
        raise NoSurface(f"a fit needs at least {LEAST_SIZES} {noun}, and the table has {count}")
    if gap := _wide_gap(points):
        raise NoSurface(f"its {noun} leave too wide a gap, from {gap[0]:,.10g} to {gap[1]:,.10g}")
    if 0.25 not in _tested(points).p:
        raise NoSurface("its distributions have too few replicates to test one")
    most_dropped = min(int(count * _MOST_DROPPED), count - LEAST_SIZES)
    for dropped in np.unique(np.linspace(0, most_dropped, 6).round().astype(int)):
        for first in range(dropped + 1) if points.is_continuous else [dropped]:
            kept = points.at_sizes(slice(first, first + count - dropped))
            if not _wide_gap(kept) and (surface := _best_for_all(kept, has_every_size=not dropped)):
                return _as_far_as_it_fits(replace(surface, points=kept))
    if points.is_continuous:
        raise NoSurface(
            f"no smooth formula fits its {count} values, as happens if they are too far apart, "
            "or if the law has a step or a kink"
        )
    raise NoSurface(
        f"no smooth formula fits its {count} sizes, as happens if a lag or a trimming steps with "
        "n, or if a median has under three odd sizes or under three even ones"
    )


def refitted(surface: Surface, points: Points) -> Surface:
    """Its form, through fitted laws at the same values. Any further misfit widens the error."""
    points = points.at_levels(np.isin(points.p, surface.points.p))
    if surface.trend.in_logs and (points.quantiles <= 0).any():
        raise NoSurface("its form is for a positive statistic, and the fitted laws reach zero")
    tested = replace(surface, points=_tested(points))
    misfit = chi_square(tested.residuals(), tested.points.p) / tested.freedom / len(tested.points.p)
    roughness = np.sqrt(max(misfit - 1, surface.roughness**2))
    return replace(surface, points=points, roughness=roughness, is_of_fits=True)


def with_one_more_term(surface: Surface, points: Points) -> Surface:
    """Through one column of other values, such as means, for which the form was not chosen."""
    terms, further = surface.trend.terms, surface.trend.further
    count = 1 if points.is_continuous else len(further)  # a size's include those for its parity
    trend = replace(surface.trend, terms=terms + further[:count], further=further[count:])
    surface = replace(surface, points=points, trend=trend)
    misfit = (surface.residuals() ** 2).sum()
    if not scipy.special.chdtrc(surface.freedom, misfit) > _LEVEL_FITS:
        raise NoSurface("the form of the quantiles does not fit it")
    return surface


def _wide_gap(points: Points) -> tuple[float, float] | None:
    values = points.sizes
    if not points.is_continuous:
        small = (pair for pair in pairwise(values) if pair[0] < _NEARLY_SETTLED)
        return next(((low, high) for low, high in small if high > _WIDEST_GAP * low), None)
    scales = [values, np.log(values)] if values[0] > 0 else [values]
    if any(np.diff(scale).max() <= _WIDEST_SHARE * np.ptp(scale) for scale in scales):
        return None
    return max(pairwise(values), key=np.ptp)


def _tested(points: Points) -> Points:
    """The outermost levels have rough errors."""
    is_inner = np.minimum(points.p, 1 - points.p) > 3 * points.p[0]
    return points.at_levels(np.isin(points.p, TESTED_LEVELS) & is_inner)


def _best_for_all(points: Points, has_every_size: bool) -> Surface | None:
    tested = _tested(points)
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
    if points.is_continuous or points.sizes[-1] < _LEAST_SPAN * points.sizes[0]:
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

"""Means and variances between a table's settings, in the form that fits the quantiles."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from quantab.distributions.base import Moments
from quantab.distributions.surfaces.between import Between
from quantab.distributions.surfaces.of_tables import rows_at
from quantab.distributions.tabulated import Tabulated
from quantab.errors import QuantabError, warn
from quantab.quantiles.surface.choice import LEAST_SIZES, NoSurface, with_one_more_term
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import describe
from quantab.store.table import MOMENTS, Table

_USUAL_ERRORS = 3  # a moment that is less precise than this, against a stored one, draws a warning


class Estimate(NamedTuple):
    value: float
    std_error: float
    stored_error: float  # that of the nearest setting in the table


class OnASurface(Tabulated):
    """A law that a table lacks. Its moments are fitted when they are asked for."""

    def __init__(self, place: Between, where: str) -> None:
        super().__init__(place.rows(), f"{place.source}, in {where}", symmetric=False)
        self._place = place

    def _moment(self, name: str, order: int) -> float:
        try:
            value, error, stored_error = fitted_moment(self._place, order)
        except NoSurface as why:
            raise QuantabError(
                f"the {self.source} gives no {name}: {why}. Generate the statistic at that setting"
            ) from None
        if error > _USUAL_ERRORS * stored_error:
            error *= order * value ** (order - 1)
            warn(f"the {name} from the {self.source} has a standard error of {error:.2g}")
        return value**order


def fitted_moment(place: Between, order: int) -> Estimate:
    """The mean for order 1, and the standard deviation for 2: each moves as the quantiles do."""
    points, key = place.surface.points, place.key
    if place.setting[key] > points.sizes[-1]:
        raise NoSurface("past the largest size a moment need not settle, though the quantiles do")
    sources = [partial(fitted_moment, part) for part in place.parts] or [
        partial(stored_moment, place.table, place.setting | {key: value})
        for value in points.sizes.tolist()
    ]
    above = int(np.searchsorted(points.sizes, place.setting[key]))
    lower, higher = _outwards(sources[:above][::-1], order), _outwards(sources[above:], order)
    found = lower[::-1] + higher
    if len(found) < min(LEAST_SIZES, len(sources)):
        raise NoSurface(f"it is known at only {len(found)} values of {key} nearby")
    points = points.at_sizes(slice(above - len(lower), above + len(higher)))
    values, errors, _ = np.array(found).T[..., None]
    points = replace(points, p=np.zeros(1), quantiles=values, errors=errors)
    row = replace(place, surface=with_one_more_term(place.surface, points)).rows().iloc[0]
    nearest = found[np.abs(points.sizes - place.setting[key]).argmin()]
    return Estimate(float(row["quantile"]), float(row["std_error"]), nearest.stored_error)


def _outwards(sources: Sequence[Callable[[int], Estimate]], order: int) -> list[Estimate]:
    """The moments on one side of a setting, up to the first that is not known. One must be."""
    found = [source(order) for source in sources[:1]]
    with suppress(NoSurface):
        for source in sources[1:]:
            found.append(source(order))
    return found


def stored_moment(table: Table, setting: Setting, order: int) -> Estimate:
    label = describe(table.name, setting)
    if table.moments is None or (sums := rows_at(table.moments, setting)).empty:
        raise NoSurface(f"{label} has no sums")
    moments, rows = Moments(*sums[MOMENTS].iloc[0]), rows_at(table.rows, setting)
    if moments.tail_index <= 2 * order or not np.isfinite(moments.variance):
        raise NoSurface(f"the tails of {label} are too heavy for its error to be known")
    deviation = np.sqrt(moments.variance)
    error = deviation / np.sqrt(rows["replicates"].iloc[0])
    if order == 1:
        return Estimate(moments.mean, error, error)
    error *= np.sqrt(_variance_of_squares(rows, moments)) / 2
    return Estimate(deviation, error, error)


def _variance_of_squares(rows: pd.DataFrame, moments: Moments) -> float:
    """Of the standardised statistic, from its quantiles: the table has no fourth moment."""
    squares = (rows["quantile"].to_numpy() - moments.mean) ** 2 / moments.variance
    heights = np.pad((squares - 1) ** 2, 1, mode="edge")
    return float(scipy.integrate.trapezoid(heights, np.r_[0, rows["p"], 1]))

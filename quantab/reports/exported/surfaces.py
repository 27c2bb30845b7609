"""A table's response surfaces, as an exported file holds them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from quantab.distributions.surfaces.between import along_both
from quantab.distributions.surfaces.coefficients import Fitted
from quantab.distributions.surfaces.indices import axes_of
from quantab.distributions.surfaces.of_tables import rows_at, settings_in
from quantab.distributions.surfaces.shares import hidden_step
from quantab.quantiles.surface.choice import NoSurface
from quantab.quantiles.surface.fit import Surface
from quantab.store.table import Table


def surface_laws(table: Table, fitted: list[Fitted], levels: np.ndarray) -> list[dict[str, Any]]:
    """Those along one index, and then those across each pair of such indices."""
    laws = [_along_one(table, each, levels) for each in fitted]
    for first, second in combinations(dict.fromkeys(each.size for each in fitted), 2):
        for rest in settings_in(table.rows, [k for k in table.keys if k not in (first, second)]):
            laws += _along_two(table, rest, first, second, levels)
    return laws


def largest_error(rows: pd.DataFrame) -> float:
    return float(f"{rows.loc[rows['p'].between(0.01, 0.99), 'std_error'].max():.2g}")


def _along_one(table: Table, fitted: Fitted, levels: np.ndarray) -> dict[str, Any]:
    key, others, surface = fitted
    values, step = surface.points.sizes, hidden_step(table, key, others)
    tried = np.concatenate([np.linspace(*pair, 5) for pair in pairwise(values)])
    law = {"at": others, **_form(surface, key, levels)}
    if not surface.points.is_continuous:
        tried = np.geomspace(surface.least, min(surface.most, values[-1]), 40).round()
        law["known"] = [
            {"least": each.least, "period": each.period, "remainders": list(each.remainders)}
            for each in surface.known
        ]
    law["std_error"] = max(largest_error(surface.rows(value, step)) for value in tried)
    if np.isinf(surface.most):
        law |= {"fitted_to": int(values[-1]), "limit_error": largest_error(surface.rows(np.inf))}
    return law | {"coefficients": _rounded(surface.coefficients[0].T)}


def _along_two(
    table: Table, rest: dict[str, Any], first: str, second: str, levels: np.ndarray
) -> Iterator[dict[str, Any]]:
    """One for each gap between the values of `first`, as the form along `second` may differ."""
    rows = rows_at(table.rows, rest)
    ends = np.unique(rows[first]).tolist() + [np.inf] * (first in axes_of(table))
    gaps = list(pairwise(np.unique(rows[second]).tolist()))
    tried = [value for gap in gaps for value in _within(table, second, *gap)[:1]]
    for low, high in pairwise(ends):
        places = []
        for pair in product(_within(table, first, low, high), tried):
            with suppress(NoSurface):
                setting = rest | dict(zip((first, second), pair, strict=True))
                places.append(along_both(table, setting, first, second))
        if places:
            surface = places[0].surface
            yield {
                "at": rest,
                "across": first,
                "sides": [low, high],
                **_form(surface, second, levels),
                "std_error": max(largest_error(place.rows()) for place in places),
                "last": int(np.searchsorted(levels, surface.points.p[-1])),
                "fitted_at": surface.points.sizes.tolist(),
                "solver": _rounded(surface.solver(surface.terms)),
            }


def _within(table: Table, key: str, low: float, high: float) -> list[float]:
    """Values in a gap at which to find the error: for a size, the first and the middle one."""
    if np.isinf(high):
        return [high]
    if key not in axes_of(table):
        return [(low + high) / 2]
    return sorted({(low + high) // 2, low + 1} - {low, high}, reverse=True)


def _form(surface: Surface, key: str, levels: np.ndarray) -> dict[str, Any]:
    return {
        "size": key,
        "least": float(surface.least),
        "most": float(surface.most),
        "formula": surface.formula(key),
        "in_logs": surface.trend.in_logs,
        "terms": [list(term) for term in surface.terms],
        "first": int(np.searchsorted(levels, surface.points.p[0])),
    }


def _rounded(matrix: np.ndarray) -> list[list[float]]:
    return [[float(f"{each:.15g}") for each in row] for row in matrix.tolist()]

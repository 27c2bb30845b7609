"""A table's response surfaces, for a reader."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from quantab.annotations import ParameterValues, Tables
from quantab.distributions.surfaces.indices import axes_of
from quantab.distributions.surfaces.ladder import MODELS, shipped_ladders
from quantab.distributions.surfaces.of_tables import settings_in, surface_of
from quantab.errors import QuantabError, warn
from quantab.quantiles.surface.choice import NoSurface
from quantab.quantiles.surface.fit import Surface
from quantab.statistics.parameters import Keyword, Setting
from quantab.statistics.statistic import describe
from quantab.store.table import Table, open_table


class Fitted(NamedTuple):
    size: str  # the index that it runs along
    others: Setting
    surface: Surface


def response_surface(
    statistic: str, *, tables: Tables = None, **parameters: ParameterValues
) -> pd.DataFrame:
    """Fits a formula in n to each quantile of a table, and gives its coefficients.

    The form is chosen by a test of fit, for each setting of the other indices. For your own
    statistic, these are the surfaces that `null_distribution` uses between the tabulated sizes.

    Args:
        statistic: One of your own that is in `tables`, or a built-in one.
        tables: A folder that `generate` wrote to. The shipped tables are read unless it is given.
        **parameters: Values of the other indices, to fit only those.

    Returns:
        A row for each setting and level `p`. `formula` names the coefficients `b0`, `b1` and so
        on, whose standard errors are `b0_error` and so on. `chi_square`, `freedom` and `fit_pvalue`
        are that level's test of fit. It holds from `least_n` to `most_n`. If that is infinite,
        `limit` is the limiting quantile, and `limit_error` covers any drift as slow as 1/log(n)
        that the table cannot exclude. If theory gives the form, `b0_error` is the limit's error.

    Raises:
        QuantabError: If there is no such table, or no form fits it, or it has atoms.

    Example:
        >>> import quantab
        >>> rows = quantab.response_surface("gumbel_ks").query("p == 0.95")
        >>> rows["formula"].item()
        'log q = b0 + b1 log(n) + b2/n^0.5 + b3/n'
        >>> rows["b1"].round(1).item()
        -0.5
    """
    return coefficient_rows(surfaces_of(chosen(statistic, tables, parameters), tables is None))


def chosen(statistic: str, tables: Tables, given: dict[str, ParameterValues]) -> Table:
    """The table, at those values of its other indices."""
    table = open_table(statistic, tables)
    others, rows = [key for key in table.keys if key not in axes_of(table)[:1]], table.rows
    for key, values in given.items():
        if key not in others:
            raise QuantabError(
                f"{key} does not apply to a surface of {table.name} "
                f"(its other indices: {', '.join(others) or 'none'})"
            )
        for value in (wanted := Keyword(key).values(values)):
            if value not in set(rows[key]):
                raise QuantabError(f"this {table.name} table has no {key} = {value}")
        rows = rows[rows[key].isin(wanted)]
    return replace(table, rows=rows)


def surfaces_of(table: Table, is_shipped: bool) -> list[Fitted]:
    """There must be one. Settings that have none draw a warning."""
    found, refusals = attempts(table, is_shipped)
    if not found:
        raise QuantabError(refusals[0])
    if refusals:
        warn(first_of(refusals))
    return found


def first_of(refusals: list[str]) -> str:
    return refusals[0] + f" (and likewise for {len(refusals) - 1} more)" * (len(refusals) > 1)


def attempts(
    table: Table, is_shipped: bool, along: str | None = None
) -> tuple[list[Fitted], list[str]]:
    """The surfaces along the size or another index, and why any other settings have none."""
    if not (sizes := [along] if along else axes_of(table)):
        return [], [f"{table.name} has no sample size for a response surface to run along"]
    keys, found, refusals = [key for key in table.keys if key != sizes[0]], [], []
    for others in settings_in(table.rows, keys):
        try:
            if is_shipped and table.name in MODELS:
                found.append(Fitted("n", others, shipped_ladders(table.name)[others[keys[0]]]))
            else:
                found.append(Fitted(sizes[0], others, surface_of(table, sizes[0], others)))
        except NoSurface as why:
            label = describe(table.name, others) if others else table.name
            refusals.append(f"{label} has no response surface: {why}")
    return found, refusals


def coefficient_rows(fitted: list[Fitted]) -> pd.DataFrame:
    width, frames = max(len(each.surface.terms) for each in fitted), []
    for size, others, surface in fitted:
        columns = {**others, "p": surface.points.p, "formula": surface.formula(size)}
        values, errors = surface.coefficients
        for k in range(width):
            pair = (values[k], errors[k]) if k < len(values) else (np.nan, np.nan)
            columns[f"b{k}"], columns[f"b{k}_error"] = pair
        misfit = (surface.residuals() ** 2).sum(axis=0)
        columns |= {"chi_square": misfit, "freedom": surface.freedom}
        columns["fit_pvalue"] = scipy.special.chdtrc(surface.freedom, misfit)
        columns |= {"least_n": int(surface.least), "most_n": float(surface.most)}
        limit = surface.rows(np.inf) if np.isinf(surface.most) else {}
        columns["limit"] = limit.get("quantile", np.nan)
        columns["limit_error"] = limit.get("std_error", np.nan)
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)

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

_OTHERWISE = (
    "A surface is shown only along a size that varies and that you leave out. Along another index, "
    "null_distribution and `quantab show` give its values, and `quantab export` its formula"
)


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
        **parameters: Values of the other indices, to fit only those. If the table has two sizes,
            such as N and T, give one to fit along the other.

    Returns:
        A row for each setting and level `p`. `formula` names the coefficients `b0`, `b1` and so
        on, whose standard errors are `b0_error` and so on. `chi_square`, `freedom` and `fit_pvalue`
        are that level's test of fit. It holds from `least_n` to `most_n`. If that is infinite,
        `limit` is the limiting quantile, and `limit_error` covers any drift as slow as 1/log(n)
        that the table cannot exclude. If theory gives the form, `b0_error` is the limit's error.

    Raises:
        QuantabError: If there is no such table, or no form fits it, or it has atoms, or no
            sample size is left to vary.

    Example:
        >>> import quantab
        >>> rows = quantab.response_surface("gumbel_ks").query("p == 0.95")
        >>> rows["formula"].item()
        'log q = b0 + b1 log(n) + b2/n^0.5 + b3/n'
        >>> rows["b1"].round(1).item()
        -0.5
    """
    return coefficient_rows(surfaces_of(statistic, tables, parameters)[1])


def surfaces_of(statistic: str, tables: Tables, given: Setting) -> tuple[Table, list[Fitted]]:
    """The table at the given values, and its surfaces along the first size that is not given."""
    table = open_table(statistic, tables)
    rows = table.rows
    if "p" in given:
        raise QuantabError(
            "p is not an index. Leave it out, and choose the result's rows by their p"
        )
    for key, values in given.items():
        for value in (wanted := Keyword(key).values(values)):
            if key not in table.keys or value not in set(rows[key]):
                whose = f"this {table.name} table, indexed by {', '.join(table.keys)},"
                raise QuantabError(f"{whose} has no {key} = {value}. {_OTHERWISE}")
        rows = rows[rows[key].isin(wanted)]
    table = replace(table, rows=rows)
    sizes = [key for key in axes_of(table) if key not in given and rows[key].nunique() > 1]
    if not sizes:
        raise QuantabError(f"no sample size of {table.name} is left to vary. {_OTHERWISE}")
    found, refusals = attempts(table, tables is None, sizes[0])
    if not found:
        raise QuantabError(refusals[0])
    if refusals:
        warn(first_of(refusals))
    return table, found


def first_of(refusals: list[str]) -> str:
    return refusals[0] + f" (and likewise for {len(refusals) - 1} more)" * (len(refusals) > 1)


def attempts(table: Table, is_shipped: bool, along: str) -> tuple[list[Fitted], list[str]]:
    """The surfaces along the size or another index, and why any other settings have none."""
    keys, found, refusals = [key for key in table.keys if key != along], [], []
    for others in settings_in(table.rows, keys):
        try:
            if is_shipped and table.name in MODELS:
                found.append(Fitted("n", others, shipped_ladders(table.name)[others[keys[0]]]))
            else:
                found.append(Fitted(along, others, surface_of(table, along, others)))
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

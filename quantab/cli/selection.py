"""Picks the rows of a table that `show` and `plot` are asked for."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quantab.cli.arguments import given_parameters
from quantab.distributions.critical_values import is_discrete
from quantab.distributions.surfaces.between import between
from quantab.distributions.surfaces.coefficients import first_of
from quantab.distributions.surfaces.indices import axes_of, numeric_indices, size_asked
from quantab.distributions.surfaces.ladder import SOURCE, interpolated_rows
from quantab.distributions.surfaces.of_tables import settings_in
from quantab.errors import QuantabError, log
from quantab.quantiles.levels import TAILS, exact_rows, levels
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Keyword, kind_of
from quantab.statistics.statistic import BOTH_TAILS, MOST_SETTINGS, Statistic
from quantab.statistics.trends import EVERY_SIZE_TO
from quantab.store.folder import overlay
from quantab.store.table import Table, open_table, table_folder


def selected(arguments: argparse.Namespace) -> Table:
    try:
        return _as_stored(arguments)
    except QuantabError:
        if not (equivalent := _equivalent(arguments)):
            raise
        return equivalent


def _as_stored(arguments: argparse.Namespace) -> Table:
    table = open_table(arguments.statistic, arguments.tables)
    entry, rows = CATALOGUE.get(table.name), table.rows
    parameters = {each.name: each for each in entry.parameters} if entry else {}
    given = given_parameters(arguments)
    if arguments.tables is None and entry and entry.trend and "n" in given:
        rows = _with_interpolated(table, parameters["n"].values(given["n"]))
    elif arguments.tables is None and entry and entry.exact_tail and "n" in given:
        rows = _with_exact(table, entry, parameters["n"].values(given["n"]))
    elif not entry:
        rows = _with_fitted(table, table_folder(arguments.tables), given)
    for key, values in (_possible(entry, given) if entry else given).items():
        if key not in table.keys:
            raise QuantabError(
                f"{key} does not apply to {table.name} (parameters: {', '.join(table.keys)})"
            )
        values = parameters[key].values(values) if entry else _as_in(table, key, values)
        present = set(rows[key])
        if absent := [value for value in values if value not in present]:
            listed = ", ".join(map(str, absent[:5]))
            if len(absent) > 5:
                listed += ", ..."
            raise QuantabError(
                f"this {table.name} table has no {key} = {listed}: "
                "make it with quantab generate, and name its folder with --tables"
            )
        rows = rows[rows[key].isin(values)]
    return replace(table, rows=rows)


def _with_interpolated(table: Table, sizes: Iterable[Any]) -> pd.DataFrame:
    """A shipped table's rows, with the laws that the tests use at those sizes."""
    others = settings_in(table.rows, [key for key in table.keys if key != "n"])
    found = (interpolated_rows(table.name, {"n": n, **each}) for n in sizes for each in others)
    return overlay(table.rows, [rows for rows in found if rows is not None], table.keys)


def _with_fitted(table: Table, folder: Path, given: dict[str, Any]) -> pd.DataFrame:
    """A user's rows, with those of its surfaces at the values asked for that it lacks."""
    asked = {
        key: [size_asked(key, each) for each in given[key]]
        if key in axes_of(table)
        else _as_in(table, key, given[key])
        for key in numeric_indices(table)
        if key in given
    }
    if not asked:
        return table.rows
    others, rows = [key for key in table.keys if key not in asked], table.rows
    for key in set(given) & set(others):
        rows = rows[rows[key].isin(_as_in(table, key, given[key]))]
        if rows.empty:
            raise QuantabError(f"this {table.name} table has no {key} = {given[key][0]}")
    stored = {tuple(each.values()) for each in settings_in(rows, table.keys)}
    found, refusals = [table.rows], []
    for values, rest in product(product(*asked.values()), settings_in(rows, others)):
        setting = {key: (rest | dict(zip(asked, values, strict=True)))[key] for key in table.keys}
        try:
            if tuple(setting.values()) not in stored:
                found.append(between(table, folder, setting).rows())
        except QuantabError as refusal:
            refusals.append(str(refusal))
    rows = pd.concat(found).fillna(0)
    if refusals and not all(set(values) <= set(rows[key]) for key, values in asked.items()):
        raise QuantabError(refusals[0])
    if refusals:
        log.warning("%s", first_of(refusals))
    return rows


def _as_in(table: Table, key: str, values: list[Any]) -> list[Any]:
    are_words = kind_of(table.rows[key].iloc[0]) == "words"  # which may look like numbers
    return Keyword(key).values(map(str, values) if are_words else values)


def _with_exact(table: Table, entry: Statistic, sizes: Iterable[Any]) -> pd.DataFrame:
    """A shipped table's rows, with the exact law at the sizes that it lacks."""
    assert entry.exact_tail
    found = []
    for n in set(sizes) - set(table.rows["n"]):
        rows = exact_rows(entry.exact_tail(n=n).inverse)
        found.append(rows.assign(n=n, method="exact", replicates=0))
    return overlay(table.rows, found, table.keys)


def mention_if_interpolated(table: Table) -> None:
    if not (table.rows["method"] == "interpolated").any():
        return
    if table.name in CATALOGUE:
        log.warning("past n = %d the values are from a %s", EVERY_SIZE_TO, SOURCE)
    else:
        log.warning("settings that the table lacks are from a response surface")


def _equivalent(given: argparse.Namespace) -> Table | None:
    """The laws asked for, if the table has them by other values: 4 and 9 for 9 and 4."""
    table, wanted = open_table(given.statistic, given.tables), given_parameters(given)
    entry = CATALOGUE.get(table.name)
    if not entry or entry.canonical is dict or not set(wanted) <= set(table.keys):
        return None

    def law(values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(entry.canonical(dict(zip(table.keys, values, strict=True))).values())

    choices = {
        each.name: each.values(wanted[each.name])
        if each.name in wanted
        else table.rows[each.name].unique().tolist()
        for each in entry.parameters
    }
    if prod(map(len, choices.values())) > MOST_SETTINGS:
        return None
    stored = {law(values): rows for values, rows in table.rows.groupby(table.keys)}
    found = [
        stored[law(values)].assign(**dict(zip(table.keys, values, strict=True)))
        for values in product(*choices.values())
        if law(values) in stored
    ]
    rows = pd.concat(found) if found else table.rows[:0]
    complete = all(set(choices[key]) <= set(rows[key]) for key in wanted)
    return replace(table, rows=rows) if complete else None


def _possible(entry: Statistic, given: dict[str, Any]) -> dict[str, Any]:
    """Without the values that `generate` would skip, so that the same options suit both."""
    needed = {each.name for each in entry.parameters if not isinstance(each.default, str)}
    if not entry.impossible or not needed <= set(given):
        return given
    settings = entry.settings(given)
    return given | {key: [setting[key] for setting in settings] for key in needed}


def chosen_levels(table: Table, given: list[float] | None) -> list[float]:
    if given is None:
        return list(CATALOGUE[table.name].levels if table.name in CATALOGUE else BOTH_TAILS)
    grid = np.union1d(levels(len(TAILS)), table.rows["p"])
    any_level = all(is_discrete(rows) for _, rows in table.rows.groupby(table.keys))
    for p in given:
        if not 0 < p < 1:
            raise QuantabError(f"p must lie between 0 and 1, not {p:g}")
        if not any_level and p not in grid:
            nearest = grid[abs(grid - p).argmin()]
            raise QuantabError(
                f"there is no row for p = {p:.10g} at these settings: the nearest is "
                f"{nearest:.12g}. generate --levels adds one at the settings that it simulates"
            )
    return list(dict.fromkeys(given))

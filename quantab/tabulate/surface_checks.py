"""Simulates small sizes that a table lacks, as checks on its response surfaces."""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace

import pandas as pd

from quantab.engine.goal import Goal
from quantab.engine.machine import Machine
from quantab.errors import held_warnings, log
from quantab.quantiles.levels import steady_rows
from quantab.quantiles.surface.choice import TESTED_LEVELS, NoSurface
from quantab.quantiles.surface.remainders import (
    checked_surface,
    replicates_of_checks,
    sizes_to_check,
)
from quantab.statistics.statistic import describe
from quantab.store import table
from quantab.store.atoms import has_atoms
from quantab.store.folder import Folder
from quantab.tabulate.request import Order, Request
from quantab.tabulate.run import run


def run_checks(request: Request, machine: Machine, folder: Folder, progress: bool) -> None:
    """Adds to the run's tables the checks that their surfaces need at other remainders of n."""
    if not (custom := request.custom) or custom.along:
        return
    wanted: dict[tuple[object, ...], int] = {}  # the tables of one function share their samples
    for order in request.orders:
        stored = table.read(folder.file(order.statistic.name))
        for size in ["n"] if "n" in stored.keys else custom.grid.sizes:
            for values, replicates in _wanted(stored, order, size):
                wanted[values] = max(replicates, wanted.get(values, 0))
    for values, replicates in wanted.items():
        check = copy(custom)
        check.given = setting = dict(zip(custom.entry.keys, values, strict=True))
        log.info("simulating %s as a check on the sizes between", describe(custom.name, setting))
        made: dict[str, pd.DataFrame] = {}
        # The function may not take a size that nobody asked for. Such sizes are then refused.
        with held_warnings(), suppress(Exception):
            orders = [Order(entry, settings, "plain") for entry, settings in check.tables()]
            checking = replace(
                request, orders=orders, goal=Goal(replicates), custom=check, levels=()
            )
            made = run(checking, machine, None, progress)
        for name, rows in made.items():
            rows = steady_rows(rows)
            columns = [*setting, "p", "quantile", "std_error", "replicates"]
            folder.add_checks(name, rows.loc[rows["p"].isin(TESTED_LEVELS), columns], [*setting])


def _wanted(
    stored: table.Table, order: Order, size: str
) -> Iterator[tuple[tuple[object, ...], int]]:
    """The values of the indices for each check along that size, and its replicates."""
    keys = order.statistic.keys
    others = [key for key in stored.keys if key != size]
    asked = {tuple(each[key] for key in keys if key != size) for each in order.settings}
    if stored.rows[size].nunique() == 1:
        return
    for _, rows in stored.rows.groupby(others) if others else [((), stored.rows)]:
        if not rows[size].diff().max() > 1:  # it has no gaps
            continue
        setting = rows[stored.keys].iloc[:1].to_dict("records")[0]
        is_asked = tuple(setting[key] for key in keys if key != size) in asked
        if is_asked and not has_atoms(rows):
            with suppress(NoSurface):
                checks = stored.checks_at({key: setting[key] for key in others})
                surface = checked_surface(steady_rows(rows), checks, size)
                for n in sizes_to_check(surface):
                    values = tuple((setting | {size: n})[key] for key in keys)
                    yield values, replicates_of_checks(rows, size, surface)

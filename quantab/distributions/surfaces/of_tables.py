"""The surfaces of a stored table: one for each setting of its other indices."""

import re
import shlex
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.quantiles.levels import steady_rows
from quantab.quantiles.surface.choice import NoSurface
from quantab.quantiles.surface.fit import Surface
from quantab.quantiles.surface.remainders import checked_surface
from quantab.statistics.parameters import LARGEST_OWN_SAMPLE, Setting, whole_number
from quantab.statistics.statistic import describe
from quantab.store.atoms import has_atoms
from quantab.store.table import Table


def sizes_of(table: Table) -> list[str]:
    """The indices that a surface may run along, the one with most values first."""
    if "n" in table.keys:
        return ["n"]
    axes = re.findall(r"\w+", table.about.get("dims", ""))
    keys = [key for key in table.keys if re.fullmatch(r"n\d+", key) or key in axes]
    return sorted(keys, key=lambda key: -table.rows[key].nunique())


def size_asked(key: str, given: object) -> float:
    is_limit = isinstance(given, float) and given == np.inf
    return np.inf if is_limit else whole_number(key, given, 1, 10**15)


def settings_in(rows: pd.DataFrame, keys: list[str]) -> list[Setting]:
    """Each distinct one. With no keys, any rows have one."""
    return rows[keys].drop_duplicates().to_dict("records") if keys else [{}] * (len(rows) > 0)


def rows_at(rows: pd.DataFrame, setting: Setting) -> pd.DataFrame:
    return rows[(rows[list(setting)] == pd.Series(setting, dtype=object)).all(axis=1)]


def surface_of(table: Table, size: str, others: Setting) -> Surface:
    """Raises NoSurface."""
    if isinstance(found := _surface_or_why_not(table, size, tuple(others.items())), str):
        raise NoSurface(found)
    return found


@lru_cache(maxsize=512)
def _surface_or_why_not(table: Table, size: str, others: tuple[Any, ...]) -> Surface | str:
    rows = rows_at(table.rows, dict(others))
    if has_atoms(rows) or "p_upper" in rows:
        return "the statistic has atoms, which move with n in no smooth way"
    if (rows["method"] == "exact").any():
        return "its rows are exact, so no test of fit applies"
    try:
        return checked_surface(steady_rows(rows), table.checks_at(dict(others)), size)
    except NoSurface as why:
        return str(why)


def fitted_rows(table: Table, folder: Path, setting: Setting) -> tuple[pd.DataFrame, str]:
    """For a setting that the table lacks, with their source. Otherwise says how to simulate it."""
    why = ""
    for size in sizes_of(table):
        others = {key: value for key, value in setting.items() if key != size}
        if len(rows_at(table.rows, others)):
            try:
                surface = surface_of(table, size, others)
                _check_range(surface, size, setting[size])
            except NoSurface as refusal:
                why = why or f" No response surface gives it: {refusal}."
                continue
            sizes = surface.points.sizes
            source = f"response surface fitted to {size} = {sizes[0]:,.0f} to {sizes[-1]:,.0f}"
            return surface.rows(setting[size]).assign(**setting), source
    advice = f"To generate it first, run: {_command(table, folder, setting)}"
    if any(setting[key] > LARGEST_OWN_SAMPLE for key in sizes_of(table)):
        advice = "Larger sizes, or more replicates, may show a limit if there is one"
    raise QuantabError(f"{folder} has no {describe(table.name, setting)}.{why} {advice}")


def _check_range(surface: Surface, size: str, n: float) -> None:
    if n < surface.least:
        raise NoSurface(f"the fit starts at {size} = {surface.least:,.0f}")
    if n > surface.most:
        raise NoSurface(f"the fit ends at {size} = {surface.most:,.0f}, and supports no limit")
    if surface.holds_at_the_remainder_of(n):
        return
    if surface.failed_check:
        raise NoSurface(
            f"the law jumps between neighbouring sizes, as a median's does: {size} = "
            f"{surface.failed_check:,} was simulated as a check, and lies off the surface"
        )
    raise NoSurface(
        f"the law may depend on the remainder of {size}, as a median's does, and the table has "
        f"no {size} like {n:,.0f} that is small enough to show it, nor a check"
    )


def _command(table: Table, folder: Path, setting: Setting) -> str:
    unknown = f"quantab generate FILE.py:FUNCTION --null LAW --name {table.name}"
    replicates = int(table.rows["replicates"].median())
    if (start := table.about.get("call", unknown)).startswith("quantab.generate("):
        indices = "".join(f", {key}={value!r}" for key, value in setting.items())
        return f"{start.removesuffix(')')}{indices}, {replicates=}, out={str(folder)!r})"
    words = ["--replicates", str(replicates)]
    for key, value in setting.items():
        words += (
            [f"--{key}", str(value)] if key in ("n", "n1", "n2") else ["--set", f"{key}={value}"]
        )
    return f"{start} {shlex.join([*words, '--out', str(folder)])}"

"""The surfaces of a stored table: one along an index, for each setting of the others."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from quantab.distributions.surfaces.indices import axes_of, check_continuous
from quantab.quantiles.levels import steady_rows
from quantab.quantiles.surface.choice import NoSurface, best_surface
from quantab.quantiles.surface.fit import Points, Surface
from quantab.quantiles.surface.remainders import checked_surface
from quantab.statistics.parameters import Setting
from quantab.store.atoms import has_atoms
from quantab.store.table import Table


def settings_in(rows: pd.DataFrame, keys: list[str]) -> list[Setting]:
    """Each distinct one. With no keys, any rows have one."""
    return rows[keys].drop_duplicates().to_dict("records") if keys else [{}] * (len(rows) > 0)


def rows_at(rows: pd.DataFrame, setting: Setting) -> pd.DataFrame:
    matches = [rows[key] == value for key, value in setting.items()]
    return rows[np.all(matches, axis=0)] if matches else rows


def surface_of(table: Table, key: str, others: Setting) -> Surface:
    """Raises NoSurface."""
    if isinstance(found := _surface_or_why_not(table, key, tuple(others.items())), str):
        raise NoSurface(found)
    return found


@lru_cache(maxsize=512)
def _surface_or_why_not(table: Table, key: str, others: tuple[Any, ...]) -> Surface | str:
    rows = rows_at(table.rows, dict(others))
    if has_atoms(rows) or "p_upper" in rows:
        return f"the statistic has atoms, which do not move smoothly with {key}"
    if (rows["method"] == "exact").any():
        return "its rows are exact, so no test of fit applies"
    try:
        if key in axes_of(table):
            return checked_surface(steady_rows(rows), table.checks_at(dict(others)), key)
        check_continuous(table, key)
        return best_surface(Points.of(steady_rows(rows), key, is_continuous=True))
    except NoSurface as why:
        return str(why)


def check_range(surface: Surface, size: str, n: float) -> None:
    """Raises NoSurface unless it answers at that value."""
    if n < surface.least:
        raise NoSurface(f"the fit starts at {size} = {surface.least:,.10g}")
    if n > surface.most:
        limit = "" if surface.points.is_continuous else f", and shows no limit as {size} grows"
        raise NoSurface(f"the fit ends at {size} = {surface.most:,.10g}{limit}")
    if surface.points.is_continuous or surface.holds_at_the_remainder_of(n):
        return
    if surface.failed_check:
        raise NoSurface(
            f"the law jumps between neighbouring sizes, as a median's does: {size} = "
            f"{surface.failed_check:,} was simulated as a check, and lies off the surface"
        )
    raise NoSurface(
        f"the law may depend on the remainder of {size}, as a median's does, and the table has "
        f"no small {size} with the same remainder as {n:,.0f} to check that"
    )

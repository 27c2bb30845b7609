"""The levels that `levels=` adds to a table, and how far its rows reach."""

import numpy as np
import pandas as pd

from quantab.errors import QuantabError, warn
from quantab.quantiles.levels import DECIMALS, LEAST_BEYOND, TAILS, tails_of
from quantab.statistics.statistic import Statistic
from quantab.store.atoms import has_atoms


def checked_levels(given: object) -> tuple[float, ...]:
    """Rounded as a table holds them, in increasing order."""
    levels = np.ravel(np.array([] if given is None else given, object))
    if not all(isinstance(p, float | np.floating) and tails_of([p]) >= TAILS[-1] for p in levels):
        raise QuantabError(f"levels must be numbers from 1e-9 to 1 - 1e-9, not {given!r}")
    return tuple(np.unique(levels.astype(float).round(DECIMALS)).tolist())


def further_levels_in(rows: pd.DataFrame) -> list[float]:
    """Those that earlier runs added to a table, as tails."""
    if "p_upper" in rows:  # a discrete exact law, whose rows are its values
        return []
    if has_atoms(rows):  # an atom, or the end of a continuous part, has a row at a p of its own
        is_on_an_atom = rows["quantile"].isin(rows["quantile"][rows["mass"] > 0])
        is_level = (rows["std_error"] > 0) | (is_on_an_atom & (rows["tolerance"] == 0))
        rows = rows[is_level & (rows["mass"] == 0)]
    return np.setdiff1d(tails_of(rows["p"].unique()), [*TAILS, 0.5]).tolist()


def report_reach(statistic: Statistic, rows: pd.DataFrame, asked: tuple[float, ...]) -> None:
    """Says if a run's rows fall short of the levels asked for."""
    if "p_upper" in rows:
        return
    distributions = rows.groupby(statistic.keys).ngroups if asked else 0
    if missed := [f"{p:.12g}" for p in asked if (rows["p"] == p).sum() < distributions]:
        warn(
            f"{statistic.name} lacks rows for p = {', '.join(missed)}: too few replicates lie "
            f"beyond. It takes at least {LEAST_BEYOND}, with finite values"
        )

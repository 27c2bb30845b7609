"""The row of a table that holds a level's critical value, for printing and for plotting."""

from decimal import Decimal
from math import nan
from typing import NamedTuple

import pandas as pd

from quantab.store.atoms import has_atoms, steps


class CriticalValue(NamedTuple):
    value: float
    attained: float  # the probability of this value or a more extreme one
    std_error: float  # of the value or, if that is an atom, of the level attained


def is_discrete(rows: pd.DataFrame) -> bool:
    return ("p_upper" in rows and bool(rows["p_upper"].notna().all())) or has_atoms(rows)


def critical_value(rows: pd.DataFrame, p: float) -> CriticalValue | None:
    """Of one distribution; None if its rows do not reach that level."""
    tail = p if p <= 0.5 else float(1 - Decimal(str(p)))
    if not is_discrete(rows):
        found = rows.loc[rows["p"] == p, ["quantile", "std_error"]].to_numpy()
        return CriticalValue(found[0, 0], tail, found[0, 1]) if len(found) else None
    column = "p" if p <= 0.5 else "p_upper"
    if has_atoms(rows):
        rows = steps(rows).assign(p_upper=lambda each: (1 - each["p"] + each["mass"]).round(15))
        level_error = (rows[column] * (1 - rows[column]) / rows.get("replicates", nan)) ** 0.5
        level_error = level_error.clip(lower=rows["p_error"])  # which allows for lost replicates
        rows = rows.assign(std_error=rows["std_error"].mask(rows["mass"] > 0, level_error))
    within = rows.loc[rows[column] <= tail * (1 + 1e-12), ["quantile", column, "std_error"]]
    within = within.sort_values("quantile", kind="stable")
    return CriticalValue(*within.iloc[-1 if p <= 0.5 else 0]) if len(within) else None

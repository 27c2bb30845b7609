"""The row of a table that holds a level's critical value, for printing and for plotting."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.quantiles.levels import DECIMALS
from quantab.store.atoms import has_atoms, lacks_an_atom, steps


class CriticalValue(NamedTuple):
    value: float
    attained: float  # the probability of this value or a more extreme one
    std_error: float  # of the value or, if that is an atom, of the level attained


def is_discrete(rows: pd.DataFrame) -> bool:
    return ("p_upper" in rows and bool(rows["p_upper"].notna().all())) or has_atoms(rows)


def critical_values(rows: pd.DataFrame, levels: Iterable[float]) -> list[CriticalValue | None]:
    """Of one distribution; None where its rows do not reach a level."""
    if lacks_an_atom(rows):  # its quantile is no critical value: T may often equal it
        raise QuantabError(
            "the rows leave out atoms of a discrete law, which its critical values need: "
            "give the rows of every level, and choose levels with p="
        )
    if not is_discrete(rows):
        levels = [round(p, DECIMALS) for p in levels]  # 1 - 0.95 is the table's 0.05
        pairs = zip(rows["quantile"].tolist(), rows["std_error"].tolist(), strict=True)
        known = dict(zip(rows["p"].tolist(), pairs, strict=True))
        return [
            CriticalValue(known[p][0], _tail(p), known[p][1]) if p in known else None
            for p in levels
        ]
    if is_simulated := has_atoms(rows):
        rows = steps(rows)
    order = np.argsort(rows["quantile"].to_numpy(), kind="stable")

    def column(name: str) -> np.ndarray:
        return rows[name].to_numpy()[order] if name in rows else np.full(len(rows), np.nan)

    values, mass, lower, errors = map(column, ("quantile", "mass", "p", "std_error"))
    upper = (1 - lower + mass).round(15) if is_simulated else column("p_upper")
    replicates, least_errors = column("replicates"), column("p_error")  # for lost replicates

    def at(p: float) -> CriticalValue | None:
        tails = lower if p <= 0.5 else upper
        if not len(within := np.flatnonzero(tails <= _tail(p) * (1 + 1e-12))):
            return None
        row = within[-1 if p <= 0.5 else 0]
        tail, error = tails[row], errors[row]
        if mass[row] > 0:
            error = np.maximum(np.sqrt(tail * (1 - tail) / replicates[row]), least_errors[row])
        return CriticalValue(values[row], tail, error)

    return list(map(at, levels))


@cache
def _tail(p: float) -> float:
    return p if p <= 0.5 else float(1 - Decimal(str(p)))

"""Which of two sets of rows for one distribution is the better."""

import numpy as np
import pandas as pd

from quantab.quantiles.levels import tails_supported
from quantab.store.atoms import has_atoms

_NOISE = 1.2  # standard errors are estimates: a ratio below this is no evidence


def is_better(rows: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether `rows` are clearly the more precise. Of two equals, neither is."""
    ours, theirs = rows.iloc[0], other.iloc[0]
    if "exact" in (ours["method"], theirs["method"]):
        return bool(theirs["method"] != "exact")
    if ours["method"] == theirs["method"] and is_corrected(ours) == is_corrected(theirs):
        # Then the count gives the precision, free of noise.
        return bool(ours["replicates"] > theirs["replicates"])
    advantage = _advantage(rows, other)
    return advantage > _NOISE or (advantage > 1 / _NOISE and reach(rows) < reach(other))


def is_corrected(row: pd.Series) -> bool:
    """By control variates."""
    return bool(row.get("control_variates", False))


def is_coarser(rows: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether `other` would answer some question better."""
    if rows["method"].iloc[0] == "exact":
        return False
    return is_better(other, rows) or reach(other) < reach(rows)


def reach(rows: pd.DataFrame) -> float:
    """The smallest tail probability that has a row. Atoms have rows however rare they are."""
    if has_atoms(rows):
        return float(tails_supported(int(rows["replicates"].iloc[0])).min(initial=0.5))
    return float(rows["p"].min())


def _advantage(rows: pd.DataFrame, other: pd.DataFrame) -> float:
    """The median ratio of their errors to ours. A level with no row has an infinite error."""
    errors = pd.concat([each.set_index("p")["std_error"] for each in (rows, other)], axis=1)
    ours, theirs = errors.fillna(np.inf).to_numpy().T
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.median(np.where(ours == theirs, 1, theirs / ours)))

"""The rows of a table that has atoms."""

import pandas as pd

_MANY_ATOMS = 20  # with so many, even a whole table may have atoms that share a bin and have no row


def has_atoms(rows: pd.DataFrame) -> bool:
    return "mass" in rows and bool((rows["mass"] > 0).any())


def steps(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each value: a level that falls on an atom says no more than the atom's row."""
    is_atom = rows["mass"] > 0
    return rows[is_atom | ~rows["quantile"].isin(rows["quantile"][is_atom])]


def lacks_an_atom(rows: pd.DataFrame) -> bool:
    """Whether a level's quantile is an atom whose own row has been filtered out."""
    if not {"mass", "p_error"} <= set(rows) or (rows["mass"] > 0).sum() >= _MANY_ATOMS:
        return False
    left = steps(rows)
    return bool(((left["mass"] == 0) & (left["std_error"] == 0) & (left["p_error"] > 0)).any())

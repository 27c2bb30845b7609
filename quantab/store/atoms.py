"""The rows of a table that has atoms."""

import pandas as pd


def has_atoms(rows: pd.DataFrame) -> bool:
    return "mass" in rows and bool((rows["mass"] > 0).any())


def steps(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each value: a level that falls on an atom says no more than the atom's row."""
    is_atom = rows["mass"] > 0
    return rows[is_atom | ~rows["quantile"].isin(rows["quantile"][is_atom])]


def lacks_an_atom(rows: pd.DataFrame) -> bool:
    """Whether a level's quantile is an atom whose own row has been filtered out."""
    if not {"mass", "p_error", "tolerance"} <= set(rows):
        return False
    others = steps(rows)
    is_certain = (others[["mass", "std_error", "tolerance"]] == 0).all(axis=1)
    return bool((is_certain & (others["p_error"] > 0)).any())

"""The rows of a table that has atoms."""

import pandas as pd


def has_atoms(rows: pd.DataFrame) -> bool:
    return "mass" in rows and bool((rows["mass"] > 0).any())


def steps(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each value: a level that falls on an atom says no more than the atom's row."""
    is_atom = rows["mass"] > 0
    return rows[is_atom | ~rows["quantile"].isin(rows["quantile"][is_atom])]

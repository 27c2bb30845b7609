"""What an exported file holds, as plain lists and dicts."""

from typing import Any

import numpy as np
import pandas as pd

from quantab._version import __version__
from quantab.distributions.critical_values import is_discrete
from quantab.distributions.surfaces.coefficients import Fitted
from quantab.distributions.with_atoms import WithAtoms
from quantab.quantiles.levels import TAILS, levels
from quantab.reports.about import facts_of, public_facts_of
from quantab.reports.exported.surfaces import largest_error, surface_laws
from quantab.statistics import CATALOGUE
from quantab.store.table import Table

_LEVELS = levels(len(TAILS))
_ACCURACY = (
    "A law's std_error is its largest Monte Carlo standard error at the levels from 0.01 to 0.99: "
    "of a quantile, or of a probability if the law has steps.\n"
    "Past the size that a surface is fitted_to, its error grows towards its limit_error.\n"
    "Between two levels, these functions differ from quantab's by less than that, or by 1e-4 of "
    "the interquartile range."
)


def contents(table: Table, surfaces: list[Fitted], with_source: bool) -> dict[str, Any]:
    """By the names that they have in the file."""
    laws = [
        {"at": dict(zip(table.keys, map(_plain, values), strict=True)), **_tabulated(rows)}
        for values, rows in table.rows.groupby(table.keys)
    ]
    single = [key for key in table.keys if table.rows[key].nunique() == 1]
    facts = facts_of(table) if with_source else public_facts_of(table)
    about = {"written by": f"quantab {__version__}", "accuracy": _ACCURACY, **facts}
    return {
        "ABOUT": {key: text.splitlines() if "\n" in text else text for key, text in about.items()},
        "INDICES": table.keys,
        # A sample's size is never taken for granted.
        "DEFAULTS": _usual_words(table)
        | {key: laws[0]["at"][key] for key in single if key not in ("n", "n1", "n2")},
        "LEVELS": _LEVELS.tolist(),
        "LAWS": laws + surface_laws(table, surfaces, _LEVELS),
    }


def _usual_words(table: Table) -> dict[str, Any]:
    parameters = CATALOGUE[table.name].parameters if table.name in CATALOGUE else ()
    return {each.name: each.default for each in parameters if isinstance(each.default, str)}


def _tabulated(rows: pd.DataFrame) -> dict[str, Any]:
    if is_discrete(rows):
        return _steps(rows)
    rows = rows[rows["p"].isin(_LEVELS)]  # the file knows only the usual levels
    quantiles = rows["quantile"].to_numpy()
    gap = min(np.diff(quantiles)[np.diff(quantiles) > 0], default=1.0)
    return {
        "std_error": largest_error(rows),
        "first": int(np.searchsorted(_LEVELS, rows["p"].iloc[0])),
        "quantiles": [round(each, 4 - int(np.log10(gap))) for each in quantiles.tolist()],
    }


def _steps(rows: pd.DataFrame) -> dict[str, Any]:
    values, upto = rows["quantile"].to_numpy(), rows["p"].to_numpy()
    below, tolerance, least, error = np.append(0, upto[:-1]), 1e-9, 0.0, 0.0
    if "mass" in rows:
        law = WithAtoms(rows, "")
        values, below, upto, least = law.values, law.below, law.upto, law.least_tail
        tolerance, error = rows["tolerance"].max(), 0.5 / np.sqrt(rows["replicates"].iloc[0])
    return {
        "std_error": float(f"{error:.2g}"),
        "tolerance": float(tolerance),
        "least_tail": float(least),
        "values": values.tolist(),
        "below": below.round(15).tolist(),
        "upto": upto.round(15).tolist(),
    }


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value

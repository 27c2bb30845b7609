"""Laws between the sizes that are shipped, from response surfaces of the catalogue's forms."""

from functools import cache

import pandas as pd

from quantab.quantiles.surface.fit import Points, Surface
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting
from quantab.statistics.trends import EVERY_SIZE_TO, LEAST_FITTED
from quantab.store import table

RUNGS = (141, 200, 283, 402, 601, 1000)
SOURCE = f"fit interpolated from the shipped tables' n = {LEAST_FITTED} to {RUNGS[-1]:,}"
MODELS = {name: each.trend for name, each in CATALOGUE.items() if each.trend}


def ladder(name: str, rows: pd.DataFrame) -> Surface:
    """Fitted to a statistic's rows, in which no parameter varies but n."""
    points = Points.of(rows[rows["n"] >= LEAST_FITTED])
    return Surface(points, MODELS[name], EVERY_SIZE_TO + 1, RUNGS[-1])


def interpolated_rows(name: str, setting: Setting) -> pd.DataFrame | None:
    """None if no ladder spans the setting. A rung is fitted too, so that it leaves no kink in n."""
    if name not in MODELS or not EVERY_SIZE_TO < (n := int(setting["n"])) <= RUNGS[-1]:
        return None
    (word,) = (value for key, value in setting.items() if key != "n")
    surface = shipped_ladders(name).get(word)
    return surface.rows(n).assign(**setting) if surface else None


@cache
def shipped_ladders(name: str) -> dict[object, Surface]:
    """By the value of the statistic's other parameter."""
    shipped = table.open_table(name, None)
    (other,) = set(shipped.keys) - {"n"}
    return {word: ladder(name, rows) for word, rows in shipped.rows.groupby(other)}

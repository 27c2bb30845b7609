"""A study's curves: one for each test or estimator, and for each case."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from quantab.plots import style
from quantab.plots.layout import Entries

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 50  # on a curve, past which its errors are a band


def case_names(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Of each row's case, such as "n = 10"."""

    def name(key: str, value: object) -> str:
        text = f"{value:g}" if isinstance(value, float) else str(value)
        return text if key in ("against", "measure") else f"{key} = {text}"

    return pd.Series(
        [", ".join(name(key, row[key]) for key in keys) for row in rows.to_dict("records")]
    )


def draw_curves(
    ax: Axes, rows: pd.DataFrame, cases: pd.Series, whose: str, x: str, y: str
) -> Entries:
    """Of column y against column x, with two standard errors each way."""
    owners, names, entries = list(rows[whose].unique()), list(cases.unique()), []
    for (owner, case), group in rows.groupby([whose, cases.to_numpy()], sort=False):
        place = owners.index(owner)
        look = style.crossed_curve(place, names.index(case), (len(owners), len(names)))
        at, value, error = group.sort_values(x)[[x, y, "std_error"]].to_numpy(float).T
        error = pd.Series(2 * error).where(error < float("inf")).to_numpy()
        (line,) = ax.plot(at, value, markevery=style.marked(place, len(at)), **look)
        if len(at) > _MOST_BARS:
            ax.fill_between(at, value - error, value + error, color=look["color"], alpha=0.25, lw=0)
        else:
            ax.errorbar(at, value, error, fmt="none", ecolor=look["color"], elinewidth=0.7)
        entries.append((line, f"{owner}, {case}" if case else str(owner)))
    if rows[x].dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    return entries

"""Power, against the shift, the sample size or the law of the data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.plots import style
from quantab.plots.curves import case_names, draw_curves
from quantab.plots.layout import drawing_on, finish, refuse_crowd, write
from quantab.studies.rows import NOT_A_STUDY, case_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POWER = "power (\N{PLUS-MINUS SIGN} 2 standard errors)"
_INCHES_FOR_A_DOT = 0.075


def plot_power(rows: pd.DataFrame, ax: Axes | None = None, *, title: str | None = None) -> Axes:
    """Draws the result of a power study, with bars of two Monte Carlo standard errors each way.

    Each test has a curve against the shift, if there are several shifts, or else against n or
    another numeric index that varies. Otherwise each test has a dot for each law of the data.

    Args:
        rows: From `power`, or some of them. Any column that you add parts the curves.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        title: Plain text, which is wrapped to fit.

    Returns:
        The axes. `ax.figure.savefig("power.pdf")` saves the picture.

    Raises:
        QuantabError: If the rows are not a power study's or need over 40 curves, or if Matplotlib
            is not installed.

    Example:
        >>> import quantab
        >>> rows = quantab.power(["student_t", "robust_tb"], n=10, outlier=10, replicates=1000)
        >>> ax = quantab.plot_power(rows)
        >>> ax.figure.savefig("power.pdf")
    """
    keys = _keys_of(rows)
    varying = [key for key in keys if rows[key].nunique(dropna=False) > 1]
    numeric = rows[varying].select_dtypes("number").columns.drop("alpha", errors="ignore")
    along = next((key for key in ("shift", "n", "n2", *numeric) if key in varying), None)
    if along in ("n", "n1"):  # which may decide the other sizes
        sizes = rows.groupby(along).nunique().filter(regex=r"^n\d+$").max()
        varying = [key for key in varying if sizes.get(key) != 1]
    cases = case_names(rows, [key for key in varying if key != along] if along else varying or keys)
    refuse_crowd(rows["test"].nunique() * (cases.nunique() if along else 1))
    with drawing_on(ax) as ax:
        return _curves(ax, rows, cases, along, title) if along else _dots(ax, rows, cases, title)


def _keys_of(rows: pd.DataFrame) -> list[str]:
    keys = case_columns(rows)
    if rows.empty:
        raise QuantabError(NOT_A_STUDY)
    if {"shift", "against"} <= set(keys):
        raise QuantabError("the rows mix shifts with laws from `against`: plot them apart")
    return keys


def _curves(ax: Axes, rows: pd.DataFrame, cases: pd.Series, along: str, title: str | None) -> Axes:
    entries = draw_curves(ax, rows, cases, "test", along, "power")
    ax.set(xlabel="true shift" if along == "shift" else along, ylabel=_POWER, ylim=(-0.03, 1.03))
    return finish(ax, title, entries)


def _dots(ax: Axes, rows: pd.DataFrame, cases: pd.Series, title: str | None) -> Axes:
    (places, names), entries = pd.factorize(cases), []
    tests = rows.assign(place=places).groupby("test", sort=False)
    for number, (test, group) in enumerate(tests):
        look: dict[str, Any] = style.curve(number) | {"linestyle": "none"}
        y = group["place"] + (number + 1) / (len(tests) + 1) - 0.5
        (dots,) = ax.plot(group["power"], y, **look)
        error = 2 * group["std_error"]
        ax.errorbar(group["power"], y, xerr=error, fmt="none", ecolor=look["color"], elinewidth=0.7)
        entries.append((dots, str(test)))
    for between in np.arange(1, len(names)) - 0.5:
        ax.axhline(between, color="0.6", linewidth=0.5)
    ax.set_yticks(range(len(names)), ["name"] * len(names))
    labels = ax.get_yticklabels()
    for label, name in zip(labels, names, strict=True):
        write(label, name, 0.3 * ax.bbox.width / ax.figure.dpi)
    wrapped = [label.get_text() for label in labels]
    ax.set_yticks(range(len(names)), wrapped, parse_math=False, usetex=False)
    ax.grid(False, axis="y")
    ax.set(xlabel=_POWER, xlim=(-0.03, 1.03), ylim=(len(names) - 0.5, -0.5))
    lines = max(name.count("\n") + 1 for name in wrapped)
    each = _INCHES_FOR_A_DOT * max(len(tests) + 1, 2 * lines + 1)
    return finish(ax, title, entries, height=len(names) * each)

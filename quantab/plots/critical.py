"""Critical values, against the sample size."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy

from quantab.distributions.critical_values import critical_values, is_discrete
from quantab.errors import QuantabError, choose, warn
from quantab.inference.samples import between_0_and_1
from quantab.plots import style
from quantab.plots.layout import drawing_on, finish, refuse_crowd
from quantab.statistics.statistic import index_text
from quantab.store.table import RESULTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESULTS = {"p", "quantile", "std_error"}


def plot_critical(
    rows: pd.DataFrame,
    ax: Axes | None = None,
    *,
    p: float | Sequence[float] | None = None,
    normal_limit: bool = False,
    title: str | None = None,
    band: bool = False,
    x: str | None = None,
) -> Axes:
    """Draws a table's critical values against the sample size, or along a vector.

    Each curve has a band of two Monte Carlo standard errors each way, which is thinner than the
    line if the table is precise. A discrete statistic's curve has no band, and joins the least
    extreme values whose tails are within the level.

    Args:
        rows: From `generate` or `load_table`, or some of them. The numeric index with the most
            values goes along the axis, and any other that varies parts the curves.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        p: The level of each curve, P(T <= critical value): 0.9, 0.95, 0.975 and 0.99 unless given,
            or for a band 0.025 and 0.975.
        normal_limit: Adds the standard normal law's quantiles, as dotted lines.
        title: Plain text, which is wrapped to fit.
        band: Shades the region from the least level to the greatest, as for a QQ plot's envelope.
        x: Another index to go along the axis.

    Returns:
        The axes. `ax.figure.savefig("critical.pdf")` saves the picture.

    Raises:
        QuantabError: If the rows are not a table's, lack a level or need over 40 curves, or if
            Matplotlib is not installed.

    Example:
        >>> import quantab
        >>> rows = quantab.load_table("robust_tb").query("n <= 30")
        >>> ax = quantab.plot_critical(rows, p=[0.95, 0.975], normal_limit=True)
        >>> ax.figure.savefig("critical.pdf")
    """
    along, varying = _parameters_of(rows, x, band)
    p = p if p is not None else (0.025, 0.975) if band else (0.9, 0.95, 0.975, 0.99)
    rows = rows[rows[along].notna()]  # a number has no place along a vector
    levels = sorted({between_0_and_1("p", each) for each in np.ravel(p).tolist()}, reverse=True)
    if not levels:
        raise QuantabError("p needs at least one level")
    if band and len(levels) < 2:
        raise QuantabError("a band needs two levels, as in p=[0.025, 0.975]")
    groups = list(rows.groupby(varying)) if varying else [((), rows)]
    refuse_crowd(len(levels) * len(groups))
    with drawing_on(ax) as ax:
        entries, unreached = [], []
        for second, (setting, group) in enumerate(groups):
            texts = zip(varying, map(index_text, setting), strict=True)
            which = "".join(f", {key} = {text}" for key, text in texts)
            sizes, laws = zip(*group.groupby(along), strict=True)
            curves = [np.array([_with_error(law, level) for law in laws]).T for level in levels]
            if band:
                shade = style.curve(second)["color"]
                ax.fill_between(sizes, curves[-1][0], curves[0][0], color=shade, alpha=0.15, lw=0)
            for first, (level, (value, error)) in enumerate(zip(levels, curves, strict=True)):
                if np.isnan(value).all():
                    unreached.append(f"p = {level:g}{which}")
                    continue
                look = style.crossed_curve(first, second, (len(levels), len(groups)))
                if band:
                    look |= {
                        "color": shade,
                        "linestyle": style.curve(first)["linestyle"],
                        "marker": "",
                    }
                (line,) = ax.plot(sizes, value, markevery=style.marked(second, len(sizes)), **look)
                low, high = value - 2 * error, value + 2 * error
                ax.fill_between(sizes, low, high, color=look["color"], alpha=0.25, linewidth=0)
                entries.append((line, f"p = {level:g}{which}"))
        if unreached:
            warn(f"no curve is drawn where the table does not reach: {'; '.join(unreached)}")
        if normal_limit:
            limits = [ax.axhline(z, **style.LIMIT) for z in scipy.special.ndtri(levels)]
            entries.append((limits[0], "normal limit"))
        ax.set(xlabel=along, ylabel="quantile" if band else "critical value")
        ax.locator_params(axis="x", integer=rows[along].dtype.kind == "i")
        return finish(ax, title, entries)


def _parameters_of(rows: pd.DataFrame, x: str | None, band: bool) -> tuple[str, list[str]]:
    """The one to go along the axis, and the others that vary."""
    if not isinstance(rows, pd.DataFrame) or not set(rows) >= _RESULTS or rows.empty:
        raise QuantabError("rows must be a DataFrame from quantab.generate or quantab.load_table")
    keys = [each for each in rows if each not in RESULTS]
    if x is not None:
        choose("numeric index", x, rows[keys].select_dtypes("number"))
    places = [key for key in keys[1:][-1:] if band and rows[key].min() == 0]  # of a vector
    along = x or along_the_axis(rows[places or keys])
    placed = rows[rows[along].notna()]
    return along, [key for key in keys if key != along and placed[key].nunique() > 1]


def along_the_axis(indices: pd.DataFrame) -> str:
    """The numeric one with the most values. Of equals, a sample's size."""
    counts = indices.select_dtypes("number").nunique()[::-1]
    if counts.empty:
        raise QuantabError("the rows have no numeric index to plot against")
    return str((counts + 0.5 * (counts.index == "n")).idxmax())


def _with_error(law: pd.DataFrame, p: float) -> tuple[float, float]:
    """NaN if the law does not reach that level."""
    discrete = is_discrete(law)
    if found := critical_values(law, [p])[0]:
        return found.value, 0 if discrete else found.std_error
    if not discrete and law["p"].min() < p < law["p"].max():
        nearest = law["p"].iloc[(law["p"] - p).abs().argmin()]
        raise QuantabError(f"the table has no row for p = {p:.10g}: the nearest is {nearest:.10g}")
    return np.nan, np.nan

"""An estimator's bias, RMSE or other measure, against any index."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from quantab.errors import QuantabError, choose, warn
from quantab.plots import style
from quantab.plots.critical import along_the_axis
from quantab.plots.curves import case_names, draw_curves
from quantab.plots.layout import drawing_on, finish, refuse_crowd
from quantab.studies.rows import estimator_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_simulation(
    rows: pd.DataFrame,
    ax: Axes | None = None,
    *,
    measure: str | None = None,
    x: str | None = None,
    title: str | None = None,
) -> Axes:
    """Draws one measure of a study of estimators, with two Monte Carlo standard errors each way.

    Args:
        rows: From `simulate`, or some of them.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        measure: "mean", "sd", "bias" or "rmse". Unless given it is the bias, if the rows have it,
            and otherwise their first.
        x: The index to go along the axis: the numeric one with the most values, unless given. Any
            other that varies parts the curves.
        title: Plain text, which is wrapped to fit.

    Returns:
        The axes. `ax.figure.savefig("bias.pdf")` saves the picture.

    Raises:
        QuantabError: If the rows are not from `simulate`, lack that measure or index, or need over
            40 curves; or if Matplotlib is not installed.

    Example:
        >>> import quantab
        >>> from scipy import stats
        >>> def s(x):
        ...     return x.std(axis=1, ddof=1)
        >>> rows = quantab.simulate(s, data=stats.norm(), n=range(3, 11), truth=1)
        >>> quantab.plot_simulation(rows).figure.savefig("bias.pdf")
    """
    keys, measures = estimator_columns(rows), list(rows["measure"].unique())
    usual = "bias" if "bias" in measures else measures[0]
    rows = rows[rows["measure"] == (measure := choose("measure", measure or usual, measures))]
    if not (varying := rows[keys].loc[:, rows[keys].nunique() > 1]).size:
        raise QuantabError("no index varies in these rows, so there is no curve to draw")
    if x is None:
        x = along_the_axis(varying) if varying.select_dtypes("number").size else varying.columns[0]
    choose("index", x, keys)
    rows, words = rows[rows[x].notna()], None  # a number has no place along a vector
    if rows[x].dtype.kind not in "if":
        places, words = pd.factorize(rows[x])
        rows = rows.assign(**{x: places})
    if rows[x].nunique() < 2:
        raise QuantabError(f"the rows have only one value of {x}, so there is no curve to draw")
    cases = case_names(rows, [k for k in keys if k != x and rows[k].nunique(dropna=False) > 1])
    refuse_crowd(rows["statistic"].nunique() * cases.nunique())
    if unsure := int((rows["std_error"] == float("inf")).sum()):
        warn(f"{unsure} point(s) have no bar, as their standard error is infinite")
    with drawing_on(ax) as ax:
        entries = draw_curves(ax, rows, cases, "statistic", x, "value")
        if measure == "bias":
            ax.axhline(0, **style.REFERENCE)
        if words is None and 0 < 30 * rows[x].min() < rows[x].max():
            ax.set_xscale("log")
        if words is not None:
            for line, _ in entries:
                line.set_linestyle("none")
            ax.set_xticks(range(len(words)), map(str, words), parse_math=False, usetex=False)
        name = measure.upper() if measure in ("sd", "rmse") else measure
        ax.set(xlabel=x, ylabel=f"{name} (\N{PLUS-MINUS SIGN} 2 standard errors)")
        return finish(ax, title, entries)

"""A statistic's law under the null hypothesis."""

from __future__ import annotations

from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import scipy

from quantab.annotations import ParameterValues, Tables
from quantab.distributions.base import NullDistribution
from quantab.distributions.exact import Discrete
from quantab.distributions.lookup import null_distribution
from quantab.distributions.with_atoms import WithAtoms
from quantab.errors import QuantabError, choose
from quantab.plots import style
from quantab.plots.layout import drawing_on, finish
from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import refuse_unknown_parameters, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

View = Literal["body", "tail"]

_MOST_LAWS = 8
_LEAST_TAIL = 1e-6


def plot_null(
    statistic: str,
    ax: Axes | None = None,
    *,
    view: View = "body",
    title: str | None = None,
    tables: Tables = None,
    **parameters: ParameterValues,
) -> Axes:
    """Draws a statistic's law under the null hypothesis, beside its normal limit if it has one.

    A simulated law has a band of two Monte Carlo standard errors each way, which is thinner than
    the line if the table is precise. A density's band is approximate.

    Args:
        statistic: As in `null_distribution`: a built-in one, or your own that is in `tables`.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        view: "body" for the density, or for the distribution function if the law has atoms. "tail"
            for P(T >= t) on a log scale.
        title: Plain text, which is wrapped to fit.
        tables: A folder that `generate` wrote to.
        **parameters: The statistic's, such as `n=[5, 20]`. Each combination has a curve.

    Returns:
        The axes. `ax.figure.savefig("null.pdf")` saves the picture.

    Raises:
        QuantabError: If the statistic or a parameter is unknown or missing, if that is over 8
            laws, or if Matplotlib is not installed.

    Example:
        >>> import quantab
        >>> ax = quantab.plot_null("robust_tb", n=[5, 20], view="tail")
        >>> ax.figure.savefig("null.pdf")
    """
    choose("view", view, ("body", "tail"))
    entry, settings = CATALOGUE.get(statistic), _settings(statistic, parameters)
    if not 0 < len(settings) <= (most := 1 if entry and entry.exact else _MOST_LAWS):
        raise QuantabError(f"that is {len(settings)} laws of {statistic}: one picture takes {most}")
    laws = [null_distribution(statistic, tables=tables, **setting) for setting in settings]
    discrete = any(isinstance(law, Discrete | WithAtoms) for law in laws)
    normal, name = None, "normal limit"
    if entry and entry.exact:
        normal, name = _normal_like(entry.exact(**settings[0])), "normal approximation"
    elif entry and entry.normal_limit:
        normal = scipy.stats.norm()
    if normal and not discrete:
        ends = (-4.5, 4.5) if view == "body" else (0.0, 8.0)
    else:
        ends = _ends(laws, view)
    x = np.linspace(*ends, 2001 if discrete else 161 if view == "tail" else 81)
    shape = "tail" if view == "tail" else "cdf" if discrete else "density"
    with drawing_on(ax) as ax:
        entries = []
        for number, (law, setting) in enumerate(zip(laws, settings, strict=True)):
            look = style.curve(number) | {"markevery": style.marked(3 * number, len(x))}
            if len(laws) <= len(style.DASHES):
                look["marker"] = ""
            entries.append(
                (_draw(ax, law, x, shape, look), _legend(statistic, setting, parameters))
            )
        if normal:
            y = {"tail": normal.sf, "cdf": normal.cdf, "density": normal.pdf}[shape](x)
            entries.append((ax.plot(x, y, **style.REFERENCE)[0], name))
        if shape == "tail":
            ax.set(yscale="log", ylabel="P(T \N{GREATER-THAN OR EQUAL TO} t)")
            ax.set_ylim(max(_LEAST_TAIL, ax.dataLim.minposy / 2), 1)
        else:
            ax.set_ylabel("P(T \N{LESS-THAN OR EQUAL TO} t)" if discrete else "density")
            ax.set_ylim(bottom=0)
        ax.set_xlabel("t")
        return finish(ax, title, entries)


def _settings(statistic: str, given: dict[str, Any]) -> list[dict[str, Any]]:
    if not (entry := CATALOGUE.get(statistic)):
        values = (np.ravel(each).tolist() for each in given.values())
        return [dict(zip(given, each, strict=True)) for each in product(*values)]
    refuse_unknown_parameters([entry], given)
    for each in entry.parameters:
        if each.name not in given and not isinstance(each.default, str):
            raise QuantabError(f"{statistic} needs {each.name}")
    return entry.settings(given)


def _legend(statistic: str, setting: dict[str, Any], given: dict[str, Any]) -> str:
    """An option that was left at its default goes unsaid."""
    parts = [f"{key} = {shortened(value)}" for key, value in setting.items() if key in given]
    return ", ".join([statistic, *parts])


def _normal_like(rows: pd.DataFrame) -> Any:
    values, mass = rows["quantile"].to_numpy(), np.diff(rows["p"], prepend=0)
    mean = mass @ values
    return scipy.stats.norm(mean, np.sqrt(mass @ (values - mean) ** 2))


def _ends(laws: list[NullDistribution], view: View) -> tuple[float, float]:
    if view == "tail":
        low, high = min(law.ppf(0.5) for law in laws), max(_far(law.isf, 1e-6) for law in laws)
    else:
        low = min(_far(law.ppf, 1e-3) for law in laws)
        high = max(_far(law.isf, 1e-2) for law in laws)
    margin = 0.08 * (high - low) or 0.5
    return low - margin, high + margin


def _far(quantile: Any, tail: float) -> float:
    """The quantile at that tail, or the nearest to it that the table reaches and that is finite."""
    for each in [*tail * 10.0 ** np.arange(-np.log10(tail) - 1), 0.1, 0.5]:
        with suppress(QuantabError):
            if np.isfinite(found := quantile(each)):
                return found
    return quantile(0.9)


def _density(x: np.ndarray, cdf: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With a histogram's standard error, for as many replicates as the error at the median."""
    density = np.gradient(cdf, x)
    per_replicate = 4 * error[np.nanargmin(np.abs(cdf - 0.5))] ** 2
    return density, np.sqrt(np.abs(density) * per_replicate / (x[2] - x[0]))


def _draw(ax: Axes, law: NullDistribution, x: np.ndarray, shape: str, look: dict[str, Any]) -> Any:
    found: Any = law.pvalue(x, "greater" if shape == "tail" else "less", details=True)
    y = np.where(found.is_bound, np.nan, found.pvalue)
    error = found.std_error
    if shape == "density":
        y, error = _density(x, y, error)
    elif shape == "tail":
        y[y <= 0] = np.nan
    low, high = y - 2 * error, y + 2 * error
    ax.fill_between(x, low, high, color=look["color"], alpha=0.25, linewidth=0)
    return ax.plot(x, y, **look)[0]

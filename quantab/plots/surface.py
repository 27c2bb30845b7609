"""A response surface, with the quantiles that it was fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from quantab.annotations import ParameterValues, Tables
from quantab.distributions.surfaces.coefficients import surfaces_of
from quantab.errors import QuantabError, choose
from quantab.inference.samples import between_0_and_1
from quantab.plots import style
from quantab.plots.layout import drawing_on, finish, refuse_crowd
from quantab.quantiles.surface.fit import Surface
from quantab.statistics.statistic import index_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_surface(
    statistic: str,
    ax: Axes | None = None,
    *,
    p: float | Sequence[float] = (0.05, 0.95),
    view: Literal["fit", "residuals"] = "fit",
    title: str | None = None,
    tables: Tables = None,
    **parameters: ParameterValues,
) -> Axes:
    """Draws a table's response surfaces against n, with the tabulated quantiles as points.

    Args:
        statistic: As in `response_surface`.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        p: The level of each curve.
        view: "fit", or "residuals" for each point's distance from the fit, in standard errors.
        title: Plain text, which is wrapped to fit.
        tables: A folder that `generate` wrote to.
        **parameters: Values of the other indices, to draw only those.

    Returns:
        The axes. `ax.figure.savefig("surface.pdf")` saves the picture.

    Raises:
        QuantabError: If no form fits the table, if it lacks a level or needs over 40 curves, or if
            Matplotlib is not installed.

    Example:
        >>> import quantab
        >>> ax = quantab.plot_surface("gumbel_ks", p=0.95, view="residuals")
        >>> ax.figure.savefig("surface.pdf")
    """
    choose("view", view, ("fit", "residuals"))
    levels = sorted({between_0_and_1("p", each) for each in np.ravel(p).tolist()}, reverse=True)
    _, fitted = surfaces_of(statistic, tables, parameters)
    refuse_crowd(len(levels) * len(fitted))
    varying = [key for key in fitted[0].others if len({each.others[key] for each in fitted}) > 1]
    with drawing_on(ax) as ax:
        entries: list[tuple[Any, str]] = []
        for second, (_, others, surface) in enumerate(fitted):
            for first, level in enumerate(levels):
                if level not in surface.points.p:
                    raise QuantabError(f"the surface has no level p = {level:.10g}")
                look = style.crossed_curve(first, second, (len(levels), len(fitted)))
                look["marker"] = style.MARKERS[len(entries) % len(style.MARKERS)]
                which = (f"{key} = {index_text(others[key])}" for key in varying)
                name = ", ".join([f"p = {level:g}", *which])
                entries.append((_draw(ax, surface, level, view, look), name))
        if view == "residuals":
            ax.axhspan(-2, 2, color="0.5", alpha=0.15, linewidth=0)
        label = "quantile" if view == "fit" else "residual (standard errors)"
        ax.set(xscale="log", xlabel=fitted[0].size, ylabel=label)
        ax.xaxis.set(major_formatter="{x:,.0f}", minor_formatter="")
        ax.locator_params(axis="x", subs=(1, 2, 5))
        return finish(ax, title, entries)


def _draw(ax: Axes, surface: Surface, level: float, view: str, look: dict[str, Any]) -> Any:
    """Returns the legend's handle. Where the law depends on parity, each remainder has a line."""
    points, column = surface.points, np.searchsorted(surface.points.p, level)
    heights = points.quantiles if view == "fit" else surface.residuals()
    (dots,) = ax.plot(points.sizes, heights[:, column], **look)
    dots.set_linestyle("none")
    if view == "residuals":
        return dots
    period = max(term.period for term in surface.terms)
    steps = np.geomspace(points.sizes[0], points.sizes[-1], 60) / period
    for remainder in range(period):
        sizes = np.unique(steps.round().clip(1) * period) + remainder
        (line,) = ax.plot(sizes, [surface.rows(n)["quantile"].iloc[column] for n in sizes], **look)
        line.set_marker("")
    return line, dots

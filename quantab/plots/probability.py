"""The stabilised probability plot of a Gumbel or Weibull fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from quantab.annotations import Tables
from quantab.errors import QuantabError
from quantab.inference.gumbel.gumbel_test import ANY_DIRECTION, gumbel_test
from quantab.inference.gumbel.plot import stabilised_plot
from quantab.inference.results import pvalue_text
from quantab.options import Fitting, Kind, NanPolicy, Rounding
from quantab.plots import style
from quantab.plots.layout import drawing_on, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEIGHT = 2.7  # inches, which is about square in one column
_MOST_DRAWN = 5_000  # more points become one image, or a PDF would take minutes to open


def plot_probability(
    x: ArrayLike,
    ax: Axes | None = None,
    *,
    kind: Kind,
    alpha: float = 0.05,
    censored: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    fit: Fitting = "auto",
    resolution: float | None = None,
    rounding: Rounding | None = None,
    nan_policy: NanPolicy = "raise",
    title: str | None = None,
    tables: Tables = None,
) -> Axes:
    """Draws the stabilised probability plot of a Gumbel or Weibull fit, with its acceptance band.

    Both axes are transformed so that all the points vary about equally. A point leaves the band
    just when `gumbel_test(x, statistic="sp")` rejects, and the title gives that test's p-value.

    Args:
        x: One sample, of at least 4 values.
        ax: Matplotlib axes to draw on. Unless given, a new figure is made, one column wide.
        kind: "max" or "min" for the Gumbel law of maxima or minima, or "weibull".
        alpha: The level of the band.
        censored: As in `gumbel_test`. Only failures have points, at Johnson's adjusted ranks.
        counts: How many units each value stands for.
        fit: "auto", "least_squares" or "likelihood", as in `gumbel_test`.
        resolution: The step that the values were rounded to, as in `gumbel_test`.
        rounding: "nearest", "up" or "down", as in `gumbel_test`. None draws the one that fits best.
        nan_policy: "raise", or "omit" to leave out missing values.
        title: Plain text, which is wrapped to fit, above the test's result.
        tables: A folder of your own tables, to use before the shipped ones.

    Returns:
        The axes. `ax.figure.savefig("fit.pdf")` saves the picture.

    Raises:
        QuantabError: If `gumbel_test` refuses the data, if they are more than one sample, or if
            Matplotlib is not installed.

    References:
        J. R. Michael (1983), "The stabilized probability plot", Biometrika 70, 11-17.

    Example:
        >>> import quantab
        >>> lives = [310, 455, 512, 604, 688, 731, 802, 890, 965, 1120, 1245, 1510]
        >>> ax = quantab.plot_probability(lives, kind="weibull")
        >>> ax.figure.savefig("fit.pdf")
    """
    sample: Any = x
    options: dict[str, Any] = {"censored": censored, "counts": counts, "fit": fit, "tables": tables}
    options |= {"resolution": resolution, "rounding": rounding}
    result = gumbel_test(sample, kind=kind, statistic="sp", nan_policy=nan_policy, **options)
    if np.ndim(result.statistic):
        raise QuantabError("x must be one sample: a probability plot shows only one")
    expected, fitted, band = stabilised_plot(sample, kind, alpha, **options)
    notes = [f"{'Weibull' if kind == 'weibull' else f'Gumbel ({kind}ima)'}: n = {result.n:,}"]
    if result.failures < result.n:
        notes.append(f"{result.n - result.failures:,} censored")
    if result.fit == "likelihood":
        notes.append("likelihood fit")
    lines = [*([str(title)] if title else []), ", ".join(notes)]
    if result.resolution:
        way = "any way" if ANY_DIRECTION in result.pvalue_source else result.rounding
        direction = "" if way == "nearest" else f"rounded {way} to "
        lines.append(f"{direction}steps of {result.resolution:.6g}")
    lines.append(f"sp test: {pvalue_text(result)}")
    with drawing_on(ax) as ax:
        ends, outside = np.array([0, 1]), np.abs(fitted - expected) > band
        shade = ax.fill_between(ends, ends - band, ends + band, color="0.87", linewidth=0)
        ax.plot(ends, ends, **style.REFERENCE)
        entries: list[tuple[Any, str]] = [(shade, f"{100 * (1 - alpha):g}% acceptance band")]
        look: dict[str, Any]
        for name, chosen, look in (
            ("data", ~outside, style.curve(0)),
            ("outside the band", outside, style.curve(1) | {"marker": "x", "markeredgewidth": 1.2}),
        ):
            if chosen.any():
                look |= {
                    "linestyle": "none",
                    "clip_on": False,
                    "rasterized": len(fitted) > _MOST_DRAWN,
                }
                entries.append((ax.plot(expected[chosen], fitted[chosen], **look)[0], name))
        shown = _span(np.append(expected, fitted), band)
        ax.set(xlim=shown, xlabel="stabilised plotting position")
        ax.set(ylim=shown, ylabel="stabilised fitted probability")
        return finish(ax, "\n".join(lines), entries, _HEIGHT)


def _span(points: np.ndarray, band: float) -> tuple[float, float]:
    """Under heavy censoring, the failures would fill only a corner."""
    low, high = max(points.min() - band, 0), min(points.max() + band, 1)
    if high - low > 0.6:
        return 0, 1
    return (0, high) if low < 1 - high else (low, 1)

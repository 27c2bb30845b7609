"""Park and Wang: their two tables and two figures."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import quantab
from quantab.options import LocationTest
from quantab.plots.layout import panels
from quantab.plots.style import PAGE, curve
from scripts.reproduce import papers
from scripts.reproduce.output import beside, legend_above, letter, save, show
from scripts.reproduce.papers import EXAMPLES

TESTS: dict[str, LocationTest] = {
    "Student's t": "student_t",
    "$T_A$": "robust_ta",
    "$T_B$": "robust_tb",
}


def reproduce(out: Path, replicates: float) -> None:
    tables()
    save(butterfat(), out / "park_wang_1.png")
    save(power(replicates), out / "park_wang_2.png")


def tables() -> None:
    for name in ("robust_ta", "robust_tb"):
        rows = papers.beside_park_wang(name)
        wrong = rows["excess"] > 5
        rows["entry"] = beside(rows["printed"], rows["quantile"], 3, 3) + np.where(wrong, " !", "")
        title = f"{name}: {wrong.sum()} of {len(rows)} differ past rounding and 5 errors (!)"
        show(title, rows.pivot(index="n", columns="p", values="entry").reset_index())


def butterfat() -> Figure:
    """Figure 1: the intervals, as one observation moves."""
    deltas = np.linspace(0, 2000, 401)
    samples = np.array([[*EXAMPLES["butterfat"][:-1], delta] for delta in deltas])
    results = [
        stats.ttest_1samp(samples, 0, axis=1),
        quantab.robust_ttest(samples, statistic="ta", axis=1),
        quantab.robust_ttest(samples, statistic="tb", axis=1),
    ]
    figure, (ends, lengths) = panels(2, (PAGE, 2.8))
    for number, (name, result) in enumerate(zip(TESTS, results, strict=True)):
        low, high = result.confidence_interval()
        ends.plot(deltas, np.transpose([low, high]), markevery=40, **curve(number))
        lengths.plot(deltas, high - low, label=name, markevery=40, **curve(number))
    label = "last observation, in place of 392 (pounds)"
    ends.set(xlabel=label, ylabel="butterfat (pounds)")
    lengths.set(xlabel=label, ylabel="length (pounds)")
    letter([ends, lengths], ["Ends of the 95% interval", "Length of the interval"])
    legend_above(figure, lengths)
    return figure


def power(replicates: float) -> Figure:
    """Figure 2, which is also docs/power.png."""
    figure, axes = panels(2, (PAGE, 2.8))
    cases = {"Normal data, n = 10": None, "The same, with one value set to 10": 10}
    for panel, outlier in zip(axes, cases.values(), strict=True):
        rows = quantab.power(TESTS, n=10, outlier=outlier, replicates=replicates)
        own_legend: Any = quantab.plot_power(rows, ax=panel).get_legend()
        own_legend.remove()

    letter(axes, cases)
    figure.legend(own_legend.legend_handles, TESTS, loc="outside upper center", ncols=len(TESTS))
    figure.set_figheight(2.8)  # it grew to make room for the panels' own legends
    return figure

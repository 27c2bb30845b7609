"""Khan and Yunus: their two examples and four figures."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import integrate, stats

import quantab
from cpu_fallback.formulas.m_test import SCORES
from quantab.options import LocationTest, Psi
from quantab.plots.layout import panels
from quantab.plots.style import PAGE, REFERENCE, curve
from scripts.reproduce.output import legend_above, letter, save, show
from scripts.reproduce.papers import EXAMPLES, published

ALPHA, N = 0.05, 100
PSI: dict[str, Psi] = {"Huber's M": "huber", "Hampel's M": "hampel", "Tukey's M": "tukey"}
TESTS: dict[str, LocationTest] = {
    "Student's t": "student_t",
    "Wilcoxon": "wilcoxon",
    "Huber's M": "m_huber",
    "Hampel's M": "m_hampel",
    "Tukey's M": "m_tukey",
}
BARS = "\n(\N{PLUS-MINUS SIGN} 2 standard errors)"
STYLES = {name: curve(number) for number, name in enumerate(TESTS)}


def reproduce(out: Path, replicates: float) -> None:
    examples()
    save(birth_rates(), out / "khan_yunus_1.png")
    save(doses(), out / "khan_yunus_2.png")
    save(power(replicates, samples=1), out / "khan_yunus_3.png")
    save(power(replicates, samples=2), out / "khan_yunus_4.png")


def examples() -> None:
    tests = {
        "birth rates": partial(quantab.m_test, EXAMPLES["birth_rates"], popmean=13.5),
        "iodine and LOCM": partial(
            quantab.m_test_two_sample, EXAMPLES["iodine"], EXAMPLES["locm"], equal_var=True
        ),
    }
    rows = []
    for example, statistic, pvalue in published("m_examples", dtype=str).to_numpy():
        rows.append([example, "the paper", statistic, pvalue, "-"])
        for psi in PSI.values():
            finite = tests[example](psi=psi)
            asymptotic = tests[example](psi=psi, method="asymptotic")
            figures = [finite.statistic, asymptotic.pvalue, finite.pvalue]
            rows.append([example, f"ours, {psi}", *(f"{figure:.4f}" for figure in figures)])
    columns = ["example", "from", "statistic", "asymptotic p", "finite-sample p"]
    show("M-tests: the examples", pd.DataFrame(rows, columns=columns))
    births = tests["birth rates"]()
    total = SCORES["huber"].psi((EXAMPLES["birth_rates"] - 13.5) / births.scale).sum()
    print(f"For the birth rates the paper gives the sum of Huber's scores: ours is {total:.3f}.\n")


def birth_rates() -> Figure:
    """Figure 1: the data, the p-value of each hypothesis, and the asymptotic power."""
    rates = EXAMPLES["birth_rates"]
    figure, axes = panels(2, (PAGE, 5), rows=2)
    _draw_data(axes[0], axes[1], rates, "birth rate")
    pvalues, powers = axes[2:]

    hypotheses = np.linspace(12, 14.5, 251).round(2)
    gaps = (rates - hypotheses[:, None]).round(2)  # so that equal gaps tie in their ranks
    curves = {
        "Student's t": stats.ttest_1samp(gaps, 0, axis=1).pvalue,
        "Wilcoxon": stats.wilcoxon(gaps, correction=True, method="approx", axis=1).pvalue,
        "Huber's M": quantab.m_test(gaps, method="asymptotic", axis=1).pvalue,
    }
    for name, pvalue in curves.items():
        pvalues.plot(hypotheses, pvalue, label=name, markevery=0.12, **STYLES[name])
    pvalues.axhline(ALPHA, label="5% level", **REFERENCE)
    pvalues.set(xlabel="hypothesis, \N{GREEK SMALL LETTER MU}\N{SUBSCRIPT ZERO}", ylabel="p-value")

    shifts = np.linspace(0, 1.5, 61)
    curves = {
        "Student's t": _normal_power(shifts / stats.sem(rates)),
        "Huber's M": quantab.m_test(rates, popmean=13.5).asymptotic_power(shifts),
    }
    for name, chance in curves.items():
        powers.plot(shifts, chance, markevery=6, **STYLES[name])
    powers.axhline(ALPHA, **REFERENCE)
    powers.set(xlabel="true shift", ylabel="power", ylim=pvalues.get_ylim())

    letter(axes, ["Normal Q-Q plot", "Histogram", "Two-sided p-value", "Asymptotic power"])
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def doses() -> Figure:
    """Figure 2."""
    figure, axes = panels(2, (PAGE, 4.6), rows=2)
    _draw_data(axes[0], axes[1], EXAMPLES["iodine"], "iodine dose (mg/dL)")
    _draw_data(axes[2], axes[3], EXAMPLES["locm"], "LOCM dose (mg/dL)")
    kinds = ("normal Q-Q plot", "histogram")
    letter(axes, [f"{agent}: {kind}" for agent in ("Iodine", "LOCM") for kind in kinds])
    return figure


def power(replicates: float, samples: int) -> Figure:
    """Figures 3 and 4: the paper's asymptotic power, and below it how often the tests reject."""
    laws = {
        "Normal": stats.norm(),
        "Laplace": stats.laplace(),
        "Cauchy": stats.cauchy(),
        "Logistic": stats.logistic(scale=3**-0.5 if samples == 1 else 1),
    }
    tests = dict(list(TESTS.items())[:3]) if samples == 1 else TESTS
    figure, axes = panels(len(laws), (PAGE, 4), rows=2)
    above, below = axes[: len(laws)], axes[len(laws) :]
    for law, asymptotic, simulated in zip(laws.values(), above, below, strict=True):
        spread = law.ppf(0.75) / stats.norm.ppf(0.75)
        shifts = np.linspace(0, round(0.5 * spread * np.sqrt(samples), 1), 11)
        n2 = None if samples == 1 else N
        rows = quantab.power(tests, n=N, n2=n2, shift=shifts, errors=law, replicates=replicates)
        for name, found in rows.groupby("test", sort=False):
            each = asymptotic_power(name, law, shifts, samples, int(replicates))
            _draw_power(asymptotic, name, shifts, each.mean(axis=1), stats.sem(each, axis=1))
            _draw_power(simulated, name, shifts, found["power"], found["std_error"])
        for panel in (asymptotic, simulated):
            panel.axhline(ALPHA, label="5% level", **REFERENCE)
            panel.set(ylim=(-0.03, 1.03))
        simulated.set_xlabel("true shift")
    above[0].set_ylabel(f"asymptotic power{BARS}")
    below[0].set_ylabel(f"simulated power{BARS}")
    letter(above, [f"{name} errors" for name in laws])
    legend_above(figure, below[0])
    return figure


def asymptotic_power(
    test: str, law: Any, shifts: np.ndarray, samples: int, replicates: int
) -> np.ndarray:
    """A row for each shift, and a column for each simulated data set, from which it is estimated.

    The paper gives no formula for t or Wilcoxon. We take the sample's variance for t, and for
    Wilcoxon Pitman's efficacy under the true law, which is the same for every data set.
    """
    data = law.rvs((samples, replicates, N), random_state=np.random.default_rng(1))
    if test in PSI:
        m_test: Callable[..., quantab.MTestResult] = (
            quantab.m_test if samples == 1 else partial(quantab.m_test_two_sample, equal_var=True)
        )
        with warnings.catch_warnings():  # both samples have one law, so it is a false alarm
            warnings.filterwarnings("ignore", ".*the spreads plainly differ")
            fits = m_test(*data, psi=PSI[test], method="asymptotic", axis=1)
        return np.asarray(fits.asymptotic_power(shifts[:, None]))
    if test == "Wilcoxon":
        squared_density = 2 * integrate.quad(lambda x: law.pdf(x) ** 2, 0, 100)[0]
        efficacy = np.full(replicates, np.sqrt(12) * squared_density)
    else:
        efficacy = data.var(axis=2, ddof=1).mean(axis=0) ** -0.5
    return _normal_power(np.outer(shifts, efficacy) * np.sqrt(N / samples))


def _normal_power(drift: np.ndarray) -> np.ndarray:
    z = stats.norm.isf(ALPHA / 2)
    return stats.norm.sf(z - drift) + stats.norm.cdf(-z - drift)


def _draw_power(
    panel: Axes, test: str, shifts: np.ndarray, chance: np.ndarray, std_error: np.ndarray
) -> None:
    # The curves lie close, so neighbours take turns to have markers.
    turns = slice(list(TESTS).index(test) % 2, None, 2)
    (line,) = panel.plot(shifts, chance, label=test, markevery=turns, **STYLES[test])
    panel.vlines(shifts, chance - 2 * std_error, chance + 2 * std_error, line.get_color(), lw=0.7)


def _draw_data(quantiles: Axes, histogram: Axes, values: np.ndarray, name: str) -> None:
    """The line passes through the quartiles, as in R, so outliers do not tilt it."""
    expected, ordered = stats.probplot(values, fit=False)
    quartiles = np.transpose([stats.norm.ppf([0.25, 0.75]), np.quantile(values, [0.25, 0.75])])
    quantiles.axline(*map(tuple, quartiles), **REFERENCE)
    points: dict[str, Any] = curve(0) | {"linestyle": "none"}
    quantiles.plot(expected, ordered, **points)
    quantiles.set(xlabel="normal quantile", ylabel=name)
    histogram.hist(values, bins="fd", color="0.8", edgecolor="black", linewidth=0.6)
    histogram.set(xlabel=name, ylabel="count")
    histogram.locator_params(axis="y", integer=True)

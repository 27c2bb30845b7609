"""The paper on Kao and Chakraborti's statistic: its two tables and four figures."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import stats

import quantab
from quantab.plots.layout import panels
from quantab.plots.style import COLOURS, PAGE, REFERENCE, curve
from scripts.reproduce import papers
from scripts.reproduce.output import beside, legend_above, letter, save, show
from scripts.reproduce.papers import published

CDF = "P(T \N{LESS-THAN OR EQUAL TO} x)"


class Design(NamedTuple):
    treatments: int
    blocks: int
    n: int

    @property
    def ranks(self) -> int:
        return (self.treatments + 1) * self.n

    @property
    def mean(self) -> float:
        return self.blocks * self.treatments * (self.ranks + 1) / 2

    @property
    def deviation(self) -> float:
        return np.sqrt(self.blocks * self.treatments * (self.ranks + 1) / 12)

    def values(self) -> np.ndarray:
        """All that T can take, in steps of 1/n."""
        steps = self.blocks * self.treatments * self.n**2
        return self.mean + (np.arange(steps + 1) - steps / 2) / self.n

    def exact(self, x: ArrayLike) -> np.ndarray:
        return np.asarray(quantab.null_distribution("block_design", **self._asdict()).cdf(x))

    def normal_as_printed(self, x: ArrayLike) -> np.ndarray:
        """The paper adds 1/2 to T, which moves in steps of 1/n, and its variance is too small."""
        variance = self.blocks * self.treatments * self.ranks / 12
        return stats.norm.cdf(np.add(x, 0.5), self.mean, np.sqrt(variance))

    def normal_mended(self, x: ArrayLike) -> np.ndarray:
        return stats.norm.cdf(np.add(x, 0.5 / self.n), self.mean, self.deviation)

    def simulated(self, x: ArrayLike, replicates: float) -> np.ndarray:
        """From shuffled ranks, so it owes nothing to the exact law."""
        ranks = np.arange(1, self.ranks + 1, dtype=np.int16)
        blocks = np.tile(ranks, (int(replicates), self.blocks, 1))
        shuffled = np.random.default_rng(1).permuted(blocks, axis=2)
        treated = np.sort(shuffled[:, :, self.n :].sum(axis=(1, 2)))
        return np.searchsorted(treated, np.multiply(x, self.n) + 1e-6) / len(treated)


def reproduce(out: Path, replicates: float) -> None:
    tables()
    normal_approximation()
    save(exact_and_simulated(100 * replicates), out / "block_design_1.png")
    for number, (treatments, blocks) in {2: (1, 2), 3: (2, 3), 4: (3, 4)}.items():
        save(exact_and_normal(treatments, blocks), out / f"block_design_{number}.png")


def tables() -> None:
    for tail, rows in papers.beside_block_tables().groupby("tail"):
        table = rows[["treatments", "blocks", "n", "value"]].assign(
            theirs=np.where(rows["simulated_in_paper"], "simulated", "exact"),
            probability=beside(rows["probability"], rows["exact"], 3, 4)
            + np.where(rows["met"], "", " !"),
        )
        misses = (~rows["met"]).groupby(table["theirs"])
        counts = " and ".join(f"{off.sum()} of {len(off)} {kind}" for kind, off in misses)
        show(f"Block design, {tail} tail: {counts} entries are off by over 0.001 (!)", table)


def normal_approximation() -> None:
    table = published("block_design_normal")
    cases = [(Design(row.treatments, row.blocks, row.n), row.value) for row in table.itertuples()]
    exact = [float(design.exact(x)) for design, x in cases]
    as_printed = [float(design.normal_as_printed(x)) for design, x in cases]
    table["exact"] = beside(table["exact"], exact, 3, 4)
    table["normal"] = beside(table["normal"], as_printed, 3, 4)
    table["normal, mended"] = [f"{design.normal_mended(x):.4f}" for design, x in cases]
    show("Block design: P(T <= value), exactly and by the normal approximation", table)


def exact_and_simulated(replicates: float) -> Figure:
    """Figure 1. The two cannot be told apart, so a second panel shows their difference."""
    design = Design(treatments=1, blocks=2, n=5)
    x = design.values()
    exact, simulated = design.exact(x), design.simulated(x, replicates)
    error = np.sqrt(exact * (1 - exact) / replicates)
    points: dict[str, Any] = curve(1) | {"linestyle": "none"}

    figure, (both, gap) = panels(2, (PAGE, 2.8))
    _draw_exact(both, design)
    both.plot(x, simulated, label=f"simulated, {replicates:,.0f} replicates", **points)
    gap.fill_between(x, -2 * error, 2 * error, color="0.85", label="two standard errors")
    gap.axhline(0, **REFERENCE)
    gap.plot(x, simulated - exact, **points)
    both.set(xlabel="x", ylabel=CDF)
    gap.set(xlabel="x", ylabel="difference")
    letter([both, gap], ["b = 2, t = 1, n = 5", "Simulated minus exact"])
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def exact_and_normal(treatments: int, blocks: int) -> Figure:
    """Figures 2 to 4, with each approximation's error below, at the values that T takes."""
    designs = [Design(treatments, blocks, n) for n in (2, 3, 4, 5)]
    figure, axes = panels(len(designs), (PAGE, 3.8), rows=2)
    above, below = axes[: len(designs)], axes[len(designs) :]
    for row, label in ((above, CDF), (below, "normal minus exact")):
        row[0].set_ylabel(label)
        for panel in row[1:]:
            panel.sharey(row[0])
            panel.tick_params(labelleft=False)
    for design, laws, errors in zip(designs, above, below, strict=True):
        x, reach = design.values(), 3.5 * design.deviation
        _draw_exact(laws, design)
        approximations = {
            "normal, as in the paper": design.normal_as_printed(x),
            "normal, mended": design.normal_mended(x),
        }
        for number, (label, cdf) in enumerate(approximations.items(), start=1):
            style = curve(number)
            style["markevery"] = max(1, round(reach * design.n / 6))
            laws.plot(x, cdf, label=label, **style)
            errors.plot(x, cdf - design.exact(x), **style)
        laws.set(xlim=(design.mean - reach, design.mean + reach))
        errors.set(xlim=laws.get_xlim(), xlabel="x")
    letter(above, [f"b = {blocks}, t = {treatments}, n = {design.n}" for design in designs])
    legend_above(figure, axes[0])
    return figure


def _draw_exact(panel: Axes, design: Design) -> None:
    x = design.values()
    panel.step(
        [x[0] - 0.5, *x, x[-1] + 0.5],
        [0, *design.exact(x), 1],
        where="post",
        color=COLOURS[0],
        linewidth=1,
        label="exact",
    )

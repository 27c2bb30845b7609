"""Pirouzi Fard and Holmquist: their three tables. The paper has no figure."""

from pathlib import Path

import numpy as np
import pandas as pd

import quantab
from cpu_fallback.formulas import gumbel
from quantab.statistics.gumbel import regressions
from scripts.reproduce import papers
from scripts.reproduce.output import beside, show
from scripts.reproduce.papers import published

PAPER_REPLICATES = 40_000
N, ALPHA = 20, 0.1  # of Tables 1 and 2


def reproduce(out: Path, replicates: float) -> None:
    critical_values(out, 100 * replicates)
    exact_power(4 * replicates)
    approximate_power(out, 10 * replicates)


def critical_values(out: Path, replicates: float) -> None:
    printed = published("gumbel_t1_quantiles")
    sizes = printed["n"].unique()
    approximate = quantab.generate(
        "gumbel_t1", n=sizes, moments="approximate", replicates=replicates, out=out, force=True
    )
    ours = pd.concat([quantab.load_table("gumbel_t1"), approximate])
    both = printed.merge(ours, on=["n", "moments", "p"], suffixes=("_paper", ""))
    both["entry"] = beside(both["quantile_paper"], both["quantile"], 2, 4)
    table = both.pivot(index=["moments", "n"], columns="p", values="entry")
    show("Gumbel, Table 3: critical values of T1", table.reset_index())


def exact_power(replicates: float) -> None:
    printed = published("gumbel_power").set_index("against").add_prefix("gumbel_")
    laws = papers.gumbel_alternatives()
    rows = quantab.power(n=N, against=laws, alpha=ALPHA, replicates=replicates)
    ours = rows.pivot(index="against", columns="test", values="power").reindex_like(printed)
    ours.loc["critical value"] = [quantab.null_distribution(name, n=N).isf(ALPHA) for name in ours]
    table = pd.DataFrame({name: beside(printed[name], ours[name], 2, 3) for name in ours})
    show("Gumbel, Table 1: power at level 0.1, n = 20, exact moments", table.reset_index())


def approximate_power(out: Path, replicates: float) -> None:
    rows = beside_table_2(out, replicates)
    wrong = rows["excess"] > 5
    rows["entry"] = beside(rows["printed"], rows["ours"], 2, 3) + np.where(wrong, " !", "")
    table = rows.pivot(index="against", columns="test", values="entry")
    table = table.loc[rows["against"].unique(), rows["test"].unique()]
    title = "Gumbel, Table 2: the same with approximate moments"
    count = f"{wrong.sum()} of {len(rows)} differ past rounding and 5 errors (!)"
    show(f"{title}; {count}", table.reset_index())


def beside_table_2(out: Path, replicates: float) -> pd.DataFrame:
    """Each entry, `printed` and `ours`, with `excess`: the gap past rounding, in standard errors.

    The error has four parts: the samples and the critical value, both theirs and ours.
    """
    printed, rng = (
        published("gumbel_power_approximate").set_index("against"),
        np.random.default_rng(1),
    )
    fits = regressions(N, "approximate")
    statistics = {}
    for against, law in papers.gumbel_alternatives().items():
        samples = np.sort(law.rvs((int(replicates), N), random_state=rng))
        statistics[against] = pd.DataFrame(
            gumbel.statistics(*fits, samples), columns=list(gumbel.STATISTICS)
        )

    entries = []
    for test in printed:
        critical, doubt = _critical_value(test, out, 10 * replicates)
        for against, values in statistics.items():
            power = np.mean(values[test] > critical)
            sampling = np.sqrt(power * (1 - power) * (1 / replicates + 1 / PAPER_REPLICATES))
            moved_by_doubt = np.mean(abs(values[test] - critical) < doubt) / 2
            entries.append((test, against, power, np.hypot(sampling, moved_by_doubt)))
        entries.append((test, "critical value", critical, doubt))

    rows = pd.DataFrame(entries, columns=["test", "against", "ours", "std_error"])
    rows["printed"] = [printed.at[row.against, row.test] for row in rows.itertuples()]
    return rows.assign(excess=(abs(rows["printed"] - rows["ours"]) - 0.005) / rows["std_error"])


def _critical_value(test: str, out: Path, replicates: float) -> tuple[float, float]:
    """Ours, and the standard error of its difference from the paper's."""
    table = quantab.generate(
        f"gumbel_{test}",
        n=N,
        moments="approximate",
        replicates=replicates,
        out=out / "gumbel_table_2",
        force=True,
        progress=False,
    )
    row = table[table["p"] == 1 - ALPHA].iloc[0]
    return row["quantile"], row["std_error"] * np.sqrt(1 + replicates / PAPER_REPLICATES)

"""Compares the interpolated laws with direct runs at sizes that were left out of the fit.

.venv/bin/python -m scripts.measure.ladder [--simulate FOLDER]

It reads the runs from tests/fixtures/left_out_sizes.csv. With --simulate it first makes them again
in that folder, which is slow, and rewrites the file. Runs that the folder has finished are reused.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import quantab
from quantab.distributions.surfaces.ladder import MODELS, interpolated_rows

RUNS = Path(__file__).parents[2] / "tests" / "fixtures" / "left_out_sizes.csv"
REPLICATES = {117: 1e7, 170: 1e7, 243: 1e7, 332: 1e7, 775: 4e6}  # every remainder mod 4
UPPER_LEVELS = [0.6, 0.9, 0.975, 0.999, 0.9999, 0.99999]
LOWER_LEVELS = [0.001, 0.1]  # which a symmetric law only repeats


def simulate(folder: Path) -> None:
    for n, replicates in REPLICATES.items():
        run = partial(quantab.generate, n=n, seed=2, out=folder)
        run("robust_tb", replicates=replicates / 4, method="conditional")
        run("m_location", replicates=replicates, psi=("huber", "hampel", "tukey"))
        run("gumbel", replicates=replicates)


def keep_some_levels(folder: Path) -> None:
    kept = []
    for name in MODELS:
        rows = quantab.load_table(name, folder)
        (key,) = {"pairs", "psi", "moments"} & set(rows)
        levels = UPPER_LEVELS + (LOWER_LEVELS if name.startswith("gumbel") else [])
        kept.append(rows[rows["p"].isin(levels)].assign(statistic=name, key=key, value=rows[key]))
    columns = ["statistic", "key", "value", "n", "p", "quantile", "std_error"]
    runs = pd.concat(kept)[columns]
    runs["std_error"] = runs["std_error"].map("{:.3g}".format)
    runs.to_csv(RUNS, index=False, float_format="%.8g")


def compared() -> pd.DataFrame:
    """The direct runs, with z: the fit's distance from each, in their joint standard error."""
    found = []
    for (name, key, value, n), direct in pd.read_csv(RUNS).groupby(
        ["statistic", "key", "value", "n"]
    ):
        fit = interpolated_rows(name, {"n": n, key: value})
        assert fit is not None
        fit = fit.set_index("p").loc[direct["p"]].set_axis(direct.index)
        error = np.hypot(fit["std_error"], direct["std_error"])
        found.append(direct.assign(z=(fit["quantile"] - direct["quantile"]) / error))
    return pd.concat(found)


def report() -> None:
    rows = compared()
    for groups in (rows["statistic"], rows["n"], rows["p"], rows["z"].map(lambda _: "all")):
        sizes = rows["z"].abs().groupby(groups)
        summary = sizes.agg(count="size", rms=lambda z: np.mean(z**2) ** 0.5, largest="max")
        print(summary.round(2).to_string(), end="\n\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulate", type=Path, metavar="FOLDER")
    if folder := parser.parse_args().simulate:
        simulate(folder)
        keep_some_levels(folder)
    report()

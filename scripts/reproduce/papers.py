"""The figures in published/, for the tests and the other scripts."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quantab

_FOLDER = Path(__file__).parents[2] / "published"

PARK_WANG_REPLICATES = 10**8
EXAMPLES = {
    name: np.array(values)
    for name, values in json.loads((_FOLDER / "examples.json").read_text()).items()
}


def published(name: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(_FOLDER / f"{name}.csv", **options)


def quantile_slope(statistic: str, n: int, p: np.ndarray) -> np.ndarray:
    """One over the density: it turns an error in p into an error in the quantile."""
    law = quantab.null_distribution(statistic, n=n)
    return (law.ppf(p + 1e-4) - law.ppf(p - 1e-4)) / 2e-4


def beside_park_wang(statistic: str) -> pd.DataFrame:
    """The shipped rows, with `printed`, and `excess`: the gap past rounding, in standard errors."""
    printed = published("robust_t_quantiles").rename(columns={"quantile": "printed"})
    rows = printed[printed["statistic"] == statistic].merge(quantab.load_table(statistic))
    p = rows["p"]
    slope = p.groupby(rows["n"]).transform(lambda at: quantile_slope(statistic, at.name, at))
    error = np.hypot(slope * np.sqrt(p * (1 - p) / PARK_WANG_REPLICATES), rows["std_error"])
    return rows.assign(excess=(abs(rows["printed"] - rows["quantile"]) - 0.0005) / error)


def beside_block_tables() -> pd.DataFrame:
    """The printed entries, with `exact`: NaN where T cannot take the printed value."""
    laws = dict(list(quantab.load_table("block_design").groupby(["treatments", "blocks", "n"])))
    printed, exact = published("block_design_tails"), []
    for row in printed.itertuples():
        law = laws[row.treatments, row.blocks, row.n]
        at_value = law[abs(law["quantile"] - row.value) < 0.01]
        exact.append(at_value["p" if row.tail == "lower" else "p_upper"].max())
    return printed.assign(exact=exact, met=abs(printed["probability"] - exact) <= 0.001)


def gumbel_alternatives() -> dict[str, Any]:
    names = published("gumbel_power").set_index("against").index.drop("critical value")
    return {text: getattr(stats, text.split()[0])(*map(float, text.split()[1:])) for text in names}

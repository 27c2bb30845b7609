"""How often a response surface's errors cover direct runs, at sizes that it was not fitted to.

.venv/bin/python -m scripts.measure.surfaces [FOLDER]

The tables are kept in the folder, so a second run is quick.
"""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quantab
from quantab.distributions.surfaces.between import between
from quantab.reports.tables import render
from quantab.store.table import open_table
from scripts.benchmark.models import example

FITTED = 20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500
LEFT_OUT = 23, 52, 87, 203
LEVELS = 0.001, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999
NORMAL, KPSS = stats.norm(), example("kpss")


def _root_n(x: np.ndarray) -> float:
    return float(np.sqrt(x.shape[1]))


# Each with its law.
CASES: dict[str, tuple[Callable[..., Any], Any]] = {
    "Dickey-Fuller": (example("dickey_fuller"), NORMAL),
    "augmented Dickey-Fuller": (example("adf"), NORMAL),
    "Student's t, of exponential data": (
        lambda x: (x.mean(1) - 1) / x.std(1, ddof=1) * _root_n(x),
        stats.expon(),
    ),
    "Kolmogorov": (example("kolmogorov"), stats.uniform()),
    "Anderson-Darling": (example("anderson_darling"), NORMAL),
    "Jarque-Bera": (example("jarque_bera"), NORMAL),
    "Lilliefors, which shrinks": (example("lilliefors"), NORMAL),
    "Durbin-Watson, which closes on 2": (example("durbin_watson"), NORMAL),
    "a sum, which grows": (lambda x: x.sum(1), stats.expon()),
    "Grubbs, which has no limit": (example("grubbs"), NORMAL),
    "SNHT, which has no limit": (example("snht"), NORMAL),
    "a Cauchy mean": (lambda x: x.mean(1), stats.cauchy()),
    "a median, which has parity": (lambda x: np.median(x, 1) * _root_n(x), NORMAL),
    "a trimmed mean, whose cut steps": (
        lambda x: stats.trim_mean(x, 0.1, axis=1) * _root_n(x),
        NORMAL,
    ),
    "KPSS, whose lags step": (lambda x: KPSS(x, int(4 * (x.shape[1] / 100) ** 0.25)), NORMAL),
}


def main(folder: str) -> None:
    logging.disable(logging.WARNING)
    lines = [["statistic", "replicates", "sizes answered", "within 2 errors", "rms z", "largest"]]
    pooled: dict[float, list[np.ndarray]] = {1e5: [], 1e6: []}
    for number, (label, (function, null)) in enumerate(CASES.items()):
        made: dict[str, Any] = {"null": null, "out": folder, "threads": 1, "progress": False}
        direct = quantab.generate(
            function, name=f"direct{number}", n=LEFT_OUT, replicates=2e6, seed=2, **made
        )
        for replicates, found in pooled.items():
            name, z = f"fitted{number}_{replicates:.0f}", []
            quantab.generate(function, name=name, n=FITTED, replicates=replicates, **made)
            table = open_table(name, folder)
            for n in LEFT_OUT:
                with suppress(quantab.QuantabError):
                    z.append(_z(between(table, Path(folder), {"n": n}).rows(), direct, n))
            found += z
            lines.append([label, f"{replicates:.0e}", *figures(z)])
    lines += [["all", f"{replicates:.0e}", *figures(z)] for replicates, z in pooled.items()]
    print(render(lines, "markdown"))


def _z(fitted: pd.DataFrame, direct: pd.DataFrame, n: int) -> np.ndarray:
    both = fitted[fitted["p"].isin(LEVELS)].merge(direct[direct["n"] == n], on="p")
    error = np.hypot(both["std_error_x"], both["std_error_y"])
    return np.asarray((both["quantile_x"] - both["quantile_y"]) / error)


def figures(by_size: list[np.ndarray]) -> list[str]:
    if not by_size:
        return ["0", "-", "-", "-"]
    z = np.abs(np.concatenate(by_size))
    rms = np.sqrt(np.mean(z**2))
    return [str(len(by_size)), f"{np.mean(z < 2):.0%}", f"{rms:.2f}", f"{z.max():.1f}"]


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(sys.argv[1] if sys.argv[1:] else temporary)

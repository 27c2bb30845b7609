"""How often a response surface's errors cover direct runs, at sizes that it was not fitted to.

.venv/bin/python -m scripts.measure.surfaces [FOLDER]

The tables are kept in the folder, so a second run is quick.
"""

import logging
import sys
from collections.abc import Callable
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import quantab
from quantab.distributions.surfaces.choice import NoSurface, best_surface
from quantab.distributions.surfaces.fit import Points
from quantab.reports.tables import render
from scripts.benchmark.models import example

FITTED = 20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500
LEFT_OUT, BEYOND = (23, 52, 87, 203, 410), 1000
LEVELS = 0.001, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 0.999
NORMAL, KPSS = stats.norm(), example("kpss")


def _root_n(x: np.ndarray) -> float:
    return float(np.sqrt(x.shape[1]))


# Each with its law, and with its limit's if that is known.
CASES: dict[str, tuple[Callable[..., Any], Any, Any]] = {
    "Dickey-Fuller": (example("dickey_fuller"), NORMAL, None),
    "augmented Dickey-Fuller": (example("adf"), NORMAL, None),
    "Student's t, of exponential data": (
        lambda x: (x.mean(1) - 1) / x.std(1, ddof=1) * _root_n(x),
        stats.expon(),
        NORMAL,
    ),
    "Kolmogorov": (example("kolmogorov"), stats.uniform(), stats.kstwobign),
    "Anderson-Darling": (example("anderson_darling"), NORMAL, None),
    "Jarque-Bera": (example("jarque_bera"), NORMAL, stats.chi2(2)),
    "Lilliefors, which shrinks": (example("lilliefors"), NORMAL, None),
    "Durbin-Watson, which closes on 2": (example("durbin_watson"), NORMAL, None),
    "a sum, which grows": (lambda x: x.sum(1), stats.expon(), None),
    "Grubbs, which has no limit": (example("grubbs"), NORMAL, None),
    "SNHT, which has no limit": (example("snht"), NORMAL, None),
    "a Cauchy mean": (lambda x: x.mean(1), stats.cauchy(), stats.cauchy()),
    "a median, which has parity": (
        lambda x: np.median(x, 1) * _root_n(x),
        NORMAL,
        stats.norm(0, np.sqrt(np.pi / 2)),
    ),
    "a trimmed mean, whose cut steps": (
        lambda x: stats.trim_mean(x, 0.1, axis=1) * _root_n(x),
        NORMAL,
        None,
    ),
    "KPSS, whose lags step": (
        lambda x: KPSS(x, int(4 * (x.shape[1] / 100) ** 0.25)),
        NORMAL,
        None,
    ),
}


def main(folder: str) -> None:
    logging.disable(logging.WARNING)
    lines = [["statistic", "replicates", "form", "within 2 errors", "rms z", "largest", "limit's"]]
    pooled: dict[float, list[np.ndarray]] = {1e5: [], 2e6: []}
    for number, (label, (function, null, limit)) in enumerate(CASES.items()):
        made: dict[str, Any] = {"null": null, "out": folder, "progress": False}
        direct = quantab.generate(
            function, name=f"direct{number}", n=[*LEFT_OUT, BEYOND], replicates=4e6, **made
        )
        for replicates, found in pooled.items():
            name = f"fitted{number}_{replicates:.0f}"
            rows = quantab.generate(function, name=name, n=FITTED, replicates=replicates, **made)
            try:
                surface = best_surface(Points.of(rows))
            except NoSurface:
                lines.append([label, f"{replicates:.0e}", "refused", "-", "-", "-", "-"])
                continue
            sizes = [n for n in (*LEFT_OUT, BEYOND) if surface.least <= n <= surface.most]
            found.append(z := np.concatenate([_z(surface.rows(n), direct, n) for n in sizes]))
            at_limit = "none"
            if np.isinf(surface.most):
                end = surface.rows(np.inf).query("p in @LEVELS")
                missed = (end["quantile"] - limit.ppf(end["p"])) / end["std_error"] if limit else 0
                at_limit = f"{np.abs(missed).max():.1f}" if limit else "given"
            lines.append([label, f"{replicates:.0e}", surface.formula("n"), *_figures(z), at_limit])
    for replicates, found in pooled.items():
        lines.append(["all", f"{replicates:.0e}", "", *_figures(np.concatenate(found)), "-"])
    print(render(lines, "markdown"))


def _z(fitted: pd.DataFrame, direct: pd.DataFrame, n: int) -> np.ndarray:
    both = fitted[fitted["p"].isin(LEVELS)].merge(direct[direct["n"] == n], on="p")
    error = np.hypot(both["std_error_x"], both["std_error_y"])
    return np.asarray((both["quantile_x"] - both["quantile_y"]) / error)


def _figures(z: np.ndarray) -> list[str]:
    return [f"{np.mean(abs(z) < 2):.0%}", f"{np.sqrt(np.mean(z**2)):.2f}", f"{abs(z).max():.1f}"]


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(sys.argv[1] if sys.argv[1:] else temporary)

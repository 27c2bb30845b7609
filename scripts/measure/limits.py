"""How often the errors of a response surface's limit cover the true limit.

.venv/bin/python -m scripts.measure.limits [FOLDER]

The tables are kept in the folder, so a second run is quick.
"""

import logging
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import quantab
from quantab.reports.tables import render

SIZES = 20, 25, 30, 35, 45, 60, 75, 100, 151, 200, 301, 500
LEVELS = np.array([0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99])
SEEDS = {10**5: (11, 12, 13, 14, 15), 10**6: (11, 12, 13), 10**7: (11,)}  # by replicates


def _student(x: np.ndarray, mean: float = 0) -> np.ndarray:
    return np.asarray((x.mean(axis=1) - mean) / x.std(axis=1, ddof=1) * x.shape[1] ** 0.5)


def of_normals(x: np.ndarray) -> dict[str, np.ndarray]:
    n = x.shape[1]
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    sums, lag, k = np.cumsum(z, axis=1), np.cumsum(x, axis=1) - x, np.arange(1, n)
    sxx, sxy, syy = (lag * lag).sum(axis=1), (lag * x).sum(axis=1), (x * x).sum(axis=1)
    skewness, kurtosis = (z * z * z).mean(axis=1), (z * z * z * z).mean(axis=1) - 3
    shift = np.sqrt((sums[:, :-1] ** 2 * (n / (k * (n - k)))).max(axis=1))
    root, upper, logs = np.sqrt(2 * np.log(n)), stats.norm.isf(1 / n), np.log(np.log(n))
    return {
        "student": _student(x),
        "dickey_fuller": sxy * np.sqrt((n - 1) / (sxx * syy - sxy**2)),
        "nyblom": (sums * sums).mean(axis=1) / n,
        "buishand_q": np.abs(sums).max(axis=1) / n**0.5,
        "buishand_range": (sums.max(axis=1) - sums.min(axis=1)) / n**0.5,
        "maximum": root * (x.max(axis=1) - root) + (logs + np.log(4 * np.pi)) / 2,
        "maximum_by_hazard": (x.max(axis=1) - upper) * n * stats.norm.pdf(upper),
        "darling_erdos": np.sqrt(2 * logs) * shift - 2 * logs - np.log(logs / np.pi) / 2,
        "jarque_bera": n * (skewness**2 / 6 + kurtosis**2 / 24),
        "kurtosis": kurtosis * (n / 24) ** 0.5,
        "student_lognormal": _student(np.exp(x), np.exp(0.5)),
        "grubbs": np.abs(z).max(axis=1),
        "snht": shift**2,
    }


def of_exponentials(e: np.ndarray) -> dict[str, np.ndarray]:
    n = e.shape[1]
    spacings = e / e.sum(axis=1, keepdims=True)
    # Partial sums of the spacings are n - 1 sorted uniform values.
    gaps = np.cumsum(spacings, axis=1)[:, :-1] - (np.arange(n - 1) + 0.5) / (n - 1)
    u = np.exp(-e)
    return {
        "kolmogorov": (np.abs(gaps).max(axis=1) + 0.5 / (n - 1)) * (n - 1) ** 0.5,
        "student_exponential": _student(e, 1),
        "largest_spacing": n * spacings.max(axis=1) - np.log(n),
        "greenwood": (n * (spacings**2).sum(axis=1) - 2) * n**0.5 / 2,
        "student_t2": _student((2 * u - 1) / np.sqrt(2 * u * (1 - u) + 1e-12)),
        "pareto_mean": (np.exp(e / 2.5).mean(axis=1) - 5 / 3) * (n * 9 / 20) ** 0.5,
    }


def _inverse(cdf: Callable[[float], float], low: float, high: float) -> np.ndarray:
    return np.array([optimize.brentq(lambda x, p=p: cdf(x) - p, low, high) for p in LEVELS])


def _cramer_von_mises(x: float) -> float:
    j = np.arange(20)
    y = (4 * j + 1) ** 2 / (16 * x)
    terms = np.abs(special.binom(-0.5, j)) * np.sqrt(4 * j + 1) * np.exp(-y) * special.kv(0.25, y)
    return float(terms.sum() / (np.pi * np.sqrt(x)))


def _kuiper(x: float) -> float:
    squares = (np.arange(1, 50) * x) ** 2
    return float(1 - 2 * ((4 * squares - 1) * np.exp(-2 * squares)).sum())


NORMAL, GUMBEL, BRIDGE = (law.ppf(LEVELS) for law in (stats.norm, stats.gumbel_r, stats.kstwobign))
# MacKinnon (2010), Queen's Economics Department Working Paper 1227, has only the lower tail.
MACKINNON = np.array([-2.56574, -1.94100, -1.61682, *[np.nan] * 4])
LIMITS: dict[str, dict[str, Any]] = {
    "quick": {
        "student": NORMAL,
        "dickey_fuller": MACKINNON,
        "nyblom": _inverse(_cramer_von_mises, 0.01, 2),
        "buishand_q": BRIDGE,
        "buishand_range": _inverse(_kuiper, 0.5, 3),
        "kolmogorov": BRIDGE,
        "student_exponential": NORMAL,
        "largest_spacing": GUMBEL,
    },
    "slow": {
        "maximum": GUMBEL,
        "maximum_by_hazard": GUMBEL,
        "darling_erdos": GUMBEL + np.log(2),
        "jarque_bera": stats.chi2.ppf(LEVELS, 2),
        "kurtosis": NORMAL,
        "student_lognormal": NORMAL,
        "greenwood": NORMAL,
        "student_t2": NORMAL,
        "pareto_mean": NORMAL,
    },
    "none": {"grubbs": np.inf, "snht": np.inf},
}


def simulate(folder: Path, replicates: int, seed: int) -> Path:
    out = folder / f"{replicates}-{seed}"
    job: dict[str, Any] = {"n": SIZES, "replicates": replicates, "seed": seed, "progress": False}
    for function, null in ((of_normals, stats.norm()), (of_exponentials, stats.expon())):
        if not any(out.glob(f"{function.__name__}_*")):
            quantab.generate(function, name=function.__name__, null=null, out=out, threads=1, **job)
    return out


def main(folder: Path) -> None:
    logging.disable(logging.WARNING)
    lines = [["statistic", "replicates", "given", "within 2 errors", "largest z", "error at 0.95"]]
    pooled: dict[str, list[pd.DataFrame | None]] = {}
    for pace, limits in LIMITS.items():
        for name, truth in limits.items():
            for replicates, seeds in SEEDS.items():
                found = [_limit(name, simulate(folder, replicates, seed), truth) for seed in seeds]
                lines.append([name, f"{replicates:.0e}", *_figures(found)])
                pooled.setdefault(pace, []).extend(found)
    lines += [[f"all: {pace}", "", *_figures(found)[:-1], "-"] for pace, found in pooled.items()]
    print(render(lines, "markdown"))


def _limit(name: str, tables: Path, truth: np.ndarray) -> pd.DataFrame | None:
    file = min(tables.glob(f"of_*s_{name}.parquet"))
    try:
        rows = quantab.response_surface(file.stem, tables=tables).set_index("p").loc[LEVELS]
    except quantab.QuantabError:
        return None
    rows["z"] = np.abs(rows["limit"] - truth) / rows["limit_error"]
    return rows if rows["limit"].notna().all() else None


def _figures(found: list[pd.DataFrame | None]) -> list[str]:
    if not (given := [rows for rows in found if rows is not None]):
        return [f"0 of {len(found)}", "-", "-", "-"]
    rows = pd.concat(given)
    z, error = rows["z"].dropna(), np.median(rows.loc[0.95, "limit_error"])
    return [
        f"{len(given)} of {len(found)}",
        f"{(z < 2).mean():.0%}",
        f"{z.max():.1f}",
        f"{error:.2g}",
    ]


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if sys.argv[1:] else temporary))

"""How often a surface's errors cover direct runs, between the values of any index or of two.

.venv/bin/python -m scripts.measure.indices [FOLDER]

The tables are kept in the folder, so a second run is quick.
"""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from scipy import signal, stats

import quantab
from quantab.distributions.surfaces.between import between
from quantab.distributions.surfaces.moments import fitted_moment, stored_moment
from quantab.distributions.surfaces.of_tables import rows_at
from quantab.quantiles.surface.choice import NoSurface
from quantab.reports.tables import render
from quantab.store.table import Table, open_table
from scripts.measure.surfaces import LEVELS, figures

FITTED, DIRECT = 1e5, 1e6  # replicates


class Index(NamedTuple):
    fitted: list[float]
    left_out: list[float]


class Case(NamedTuple):
    function: Callable[..., Any]
    null: Any
    indices: dict[str, Index]
    dims: tuple[str, ...] | None = None


def student(x: np.ndarray) -> np.ndarray:
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])


def variation(x: np.ndarray) -> np.ndarray:
    return x.std(axis=1, ddof=1) / x.mean(axis=1)


def l_skewness(x: np.ndarray) -> np.ndarray:
    n, i, x = x.shape[1], np.arange(x.shape[1]), np.sort(x, axis=1)
    first, second = i / (n - 1), i * (i - 1) / ((n - 1) * (n - 2))
    return (x @ (6 * second - 6 * first + 1)) / (x @ (2 * first - 1))


def autocorrelation(x: np.ndarray, rho: float) -> np.ndarray:
    y = signal.lfilter([1], [1, -rho], x, axis=1)
    return (y[:, 1:] * y[:, :-1]).sum(axis=1) / (y[:, :-1] ** 2).sum(axis=1)


def noncentral(x: np.ndarray, shift: float) -> np.ndarray:
    return student(x + shift / np.sqrt(x.shape[1]))


def ewma(x: np.ndarray, weight: float) -> np.ndarray:
    return np.abs(signal.lfilter([weight], [1, weight - 1], x, axis=1)).max(axis=1)


def sup_wald(x: np.ndarray, trim: float) -> np.ndarray:
    n = x.shape[1]
    k = np.arange(1, n)
    sums = np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    cut = int(trim * n)
    return (sums**2 * n / (k * (n - k)))[:, cut : n - 1 - cut].max(axis=1)


def power_mean(x: np.ndarray, order: float) -> np.ndarray:
    return (np.abs(x) ** order).mean(axis=1) ** (1 / order)


def panel(x: np.ndarray) -> np.ndarray:
    """The mean over the units of Dickey and Fuller's coefficient."""
    lagged = np.cumsum(x, axis=2)[:, :, :-1]
    return x.shape[2] * ((lagged * x[:, :, 1:]).sum(axis=2) / (lagged**2).sum(axis=2)).mean(axis=1)


def kinked(x: np.ndarray, shift: float) -> np.ndarray:
    return student(x) + abs(shift)


N, NORMAL = Index([10, 13, 16, 20, 27, 35, 50, 70], [18, 41]), stats.norm()
TENTHS = Index([0, 0.1, 0.2, 0.3, 0.4, 0.5], [0.04, 0.23, 0.47])
SHIFTS = Index([-1.5, -1, -0.5, 0, 0.5, 1, 1.5], [-1.3, 0.2, 0.8])
CASES = {
    "L-skewness, by the generalized Pareto shape": Case(
        l_skewness, stats.genpareto, {"n": N, "c": TENTHS}
    ),
    "coefficient of variation, by the gamma shape": Case(
        variation, stats.gamma, {"n": N, "a": Index([0.5, 1, 1.5, 2, 3, 5, 8], [0.7, 2.4, 6.5])}
    ),
    "Student's t, by the data's degrees of freedom": Case(
        student, stats.t, {"n": N, "df": Index([2, 3, 4, 6, 10, 30], [2.4, 5, 17])}
    ),
    "noncentral t, by its shift": Case(noncentral, NORMAL, {"n": N, "shift": SHIFTS}),
    "autocorrelation, by rho": Case(
        autocorrelation,
        NORMAL,
        {"n": N, "rho": Index([-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6, 0.8, 0.9], [-0.5, 0.3, 0.86])},
    ),
    "largest EWMA, by its weight": Case(
        ewma, NORMAL, {"n": N, "weight": Index([0.05, 0.1, 0.2, 0.3, 0.4, 0.5], [0.07, 0.23, 0.47])}
    ),
    "power mean, by its order": Case(
        power_mean, NORMAL, {"n": N, "order": Index([0.5, 1, 1.5, 2, 3, 4], [0.7, 1.8, 3.5])}
    ),
    "sup-Wald, by a trimming that steps": Case(
        sup_wald,
        NORMAL,
        {
            "n": Index([20, 40, 60, 80, 100, 140], []),
            "trim": Index([0.05, 0.1, 0.15, 0.2, 0.25, 0.3], [0.074, 0.19, 0.26]),
        },
    ),
    "panel unit root, by N and T": Case(
        panel,
        NORMAL,
        {
            "N": Index([2, 3, 4, 5, 7, 10, 14], [6, 12]),
            "T": Index([8, 9, 11, 14, 20, 30], [12, 25]),
        },
        ("N", "T"),
    ),
    "a shift with a kink": Case(kinked, NORMAL, {"n": Index([10, 20], []), "shift": SHIFTS}),
}


def main(folder: str) -> None:
    logging.disable(logging.WARNING)
    lines = [["statistic", "asked", "answered", "within 2 errors", "rms z", "largest"]]
    pooled, asked = defaultdict[str, list[np.ndarray]](list), defaultdict[str, int](int)
    for number, (label, case) in enumerate(CASES.items()):
        job: dict[str, Any] = {"null": case.null, "dims": case.dims, "out": folder}
        job |= {"threads": 1, "progress": False}
        grid: dict[str, Any] = {key: index.fitted for key, index in case.indices.items()}
        quantab.generate(case.function, name=f"fitted{number}", replicates=FITTED, **job, **grid)
        for setting, kind in _left_out(case):
            job |= {"name": f"direct{number}", "replicates": DIRECT, "seed": 2}
            quantab.generate(case.function, **job, **setting)
            tables = (open_table(f"{name}{number}", folder) for name in ("fitted", "direct"))
            for row in (label, kind, "means", "standard deviations"):
                asked[row] += 1
            for measure, z in _gaps(setting, *tables):
                for row in (label, kind) if measure == "quantiles" else (measure,):
                    pooled[row].append(z)
    for row in (*CASES, "one index", "two indices", "means", "standard deviations"):
        lines.append([row, str(asked[row]), *figures(pooled[row])])
    print(render(lines, "markdown"))


def _left_out(case: Case) -> Iterator[tuple[dict[str, Any], str]]:
    """The second index is always left out, and the first is at two of its own values too."""
    first, second = case.indices.values()
    for pair in product([*first.fitted[1::3][:2], *first.left_out], second.left_out):
        kind = "two indices" if pair[0] in first.left_out else "one index"
        yield dict(zip(case.indices, pair, strict=True)), kind


def _gaps(
    setting: dict[str, Any], fitted: Table, direct: Table
) -> Iterator[tuple[str, np.ndarray]]:
    """In standard errors of the difference, for whatever is not refused."""
    try:
        place = between(fitted, Path(), setting)
    except quantab.QuantabError:
        return
    both = place.rows().merge(rows_at(direct.rows, setting), on="p")
    both = both[both["p"].isin(LEVELS)]
    error = np.hypot(both["std_error_x"], both["std_error_y"])
    yield "quantiles", np.asarray((both["quantile_x"] - both["quantile_y"]) / error)
    for order, measure in enumerate(("means", "standard deviations"), 1):
        with suppress(NoSurface):
            ours, theirs = fitted_moment(place, order), stored_moment(direct, setting, order)
            z = (ours.value - theirs.value) / np.hypot(ours.std_error, theirs.std_error)
            yield measure, np.array([z])


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(sys.argv[1] if sys.argv[1:] else temporary)

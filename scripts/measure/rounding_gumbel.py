"""Measures the size and power of the 5% Gumbel tests on rounded data, as a Markdown table.

One simulation of each sample serves all seven statistics. It is shorter than `gumbel_test`'s, which
leaves the size as it is and costs a little power.
"""

import argparse
from collections.abc import Callable
from itertools import product

import numpy as np
from scipy import stats

from cpu_fallback.formulas.gumbel import STATISTICS
from quantab.inference.gumbel.monte_carlo import Effort, sequential_pvalues
from quantab.inference.gumbel.samples import Fitted, batch_of, fitted
from quantab.options import ROUNDINGS, Kind, Rounding
from scripts.measure.rounding_patterns import EVEN, UNEVEN

ALPHA = 0.05
EFFORT = Effort(enough=10, most=199)
LAWS: dict[str, tuple[Kind, Callable]] = {
    "gumbel": ("min", stats.gumbel_l),
    "weibull-2": ("weibull", lambda: stats.weibull_min(2)),
    "weibull-1": ("weibull", lambda: stats.weibull_min(1)),
    "normal": ("min", stats.norm),  # no Gumbel law, so its rows show power
    "lognormal": ("weibull", lambda: stats.lognorm(0.5)),  # likewise
}


ROUND: dict[Rounding, np.ufunc] = {"nearest": np.rint, "up": np.ceil, "down": np.floor}


def rounded_samples(
    law: str, n: int, step: float, replicates: int, seed: int, rounding: Rounding = "nearest"
) -> np.ndarray:
    """Sorted rows, in whole steps. `step` is in standard deviations, and 0 for no rounding."""
    kind, make = LAWS[law]
    generator = np.random.default_rng([seed, n])
    rows = np.sort(make().rvs((replicates, n), random_state=generator), axis=1)
    if not step:
        return rows
    rows /= step * make().std()
    shift = generator.uniform(-0.5, 0.5, (replicates, 1))
    if kind == "weibull":  # lives and their grid start at zero, so only a stretch moves the centre
        return ROUND[rounding](rows * (1 + shift / max(rows.mean(), 5)))
    return ROUND[rounding](rows + shift)


def rejections(
    rows: np.ndarray,
    kind: Kind,
    running: np.ndarray,
    simulate: bool = True,
    rounding: Rounding | None = "nearest",
) -> np.ndarray:
    """A row for each sample that can be tested, and a column for each statistic."""
    batch = batch_of(rows, np.broadcast_to(running, rows.shape), axis=1, undefined="nan")
    largest = np.full((len(rows), len(STATISTICS)), np.nan)
    for samples in fitted(batch, kind, "exact", None, rounding, "least_squares"):
        assert isinstance(samples, Fitted)
        values = samples.design.statistics(samples.z)
        simulated = np.stack([samples.need_simulation(name) for name in STATISTICS], axis=1)
        simulated &= simulate
        p = np.ones_like(values)
        for column in np.flatnonzero(~simulated.all(axis=0)):
            law = samples.design.law(STATISTICS[column], None)
            p[:, column] = law.pvalue(values[:, column], "greater", details=True).pvalue
        for row in np.flatnonzero(simulated.any(axis=1)).tolist():
            tail = sequential_pvalues(samples.rounded_law(row).replicates(), values[row], EFFORT)
            p[row] = np.where(simulated[row], tail.probability, p[row])
        largest[samples.places] = np.fmax(largest[samples.places], p)
    return largest[~np.isnan(largest[:, 0])] <= ALPHA


def recorded_as(
    pattern: str, n: int, replicates: int, seed: int, rounding: Rounding | None = "nearest"
) -> np.ndarray:
    """The rejections of Weibull samples of shape 10 that were recorded in that way."""
    record, scale = (EVEN | UNEVEN)[pattern]
    generator = np.random.default_rng([seed, n])
    rows = record(scale * generator.weibull(10, (replicates, n)), generator)
    return rejections(rows, "weibull", np.zeros(n, bool), rounding=rounding)


def _print_patterns(given: argparse.Namespace) -> None:
    _print_head("pattern", "n")
    for pattern, n in product(given.patterns or UNEVEN, given.n):
        told: Rounding | None = None if given.unsaid else "nearest"
        _print_row(recorded_as(pattern, n, given.replicates, given.seed, told), pattern, n)


def _print_rates(given: argparse.Namespace) -> None:
    _print_head("law", "n", "step")
    for law, n, step in product(given.laws, given.n, given.steps):
        rows = rounded_samples(law, n, step, given.replicates, given.seed, given.rounding)
        running = np.arange(n) >= round(given.failed * n)
        if given.timed:
            running = rows > np.quantile(rows, given.failed)
            rows = np.minimum(rows, np.quantile(rows, given.failed))
        elif running.any():
            rows = np.minimum(rows, rows[:, ~running][:, -1:])
        told = None if given.unsaid else given.rounding
        rejected = rejections(rows, LAWS[law][0], running, not given.tables_only, told)
        _print_row(rejected, law, n, f"{step:g}")


def _print_head(*names: str) -> None:
    columns = [*names, "tested", *STATISTICS]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")


def _print_row(rejected: np.ndarray, *case: object) -> None:
    rates = (f"{100 * count / max(len(rejected), 1):.1f}" for count in rejected.sum(axis=0))
    print("|", " | ".join(map(str, [*case, len(rejected), *rates])), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--replicates", type=int, default=1000)
    add("--n", type=int, nargs="+", default=[10, 30, 100, 500])
    add("--steps", type=float, nargs="+", default=[0, 0.1, 0.25, 0.5, 1], help="in SDs")
    add("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    add("--failed", type=float, default=1, help="the share of units at which the test stops")
    add("--timed", action="store_true", help="stops at the time by which that share should fail")
    add("--tables-only", action="store_true", help="shows which steps need no simulation")
    add("--seed", type=int, default=0)
    add("--rounding", choices=ROUNDINGS, default="nearest")
    add("--unsaid", action="store_true", help="does not tell the test that direction")
    add(
        "--patterns",
        nargs="*",
        choices=EVEN | UNEVEN,
        help="of rounding; the uneven ones unless named",
    )
    given = parser.parse_args()
    (_print_rates if given.patterns is None else _print_patterns)(given)


if __name__ == "__main__":
    main()

"""Measures the size and power of the 5% Gumbel tests on rounded data, as a Markdown table.

One simulation of each sample serves all seven statistics. It is shorter than `gumbel_test`'s, which
leaves the size as it is and costs a little power.
"""

import argparse
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from scipy import stats

from cpu_fallback.formulas.gumbel import STATISTICS
from quantab import gumbel_test
from quantab.inference.gumbel.monte_carlo import Effort, sequential_pvalues
from quantab.inference.gumbel.samples import Fitted, batch_of, fitted
from quantab.options import ROUNDINGS, Kind, Rounding
from scripts.measure.rounding_patterns import EVEN, UNEVEN, with_warnings

ALPHA = 0.05
EFFORT = Effort(enough=10, most=199)
LAWS: dict[str, tuple[Kind, Callable]] = {
    "gumbel": ("min", stats.gumbel_l),
    "weibull-2": ("weibull", lambda: stats.weibull_min(2)),
    "weibull-1": ("weibull", lambda: stats.weibull_min(1)),
    "normal": ("min", stats.norm),  # no Gumbel law, so its rows show power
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
    rounding: Rounding = "nearest",
) -> np.ndarray:
    """A row for each sample that can be tested, and a column for each statistic."""
    batch = batch_of(rows, np.broadcast_to(running, rows.shape), axis=1, undefined="nan")
    found = [np.zeros((0, len(STATISTICS)))]
    for samples in fitted(batch, kind, "exact", None, rounding):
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
        found.append(p)
    return np.concatenate(found) <= ALPHA


def recorded_as(
    pattern: str, n: int, replicates: int, seed: int, test: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """For Weibull samples of shape 10: which drew a warning, and the rejections of the others."""
    record, scale = (EVEN | UNEVEN)[pattern]
    generator = np.random.default_rng([seed, n])
    rows = record(scale * generator.weibull(10, (replicates, n)), generator)
    samples = fitted(batch_of(rows, axis=1, undefined="nan"), "weibull", "exact", None)
    warned = with_warnings("round", replicates, partial(list, samples))[1]
    if warned.all() or not test:
        return warned, np.zeros((0, len(STATISTICS)), bool)
    return warned, rejections(rows[~warned], "weibull", np.zeros(n, bool))


def _print_patterns(given: argparse.Namespace) -> None:
    """The rejections are those that came with no warning, as a share of all the samples."""
    print("| pattern | n | warned |", " | ".join(STATISTICS), "|")
    print("|---" * (3 + len(STATISTICS)) + "|")
    for pattern, n in product(given.patterns or EVEN | UNEVEN, given.n):
        warned, rejected = recorded_as(pattern, n, given.replicates, given.seed, pattern in UNEVEN)
        rates = [f"{100 * count / len(warned):.1f}" for count in rejected.sum(axis=0)]
        cells = " | ".join(rates if pattern in UNEVEN else [""] * len(rates))
        print(f"| {pattern} | {n} | {100 * warned.mean():.1f} | {cells} |", flush=True)


def _print_unsaid(given: argparse.Namespace) -> None:
    """For T1, when `gumbel_test` is not told the direction."""
    print("| law | n | step | warned | rejected | rejected unwarned |\n" + "|---" * 6 + "|")
    for law, n, step in product(given.laws, given.n, given.steps):
        rows = rounded_samples(law, n, step, given.replicates, given.seed, given.rounding)
        test = partial(gumbel_test, rows, kind=LAWS[law][0], axis=1, undefined="nan")
        result, warned = with_warnings("verdict", len(rows), test)
        rejected = np.less_equal(result.pvalue, ALPHA)
        events = warned, rejected, rejected & ~warned
        cells = " | ".join(f"{100 * each.mean():.1f}" for each in events)
        print(f"| {law} | {n} | {step:g} | {cells} |", flush=True)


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
    add("--patterns", nargs="*", choices=EVEN | UNEVEN, help="of rounding; all unless named")
    given = parser.parse_args()
    if given.patterns is not None:
        _print_patterns(given)
    else:
        (_print_unsaid if given.unsaid else _print_rates)(given)


def _print_rates(given: argparse.Namespace) -> None:
    print("| law | n | step | tested |", " | ".join(STATISTICS), "|")
    print("|---" * (4 + len(STATISTICS)) + "|")
    for law in given.laws:
        for n in given.n:
            for step in given.steps:
                rows = rounded_samples(law, n, step, given.replicates, given.seed, given.rounding)
                running = np.arange(n) >= round(given.failed * n)
                if given.timed:
                    running = rows > np.quantile(rows, given.failed)
                rejected = rejections(
                    rows, LAWS[law][0], running, not given.tables_only, given.rounding
                )
                rates = 100 * rejected.sum(axis=0) / max(len(rejected), 1)
                cells = " | ".join(f"{rate:.1f}" for rate in rates)
                print(f"| {law} | {n} | {step:g} | {len(rejected)} | {cells} |", flush=True)


if __name__ == "__main__":
    main()

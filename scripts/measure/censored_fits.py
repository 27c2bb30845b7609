"""The size and power of the likelihood fit's 5% tests, under several kinds of censoring.

.venv/bin/python -m scripts.measure.censored_fits [--samples 2000] [--statistic sp] [--unsaid]
"""

import argparse
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np

from quantab import QuantabError
from quantab.inference.gumbel.bootstrap import Lives
from quantab.inference.gumbel.monte_carlo import Effort, sequential_pvalues
from quantab.inference.gumbel.samples import Fitted, batch_of, fitted
from quantab.options import Rounding
from scripts.benchmark.timing import show

Draw = Callable[[np.random.Generator, int], np.ndarray]

# A Monte Carlo test has its level at any effort, so a small one serves.
EFFORT = Effort(enough=20, most=399)
SIZES = (16, 30, 100, 400)
LAWS: dict[str, Draw] = {
    "Weibull": lambda rng, n: rng.weibull(1.5, n),
    "lognormal": lambda rng, n: rng.lognormal(-0.3, 0.8, n),
    "bathtub": lambda rng, n: np.minimum(6 * rng.weibull(0.5, n), 1.3 * rng.weibull(5, n)),
}
CENSORING: dict[str, Draw] = {
    "none": lambda _, n: np.full(n, np.inf),
    "random, light": lambda rng, n: rng.uniform(0, 3, n),
    "random, heavy": lambda rng, n: rng.exponential(0.5, n),
    "staggered entry": lambda rng, n: rng.choice([0.4, 0.7, 1, 1.3], n),
    "fixed time": lambda _, n: np.full(n, 0.8),
}
# The lives' scale in whole units, and the direction of the rounding.
RECORDS: dict[str, tuple[int, Rounding]] = {
    "exact": (0, "nearest"),
    "whole units": (10, "nearest"),
    "inspections": (10, "up"),
    "all rounded up": (10, "up"),
}


def rejected(given: argparse.Namespace, samples: int, case: tuple[str, str, str, int]) -> float:
    """The share, among samples with enough failures. NaN if those are too rare."""
    law, censoring, record, n = case
    rng = np.random.default_rng([n, *" ".join(case[:3]).encode()])
    scale, rounding = RECORDS[record]
    verdicts = []
    for _ in range(20 * samples):
        lives, leaving = LAWS[law](rng, n), CENSORING[censoring](rng, n)
        if record == "inspections":  # units leave at an inspection
            leaving = np.floor(scale * leaving + 1e-9) / scale
        if (lives <= leaving).sum() < given.failures:
            continue
        x = np.minimum(lives, leaving)
        if scale:
            x = (np.ceil if rounding == "up" else np.rint)(scale * x - 1e-9) + 0.0
        try:
            batch = batch_of(x, leaving < lives)
            told = None if given.unsaid else rounding
            readings = list(fitted(batch, "weibull", "exact", None, told, "likelihood"))
        except QuantabError:
            continue
        verdicts.append(all(_pvalue(one, given.statistic) <= 0.05 for one in readings))
        if len(verdicts) == samples:
            return float(np.mean(verdicts))
    return np.nan


def _pvalue(one: Fitted | Lives, statistic: str) -> float:
    assert isinstance(one, Lives)
    tail = sequential_pvalues(one.replicates(statistic), one.statistic(statistic), EFFORT)
    return float(tail.probability[0])


def main(given: argparse.Namespace) -> None:
    warnings.simplefilter("error", RuntimeWarning)
    for law in given.laws:
        is_null = law == "Weibull"
        rows = list(product(given.censoring, given.records if is_null else ["exact"]))
        cases = [(law, *row, n) for row in rows for n in given.n]
        count = given.samples if is_null else given.samples // 4
        with ProcessPoolExecutor(given.processes) as pool:
            shares = list(pool.map(partial(rejected, given, count), cases))
        print(
            f"Percent rejected of {count:,} {law} samples, with {given.failures} failures or more:"
        )
        lines = [
            [*row, *(f"{100 * x:.1f}" for x in xs)]
            for row, xs in zip(rows, np.reshape(shares, (len(rows), -1)), strict=True)
        ]
        show([["censoring", "recorded", *(f"n = {n}" for n in given.n)], *lines])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--samples", type=int, default=2000)
    add("--statistic", default="ad")
    add("--n", type=int, nargs="+", default=SIZES)
    add("--failures", type=int, default=8, help="the fewest that a sample must have")
    for name, choices in (("laws", LAWS), ("censoring", CENSORING), ("records", RECORDS)):
        add(f"--{name}", nargs="+", choices=choices, default=list(choices))
    add("--unsaid", action="store_true", help="does not tell the test the direction of rounding")
    add("--processes", type=int)
    main(parser.parse_args())

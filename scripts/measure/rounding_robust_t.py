"""Measures the size, coverage and power of the robustified t tests on rounded normal data."""

import argparse
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

import quantab
from quantab.options import RobustStatistic
from scripts.measure.rounding_patterns import EVEN, UNEVEN

NAMES: dict[RobustStatistic, str] = {"ta": "T_A", "tb": "T_B"}
SIZES = (10, 30, 100, 500)
STEPS = (0.0, 0.1, 0.25, 0.5, 1.0)  # in standard deviations
DRIFT = 2.5  # the alternative lies so many standard errors of the mean away


class Outcomes(NamedTuple):
    """For each sample that could be tested, at the 5% level."""

    rejects_truth: np.ndarray
    covers: np.ndarray
    rejects_falsehood: np.ndarray


def outcomes(statistic: RobustStatistic, n: int, step: float, samples: int) -> Outcomes:
    rng = np.random.default_rng(1)
    centre = step * rng.uniform(size=samples)  # anywhere between the grid's points
    x = centre + rng.normal(size=(n, samples))
    if step:
        x = step * np.round(x / step)
    with warnings.catch_warnings(action="ignore", category=quantab.QuantabWarning):
        true, false = (
            quantab.robust_ttest(x, popmean=each, statistic=statistic, undefined="nan")
            for each in (centre, centre - DRIFT / np.sqrt(n))
        )
    low, high = true.confidence_interval()
    tested = ~np.isnan(true.pvalue)
    events = true.pvalue <= 0.05, (low < centre) & (centre < high), false.pvalue <= 0.05
    return Outcomes(*(np.asarray(each)[tested] for each in events))


def recorded_as(
    pattern: str, statistic: RobustStatistic, n: int, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each sample: whether it was refused, and whether the truth was rejected."""
    record, near = (EVEN | UNEVEN)[pattern]
    rng = np.random.default_rng(1)
    centre = near + rng.uniform(-5, 5, samples)
    x = record(rng.normal(centre, 12, (n, samples)), rng)
    with warnings.catch_warnings(action="ignore", category=quantab.QuantabWarning):
        p = quantab.robust_ttest(x, popmean=centre, statistic=statistic, undefined="nan").pvalue
    return np.isnan(p), np.less_equal(p, 0.05)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20_000)
    parser.add_argument("--n", type=int, nargs="+", default=SIZES)
    parser.add_argument("--steps", type=float, nargs="+", default=STEPS, help="in SDs")
    parser.add_argument("--patterns", action="store_true", help="of rounding, even and uneven")
    given = parser.parse_args()
    if given.patterns:
        _print_patterns(given.n, given.samples)
    else:
        _print_steps(given.n, given.steps, given.samples)


def _print_steps(sizes: list[int], steps: list[float], samples: int) -> None:
    print("| | n | step | size | coverage | power | refused |\n" + "|---" * 7 + "|")
    for (statistic, name), n, step in product(NAMES.items(), sizes, steps):
        found = outcomes(statistic, n, step, samples)
        rates = [*(each.mean() for each in found), 1 - len(found.covers) / samples]
        print(f"| {name} | {n} | {step:g} |", _percentages(rates), flush=True)


def _print_patterns(sizes: list[int], samples: int) -> None:
    print("| pattern | n | T_A | T_B | refused |\n" + "|---" * 5 + "|")
    for pattern, n in product(EVEN | UNEVEN, sizes):
        found = [recorded_as(pattern, statistic, n, samples) for statistic in NAMES]
        rates = [*(rejected[~refused].mean() for refused, rejected in found), found[0][0].mean()]
        print(f"| {pattern} | {n} |", _percentages(rates), flush=True)


def _percentages(rates: list[float]) -> str:
    return " ".join(f"{100 * rate:.1f} |" for rate in rates)


if __name__ == "__main__":
    main()

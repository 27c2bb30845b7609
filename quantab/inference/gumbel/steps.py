"""How a sample's failures were rounded, given the direction, and whether that leaves a test."""

from collections.abc import Callable

import numpy as np

from quantab.inference.gumbel.censoring import OTHER_PACKAGES, Failures
from quantab.inference.gumbel.design import Design
from quantab.inference.gumbel.rounding import LEAST_DISTINCT, distinct
from quantab.inference.rounding.grids import common_step, decimal_step
from quantab.inference.rounding.resolution import Rounded, as_rounded, off_grid, steps_of_ties
from quantab.inference.rounding.ties import has_holes
from quantab.inference.samples import vanishes

Refuse = Callable[[np.ndarray, object], None]
ALL_EQUAL = "all the values are equal, so no scale can be fitted"
_HARMLESS_TIMES_N = 3  # T2 feels heaps that lie further apart, in interquartile ranges
_NEGLIGIBLE = 0.05  # in standard deviations: the root of the sum of the failures' squared steps
_IMPLAUSIBLE = 0.002  # lives that the others would lead one to expect within a step of zero
_UNEVEN_INSPECTIONS = f"Unevenly spaced inspections are not covered: {OTHER_PACKAGES}"


def not_positive(least: float) -> str:
    return f"Weibull data must be positive, but the least value is {least:g}"


def rounded_failures(
    design: Design, rows: np.ndarray, resolution: float | None, shift: float, even_if_untied: bool
) -> Rounded:
    """The grids of the failures. Untied ones are exact unless shifted, or `even_if_untied`."""
    count = distinct(rows)
    tied, untied = (count >= LEAST_DISTINCT) & (count < design.failures), count == design.failures
    steps = np.zeros(len(rows))
    steps[tied] = steps_of_ties(rows[tied]) if resolution is None else resolution
    if shift and design.weibull and resolution is None:
        steps[tied] = _counted_from_zero(rows[tied], steps[tied])
    if shift or even_if_untied:
        at = (steps == 0) if shift else untied
        steps[at] = _steps_without_ties(rows[at], resolution)
    # Heaps that a given step does not explain count against the law.
    harmless = min(_HARMLESS_TIMES_N / design.failures, 0.1) if resolution is None else np.inf
    return as_rounded(
        rows,
        steps,
        search=resolution is None,
        harmless=harmless,
        shift=shift,
        lives=design.weibull,
        stopped=design.is_censored,
    )


def direction_matters(
    design: Design, rounded: Rounded, resolution: float | None, has_suspensions: bool
) -> np.ndarray:
    """Whether rounding up or down, and not to the nearest step, could change each p-value.

    A shift that is the same for every value moves only the location.
    """
    rows, steps = rounded.rows, rounded.grid.step.copy()
    unknown = (steps[:, 0] == 0) & (design.weibull or has_suspensions)
    steps[unknown, 0] = resolution or decimal_step(rows[unknown], through_zero=True)
    shifts = rounded.grid._replace(step=steps).steps_at(rows)
    with np.errstate(all="ignore"):  # a life of 0 gives NaN, and matters
        shifts = shifts / rows if design.weibull else shifts + np.zeros_like(rows)
        if not has_suspensions:
            shifts -= shifts.mean(axis=1, keepdims=True)
        negligible = np.linalg.norm(shifts, axis=1) <= _NEGLIGIBLE * design.minima(rows).std(axis=1)
    return np.asarray(~negligible | rounded.is_heaped)


def testable(
    design: Design, failures: Failures, rounded: Rounded, resolution: float | None, refuse: Refuse
) -> np.ndarray:
    """Which samples can be tested. The others are refused."""
    kept = np.ones(len(failures.places), bool)

    def unless(faulty: np.ndarray, reason: str) -> None:
        refuse(failures.places[kept & faulty], reason)
        kept[faulty] = False

    rows, steps, shift = rounded.rows, rounded.grid.step[:, 0], rounded.grid.shift
    if shift:
        unless(
            steps == 0,
            "the values show no step that they could have been rounded to: give the resolution",
        )
    if design.weibull:
        for row, reason in _impossible_lives(failures, rounded, resolution).items():
            unless(np.arange(len(kept)) == row, reason)
    flat = np.zeros(len(rows), bool)
    exact = design.minima(rows[kept & (steps == 0)])
    flat[kept & (steps == 0)] = vanishes(np.ptp(exact, axis=1), exact)
    unless(flat, ALL_EQUAL)
    unless(
        (distinct(rows) < LEAST_DISTINCT) & (resolution != 0),
        f"too few distinct values are left for a test of fit: at least {LEAST_DISTINCT} are needed",
    )
    # Three intervals lie two steps apart. Only a step given by mistake can leave less.
    unless(
        np.ptp(rows, axis=1) < (LEAST_DISTINCT - 1.5) * steps,
        f"the resolution is too coarse for these values: they must span {LEAST_DISTINCT - 1} steps",
    )
    if resolution:
        astray, reason = off_grid(rows, resolution)
        unless(astray & (distinct(rows) < design.failures), reason)
    elif resolution is None:
        unless(
            rounded.has_unexplained_ties(design.weibull)
            | has_holes(rows, rounded.grid.steps_at(rows)),
            "more values are tied than their rounding explains. If a life test was stopped, mark "
            "the units that were still running with censored= (--censored). Otherwise give the "
            "step that the values were rounded to as the resolution (--resolution), and ties "
            "beyond that count against the law. For the logarithms of rounded lives, test the "
            f'lives themselves, with kind="weibull". {_UNEVEN_INSPECTIONS}',
        )
    return kept


def _impossible_lives(
    failures: Failures, rounded: Rounded, resolution: float | None
) -> dict[int, str]:
    """The rows whose least value can be no life, with the reason for each."""
    rows, steps = failures.rows, rounded.grid.step[:, 0]
    least = np.minimum(rows[:, 0], failures.suspensions.min(axis=1, initial=np.inf))
    least = np.where(least < 0, least, rows[:, 0])
    middles = rounded.grid.middles(rounded.rows[:, :1])[:, 0]
    reasons = {}
    for row in np.flatnonzero((least <= 0) | (middles <= 0)).tolist():
        if least[row] < 0 or not steps[row]:
            hint = '; if they were rounded down, give rounding="down" (--rounding down)'
            reasons[row] = not_positive(least[row]) + (
                hint if least[row] == 0 and resolution != 0 else ""
            )
        elif rounded.grid.shift < 0:
            reasons[row] = (
                f"no life is rounded up to {least[row]:g} in steps of {steps[row]:g}: check the "
                f"rounding and the resolution. {_UNEVEN_INSPECTIONS}"
            )
        elif resolution is None and not least[row] and _far_from_zero(rows[row], steps[row]):
            reasons[row] = (
                f"{not_positive(0)}, far below the others: remove the zeros if they stand for "
                "missing values, or give the resolution (--resolution) if they are lives of under "
                "one step"
            )
    return reasons


def _far_from_zero(lives: np.ndarray, step: float) -> bool:
    """Whether a rough fit to the positive lives leaves no room for one of under a step."""
    logs = np.log(lives[lives > 0] / step)
    if len(set(logs)) < 2:
        return False
    # A Gumbel law's scale is 0.78 standard deviations. One allows for the error of so rough a fit.
    return bool(np.log(len(lives)) - logs.mean() / logs.std() < np.log(_IMPLAUSIBLE))


def _counted_from_zero(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Lives that are rounded up or down are multiples of the step, and not only their gaps."""
    multiples = rows / np.where(steps > 0, steps, np.inf)[:, None]
    divisors = decimal_step(rows, through_zero=True)
    astray = (np.abs(multiples - multiples.round()) > 0.05).any(axis=1) & (divisors > 0)
    return np.where(astray, divisors, steps)


def _steps_without_ties(rows: np.ndarray, resolution: float | None) -> np.ndarray:
    if resolution is not None:
        return np.full(len(rows), resolution)
    # A few gaps often share a factor by chance. It is less likely to divide the values too.
    steps = decimal_step(rows, through_zero=True)
    steps[steps == 0] = common_step(rows[steps == 0])
    return steps

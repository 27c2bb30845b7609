"""Rounding that is not one even grid: significant figures, and heaps on round numbers.

Every function takes sorted rows, one for each sample, with the finest step that each shows.
"""

import numpy as np
import scipy

from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.ties import places_in_ties, runs

# People and instruments favour multiples of these: of fives and tens, dozens, weeks and days.
_ROUND_NUMBERS = (2, 3, 4, 5, 6, 7, 10, 12, 24, 50, 100, 1000)
_HEAP_BY_CHANCE = 0.004  # for each of them
_OTHER_HEAPS_BY_CHANCE = 0.2  # without the tallest, which alone would be no sign of rounding
_FIGURES_BY_CHANCE = 0.08  # among the few even samples that could be to significant figures
_MOST_FIGURES = 6
_HARMLESS_REPEATS = 0.6  # times sqrt(n); round numbers do their harm by making ties
_PEAK = 0.54  # the normal density's, times the interquartile range
_GUMBEL_QUARTILE_RANGE = 1.57  # in scales
_MOST_NEIGHBOURS = 20


def significant_figures(rows: np.ndarray, steps: np.ndarray, stopped: bool) -> np.ndarray:
    """How many figures each row was plainly rounded to, or 0 if its step is even.

    A life test that was `stopped` may well end on a power of ten.
    """
    figures = np.zeros(len(rows), int)
    with np.errstate(all="ignore"):  # a row may have no step, and an outlier overflows
        sizes, step = np.abs(rows), steps[:, None]
        power = 10 ** np.floor(np.log10(sizes.max(axis=1, keepdims=True) + step / 4))
        for count in range(_MOST_FIGURES, 0, -1):
            coarsest = power / 10 ** (count - 1) / step
            at = np.flatnonzero((coarsest > 1.5) & _is_whole(coarsest))
            own = Grid(step[at], np.array(count)).steps_at(sizes[at] + step[at] / 4)
            figures[at[_is_whole(sizes[at] / own).all(axis=1)]] = count
        at = np.flatnonzero(figures)
        grid = Grid(step[at], figures[at, None])
        plain = _chance_of_figures(rows[at], grid, power[at], stopped) < _FIGURES_BY_CHANCE
        # If the values below the power of ten favour the coarsest step too, they are heaped.
        coarsest = power[at] / 10.0 ** (grid.figures - 1)
        below = sizes[at] < power[at] - step[at] / 4
        on = (below & (sizes[at] > 0) & _is_whole(sizes[at] / coarsest)).sum(axis=1)
        share = np.maximum(step[at] / coarsest, 0.1)[:, 0]
        heaped = _at_least(on, below.sum(axis=1), share) < _HEAP_BY_CHANCE
    figures[at[~plain | (heaped & (coarsest < 11 * step[at])[:, 0])]] = 0
    return figures


def heap_spacing(rows: np.ndarray, steps: np.ndarray, harmless: float) -> np.ndarray:
    """How many steps apart the round numbers lie that each row is plainly heaped on, or else 1.

    Heaps under `harmless` interquartile ranges apart are passed over.
    """
    spacing, most = np.ones(len(rows)), np.zeros(len(rows))
    with np.errstate(all="ignore"):  # an outlier may be too many steps away to count them
        exact, width = rows / steps[:, None], _quartile_range(rows, steps)
        # A grid that misses zero has no round numbers.
        points = np.where(np.abs(exact - exact.round()) > 0.01, np.nan, exact.round())
        # Where the values end at zero, it may hold a steep law's whole peak.
        counted = (points != 0) | ((rows[:, :1] < 0) & (rows[:, -1:] > 0))
        before, tied = runs(rows)
        others = counted & (rows != np.take_along_axis(rows, tied.argmax(axis=1)[:, None], axis=1))
        few = _HARMLESS_REPEATS * np.sqrt(rows.shape[1])
        for multiple in _ROUND_NUMBERS:
            is_round = points % multiple == 0
            # A smooth law's peak may happen to lie on a multiple.
            share = np.minimum(1 / multiple + (1 - 1 / multiple) * _PEAK / width, 1)
            on, total = (counted & is_round).sum(axis=1), counted.sum(axis=1)
            # Heaps on tens swell the fives and fifties too. The likelihood ratio tells them apart.
            evidence = scipy.special.rel_entr([on, total - on], total * [share, 1 - share]).sum(0)
            rest = _at_least((others & is_round).sum(axis=1), others.sum(axis=1), 1 / multiple)
            found = (_at_least(on, total, share) < _HEAP_BY_CHANCE) & (
                rest < _OTHER_HEAPS_BY_CHANCE
            )
            found &= (harmless * width < multiple) & ((is_round & (before > 0)).sum(axis=1) > few)
            found &= evidence > most
            spacing[found], most[found] = multiple, evidence[found]
    return spacing


def _is_whole(numbers: np.ndarray) -> np.ndarray:
    return np.asarray(np.abs(numbers - numbers.round()) < 0.01)


def _quartile_range(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The interquartile range in steps, with the ties spread."""
    low, high = np.quantile(rows / steps[:, None] + places_in_ties(rows), [0.25, 0.75], axis=1)
    return np.asarray(high - low)


def _chance_of_figures(
    rows: np.ndarray, grid: Grid, power: np.ndarray, stopped: bool
) -> np.ndarray:
    """That an even grid would give only such round values, and so many at the last power of ten.

    To two figures, 100 stands for anything from 99.5 to 105, so it outweighs the values below it.
    """
    width = _quartile_range(rows, grid.step[:, 0])
    beyond = np.rint((np.abs(rows) - power) / grid.step)
    reach = np.clip(np.rint(width), 1, _MOST_NEIGHBOURS)
    at, near = (beyond == 0).sum(axis=1), ((-reach[:, None] <= beyond) & (beyond <= 0)).sum(axis=1)
    all_round = np.where(beyond == 0, 1, grid.step / grid.steps_at(rows)).prod(axis=1)
    # Not reach + 1: on a coarse grid, the last point may be the fullest.
    chance = _at_least(at, near, 1 / (reach + 0.5)) * all_round
    ending = 1 if stopped else np.fmin(chance, _chance_of_ending(at, width, rows.shape[1]))
    return np.where(all_round < 0.9, chance, ending)


def _chance_of_ending(ties: np.ndarray, width: np.ndarray, n: int) -> np.ndarray:
    """That so many tie for the largest value, in a tail as short as the Gumbel law's of minima.

    Their number has about the logarithmic law, whose tail this bounds.
    """
    hazard = _GUMBEL_QUARTILE_RANGE * np.log(n) / width  # in one step
    return (-np.expm1(-hazard)) ** ties / (ties * hazard * np.exp(-hazard))


def _at_least(count: np.ndarray, trials: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    return scipy.special.bdtrc(count - 1, trials, share)

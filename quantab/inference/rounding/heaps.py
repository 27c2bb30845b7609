"""Rounding that is not one even grid: significant figures, and heaps on round numbers."""

import numpy as np
import scipy

# People and instruments favour multiples of these: of fives and tens, dozens, weeks and days.
_ROUND_NUMBERS = (2, 3, 4, 5, 6, 7, 10, 12, 24, 50, 100, 1000)
_HEAP_BY_CHANCE = 0.004  # for each of them
_FIGURES_BY_CHANCE = 0.08  # among the few even samples that could be to significant figures
_HARMLESS_REPEATS = 0.6  # times sqrt(n); round numbers do their harm by making ties
_PEAK = 0.54  # the normal density's, times the interquartile range
_GUMBEL_QUARTILE_RANGE = 1.57  # in scales
_MOST_NEIGHBOURS = 20


def heaped(
    rows: np.ndarray, steps: np.ndarray, within: np.ndarray, harmless: float, stopped: bool
) -> np.ndarray:
    """Whether some values of a sorted row were plainly rounded more coarsely than to its step.

    `within` is each value's place in its cell, from 0 to 1. A coarser step of under `harmless`
    interquartile ranges is passed over. A test that was `stopped` may well end on a round number.
    """
    if not len(rows):
        return np.zeros(0, bool)
    with np.errstate(all="ignore"):  # an outlier may be too many steps away to count them
        exact = rows / steps[:, None]
        low, high = np.quantile(exact + within, [0.25, 0.75], axis=1)
        width, cells = high - low, exact.round()
        # A grid that misses zero has no round numbers.
        cells[np.abs(exact - cells) > 0.01] += 0.5
        found = _chance_of_figures(np.abs(cells), width, stopped) < _FIGURES_BY_CHANCE
        found &= harmless * width < 10
        few = _HARMLESS_REPEATS * np.sqrt(rows.shape[1])
        for multiple in _ROUND_NUMBERS:
            rare = _chance_of_heaps(cells, width, multiple) < _HEAP_BY_CHANCE
            repeats = ((np.diff(cells, axis=1) == 0) & (cells[:, 1:] % multiple == 0)).sum(axis=1)
            found |= rare & (harmless * width < multiple) & (repeats > few)
    return found


def _chance_of_heaps(cells: np.ndarray, width: np.ndarray, multiple: int) -> np.ndarray:
    """That a smooth law would put so many values on the multiples."""
    # Where the values end at zero, its cell may hold a steep law's whole peak.
    counted = (cells != 0) | ((cells[:, :1] < 0) & (cells[:, -1:] > 0))
    # A peak elsewhere may happen to lie on a multiple.
    share = np.minimum(1 / multiple + (1 - 1 / multiple) * _PEAK / width, 1)
    return _at_least((counted & (cells % multiple == 0)).sum(axis=1), counted.sum(axis=1), share)


def _chance_of_figures(cells: np.ndarray, width: np.ndarray, stopped: bool) -> np.ndarray:
    """That the values from the last power of ten on would all be tens, and be so many.

    To two figures, 100 stands for anything from 99.5 to 105, so it outweighs the cells below it.
    """
    power = 10 ** np.floor(np.log10(cells.max(axis=1, keepdims=True)))
    all_tens = ((cells < power) | (cells % 10 == 0)).all(axis=1)
    reach = np.clip(np.rint(width), 1, _MOST_NEIGHBOURS)
    near = ((power - reach[:, None] <= cells) & (cells <= power)).sum(axis=1)
    at, beyond = (cells == power).sum(axis=1), (cells > power).sum(axis=1)
    # Not reach + 1: on a coarse grid, the last cell may be the fullest.
    chance = _at_least(at, near, 1 / (reach + 0.5)) * 0.1**beyond
    ending = 1 if stopped else np.fmin(chance, _chance_of_ending(at, width, cells.shape[1]))
    return np.where(all_tens, np.where(beyond > 0, chance, ending), 1)


def _chance_of_ending(ties: np.ndarray, width: np.ndarray, n: int) -> np.ndarray:
    """That so many tie for the largest value, in a tail as short as the Gumbel law's of minima.

    Their number has about the logarithmic law, whose tail this bounds.
    """
    hazard = _GUMBEL_QUARTILE_RANGE * np.log(n) / width  # in one cell
    return (-np.expm1(-hazard)) ** ties / (ties * hazard * np.exp(-hazard))


def _at_least(count: np.ndarray, trials: np.ndarray, share: np.ndarray) -> np.ndarray:
    return scipy.special.bdtrc(count - 1, trials, share)

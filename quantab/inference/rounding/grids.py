"""The even grid that values lie on. Every function takes sorted rows, one for each sample."""

import numpy as np

# Gaps are multiples of the step to within one of these, from float64 to differences of float32.
_TOLERANCES = (1e-12, 1e-9, 1e-6, 1e-4, 2e-3)
_TIGHT = 1e-9  # up to this, no gaps fit by chance
_MOST_STEPS = 100  # in the narrowest gap, unless the step is a decimal
# A loose fit is believed if gaps would make it by chance less often than this. More is asked of it
# if the values' own decimals are there to explain them.
_CHANCE, _CHANCE_BESIDE_DECIMALS = 0.02, 1e-4
_MOST_DIGITS = 12
_OFF_GRID = 0.05  # in steps


def narrowest_gaps(rows: np.ndarray) -> np.ndarray:
    """Between different values: the most that each row can have been rounded to."""
    gaps = np.diff(rows, axis=1)
    return np.asarray(np.where(gaps > 0, gaps, np.inf).min(axis=1))


def common_step(rows: np.ndarray) -> np.ndarray:
    """The largest step of which every gap is a multiple, or 0 if there is none."""
    gaps, steps = np.diff(rows, axis=1), decimal_step(rows, through_zero=False)
    narrowest = narrowest_gaps(rows)
    believed = np.where(steps > 0, _CHANCE_BESIDE_DECIMALS, _CHANCE)
    open_rows = np.flatnonzero(np.isfinite(narrowest))
    for tolerance in _TOLERANCES:
        ratios = np.minimum(gaps[open_rows], 1e15 * np.minimum(narrowest[open_rows, None], 1e290))
        ratios /= narrowest[open_rows, None]
        # A loose tolerance would let any gaps pass for multiples of a fine enough step.
        for parts in range(1, min(_MOST_STEPS, int(0.01 / tolerance)) + 1):
            if not len(open_rows):
                return steps
            multiples = ratios * parts
            allowed = tolerance * (parts + multiples)
            fits = (np.abs(multiples - multiples.round()) <= allowed).all(axis=1)
            if tolerance > _TIGHT and fits.any():
                # The narrowest gap fits whatever it is, and each number of parts was another try.
                each = np.where(multiples > 0, np.minimum(2 * allowed, 1), 1)
                fits &= parts * each.prod(axis=1) / (4 * tolerance * parts) < believed[open_rows]
            found = open_rows[fits]
            steps[found] = _shortest_decimal(narrowest[found] / parts, max(3 * tolerance, 1e-4))
            open_rows, ratios = open_rows[~fits], ratios[~fits]
    return steps


def decimal_step(rows: np.ndarray, through_zero: bool) -> np.ndarray:
    """The largest decimal that divides every gap, and perhaps every value; or else 0."""
    place = _last_place(rows)
    digits = np.rint(rows / np.where(place > 0, place, np.inf)[:, None]).astype(np.int64)
    multiple = np.gcd.reduce(digits if through_zero else np.diff(digits, axis=1), axis=1)
    return _shortest_decimal(multiple * place, 1e-12)


def converted_step(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step of values that changed units and were rounded again to be shown; or else 0.

    With it comes about the chance that other values would lie so near a grid.
    """
    gaps, steps = np.diff(rows, axis=1), narrowest_gaps(rows)[:, None]
    with np.errstate(all="ignore"):  # equal values have no gap
        for most in (1, 3, np.inf):  # short gaps give the step well enough to count longer ones
            multiples = np.rint(gaps / steps)
            lengths, counts = (
                np.sum(each, 1, where=multiples <= most) for each in (gaps, multiples)
            )
            steps = (lengths / counts)[:, None]
        misses = np.ptp(np.cumsum(gaps - multiples * steps, axis=1), axis=1)
        allowed, tried = 2 * _last_place(rows), np.count_nonzero(gaps, axis=1) - 1
        chance = (np.maximum(2 * misses, allowed) / steps[:, 0]) ** tried
    fits = (misses < np.minimum(allowed, steps[:, 0] / 2)) & (tried > 1)
    return np.where(fits, steps[:, 0], 0), chance


def share_on_grid(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """On the grid of that step which fits best.

    Values may have been rounded again to be shown, as whole degrees Fahrenheit are in Celsius.
    """
    n = rows.shape[1]
    with np.errstate(all="ignore"):  # no step, no grid
        phases = np.nan_to_num((rows - rows[:, n // 2, None]) / steps[:, None] % 1)
        shown = _last_place(rows) / steps
        moved = (shown < 0.5) & (np.abs(1 / shown - np.rint(1 / shown)) > 1e-6)
    window = 2 * _OFF_GRID + np.where(moved, shown, 0)
    # Twice round each row's circle, with the rows end to end so that one search serves them all.
    phases = np.sort(phases, axis=1) + 3 * np.arange(len(rows))[:, None]
    line = np.hstack([phases, phases + 1]).ravel()
    within = np.searchsorted(line, phases + window[:, None]) - np.searchsorted(line, phases)
    return np.where(steps > 0, within.max(axis=1) / n, 0)


def _last_place(rows: np.ndarray) -> np.ndarray:
    """The power of ten that the values are written to, or 0 if their digits go on."""
    places, largest = np.zeros(len(rows)), np.abs(rows).max(axis=1)
    with np.errstate(all="ignore"):  # equal values have no gap, and an outlier overflows
        is_single = (rows.astype(np.float32) == rows).all(axis=1)
        error = np.where(is_single, 2e-7, 1e-14) * largest
        first = np.floor(np.log10(1.01 * narrowest_gaps(rows)))
        for lower in range(_MOST_DIGITS):
            place = 10.0 ** (first - lower)
            at = np.flatnonzero((places == 0) & (largest < 10**_MOST_DIGITS * place))
            if not len(at):
                break
            digits = rows[at] / place[at, None]
            misses = np.abs(digits - digits.round()).max(axis=1)
            found = at[misses <= np.minimum(error[at] / place[at], 2e-3)]
            places[found] = place[found]
    return np.where(np.isfinite(places), places, 0)


def _shortest_decimal(steps: np.ndarray, tolerance: float) -> np.ndarray:
    """0.1 for 0.0999985, but 1/3 as it is."""

    def shortest(step: float) -> float:
        short = (float(f"{step:.{digits}g}") for digits in (1, 2, 3))
        return next((each for each in short if abs(each - step) <= tolerance * step), step)

    distinct, which = np.unique(steps, return_inverse=True)
    return np.array([shortest(step) for step in distinct])[which]

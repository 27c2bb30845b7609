"""A simulated law with atoms, and perhaps a continuous part."""

from decimal import Decimal

import numpy as np
import pandas as pd
import scipy

from quantab.distributions.base import Moments, Tail
from quantab.distributions.tabulated import OfRows
from quantab.errors import QuantabError
from quantab.store.atoms import steps

_FEWEST = 3  # replicates: a tail that none reached is below 3 / replicates, with 95% confidence
_FAR = 1e300  # stands for infinity, so that distances are numbers
_LEAST_DIGITS = 4
_SLACK = 1e-14  # keeps a level that is attained exactly from being lost to rounding


class WithAtoms(OfRows):
    """It jumps at each atom. Between rows, its normal score is a straight line."""

    def __init__(self, rows: pd.DataFrame, source: str, moments: Moments | None = None) -> None:
        super().__init__(rows, source, moments)
        rows = steps(rows)
        self._replicates = int(rows["replicates"].iloc[0])
        self.values = np.maximum.accumulate(rows["quantile"].to_numpy())
        self._places = np.clip(self.values, -_FAR, _FAR)
        self._atoms = self._places[rows["mass"] > 0]
        self._tolerance, self.upto = rows["tolerance"].to_numpy(), rows["p"].to_numpy()
        self.below = np.maximum(self.upto - rows["mass"].to_numpy(), np.append(0, self.upto[:-1]))
        # Beyond sampling, a level's error holds the share of replicates that had no value, and so
        # might lie anywhere; and any atoms that the histogram could not tell apart.
        stated, sampling = (
            rows["p_error"].to_numpy(),
            self.upto * (1 - self.upto) / self._replicates,
        )
        further = np.sqrt(np.maximum(stated**2 - sampling, 0))
        self._lost = further[rows["mass"] > 0].max()
        self._further = np.maximum(further, self._lost)
        self.least_tail = max(_FEWEST / self._replicates, 2 * self._lost)

    def _quantile(self, p: np.ndarray, upper: bool) -> np.ndarray:
        level = 1 - p if upper else p
        first, last = max(self.below[0], self.least_tail), min(self.upto[-1], 1 - self.least_tail)
        if (outside := (level < first - _SLACK) | (level > last + _SLACK)).any():
            raise QuantabError(
                f"the level {p[outside].flat[0]:.10g} is past the end of the {self.source}, which "
                f"runs from {first:g} to {last:.10g}: generate a table with more replicates"
            )
        row = np.minimum(np.searchsorted(self.upto, level - _SLACK), len(self.upto) - 1)
        before = np.maximum(row - 1, 0)
        start, stop = self._score(self.upto[before]), self._score(self.below[row])
        low, high = self._places[before], self._places[row]
        between = low + _share(self._score(level), start, stop) * (high - low)
        is_at_the_row = (level >= self.below[row]) | (low == -_FAR)
        return np.where(is_at_the_row, self.values[row], between)

    def _any_tail(self, x: np.ndarray, upper: bool, inclusive: bool = True) -> Tail:
        """An infinity may be one of its atoms."""
        is_attained = np.isinf(x) & np.isin(x, self.values[[0, -1]])
        return super()._any_tail(
            np.where(is_attained, np.clip(x, -_FAR, _FAR), x), upper, inclusive
        )

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        values, last = self._places, len(self.values) - 1
        x = self._as_atoms(x, highest=upper != inclusive)
        if upper != inclusive:  # an atom at x counts as below it
            passed = np.searchsorted(np.maximum.accumulate(values - self._tolerance), x, "right")
        else:
            passed = np.searchsorted(np.maximum.accumulate(values + self._tolerance), x, "left")
        before, after = np.maximum(passed - 1, 0), np.minimum(passed, last)
        start = np.where(passed > 0, self.upto[before], self.below[0])
        stop = np.where(passed > last, self.upto[last], self.below[after])
        share = _share(x, values[before], values[after])
        low, high = self._score(start), self._score(stop)
        below = scipy.special.ndtr(low + share * (high - low))
        below = np.where(stop - start > _SLACK, below, start)
        tail = np.round(1 - below if upper else below, 15)
        # A continuous tail goes on past the last row, by no one knows how far.
        cut_short = ((x < values[0]) & (self.below[0] > _SLACK)) | (
            (x > values[last]) & (self.upto[last] < 1)
        )
        is_too_thin = tail < self.least_tail - _SLACK
        probability = np.maximum(tail + is_too_thin * self._lost, self.least_tail)
        further = np.minimum(self._further[before], self._further[after])
        return Tail(
            probability,
            is_bound=cut_short | is_too_thin,
            std_error=np.sqrt(probability * (1 - probability) / self._replicates + further**2),
        )

    def _as_atoms(self, x: np.ndarray, highest: bool) -> np.ndarray:
        """A number that is an atom, rounded to four or more digits, stands for that atom.

        Of several such atoms, it takes the lowest or the highest.
        """
        atoms, reach = (
            self._atoms,
            np.reshape([_half_a_last_digit(each) for each in x.flat], x.shape),
        )
        first = np.searchsorted(atoms, x - reach, "right")
        last = np.searchsorted(atoms, x + reach, "left") - 1
        chosen = atoms[np.clip(last if highest else first, 0, len(atoms) - 1)]
        return np.where((first <= last) & ~np.isin(x, atoms), chosen, x)

    def _score(self, p: np.ndarray) -> np.ndarray:
        half = 0.5 / self._replicates
        return scipy.special.ndtri(np.clip(p, half, 1 - half))


def _half_a_last_digit(number: float) -> float:
    """Of its shortest decimal, which may have lost zeros after its point."""
    if not number or not np.isfinite(number):
        return 0.0
    typed = Decimal(repr(float(number))).normalize()
    digits = max(len(typed.as_tuple().digits), _LEAST_DIGITS)
    return 0.5 * 10.0 ** min(typed.adjusted() + 1 - digits, 0)


def _share(x: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Of the way from start to stop."""
    return (np.clip(x, start, stop) - start) / np.where(stop > start, stop - start, 1)

"""A simulated law with atoms, and perhaps a continuous part."""

import numpy as np
import pandas as pd
import scipy

from quantab.distributions.base import NullDistribution, Tail
from quantab.errors import QuantabError
from quantab.store.atoms import steps

_FEWEST = 3  # replicates: a tail that none reached is below 3 / replicates, with 95% confidence
_SLACK = 1e-14  # keeps a level that is attained exactly from being lost to rounding


class WithAtoms(NullDistribution):
    """It jumps at each atom. Between rows, its normal score is a straight line."""

    def __init__(self, rows: pd.DataFrame, source: str) -> None:
        rows = steps(rows)
        self.source, self._replicates = source, int(rows["replicates"].iloc[0])
        self.values = np.maximum.accumulate(rows["quantile"].to_numpy())
        self._tolerance, self.upto = rows["tolerance"].to_numpy(), rows["p"].to_numpy()
        self.below = np.maximum(self.upto - rows["mass"].to_numpy(), np.append(0, self.upto[:-1]))
        # The share of replicates that had no value, and so might lie anywhere.
        sampling = self.upto * (1 - self.upto) / self._replicates
        self._lost = np.sqrt(np.maximum(rows["p_error"].to_numpy() ** 2 - sampling, 0)).max()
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
        between = self.values[before] + _share(self._score(level), start, stop) * (
            self.values[row] - self.values[before]
        )
        return np.where(level >= self.below[row], self.values[row], between)

    def _tail(self, x: np.ndarray, upper: bool, inclusive: bool) -> Tail:
        values, last = self.values, len(self.values) - 1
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
        probability = np.maximum(tail, self.least_tail)
        return Tail(
            probability,
            is_bound=cut_short | (tail < self.least_tail - _SLACK),
            std_error=np.sqrt(probability * (1 - probability) / self._replicates + self._lost**2),
        )

    def _score(self, p: np.ndarray) -> np.ndarray:
        half = 0.5 / self._replicates
        return scipy.special.ndtri(np.clip(p, half, 1 - half))


def _share(x: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Of the way from start to stop."""
    return (np.clip(x, start, stop) - start) / np.where(stop > start, stop - start, 1)

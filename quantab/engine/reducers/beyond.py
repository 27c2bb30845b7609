"""The reducer that counts values beyond thresholds, as a test's rejections are."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gpu_sim.kernel import COPIES
from quantab.engine.reducers.base import Reduced, Reducer
from quantab.quantiles.counts import Counts


@dataclass(frozen=True, eq=False)
class Beyond(Reducer):
    """Cell k counts the values that exceed just k of the thresholds, which are in order."""

    thresholds: np.ndarray
    struct: ClassVar[str] = "Beyond"

    @classmethod
    def of(cls, below: list[float], above: list[float]) -> "Beyond":
        """To count the values that are strictly below some numbers, and strictly above others."""
        return cls(np.union1d(np.nextafter(below, -np.inf), above))

    @property
    def parameters(self) -> np.ndarray:
        """Rounded down, which changes no comparison with a float32."""
        with np.errstate(over="ignore"):
            nearest = self.thresholds.astype(np.float32)
        return np.where(nearest > self.thresholds, np.nextafter(nearest, -np.inf), nearest)

    @property
    def words(self) -> int:
        return (len(self.thresholds) + 1) * COPIES

    def fold(self, values: np.ndarray) -> Counts:
        return Counts.from_dense(np.bincount(np.searchsorted(self.thresholds, values)))

    def read(self, words: np.ndarray) -> Counts:
        return Counts.from_dense(words.reshape(-1, COPIES).sum(axis=1))


def count_above(found: Reduced, threshold: float) -> int:
    """Of an output whose first reducer is a `Beyond` with that threshold."""
    reducer, counts = found.parts[0]
    passed = counts.cells > np.searchsorted(reducer.thresholds, threshold)
    return int(counts.counts[passed].sum()) + found.infinite[1] * (threshold < np.inf)


def count_below(found: Reduced, threshold: float) -> int:
    if threshold == -np.inf:
        return 0
    return found.finite + sum(found.infinite) - count_above(found, np.nextafter(threshold, -np.inf))

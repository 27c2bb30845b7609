"""Quantiles and their standard errors from a histogram of the statistic itself."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quantab.quantiles.levels import levels, mirrored, tails_supported

_REACH = 3  # in standard deviations of a rank: wide enough to steady the slope, yet local


class _Estimate(NamedTuple):
    quantile: np.ndarray
    std_error: np.ndarray


@dataclass(frozen=True)
class Histogram:
    """Occupied cells in increasing order. One that starts where it ends is an atom."""

    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray
    failed: int = 0  # replicates with no value, which might have fallen anywhere
    infinite: tuple[int, int] = (0, 0)  # replicates at minus and at plus infinity

    @property
    def total(self) -> int:
        """Of the replicates that have a value."""
        return int(self.counts.sum()) + sum(self.infinite)

    def rows(self, folded: bool) -> pd.DataFrame:
        tails = tails_supported(self.total + self.failed)
        if folded:
            return mirrored(*self._estimate(1 - 2 * tails))
        p = levels(len(tails))
        quantile, std_error = self._estimate(p)
        return pd.DataFrame({"p": p, "quantile": quantile, "std_error": std_error})

    def _estimate(self, p: np.ndarray) -> _Estimate:
        """Woodruff's standard error: the spread of the rank, carried over to the values."""
        ends, total = np.cumsum(self.counts).astype(float), float(self.total)
        spread = np.hypot(np.sqrt(total * p * (1 - p)), self.failed)
        ranks = total * p - self.infinite[0] + np.outer([-_REACH, 0, _REACH], spread)
        ranks = np.clip(ranks, 0, ends[-1])
        cells = np.searchsorted(ends, ranks)
        short_of_end = (ends[cells] - ranks) / self.counts[cells]
        below, quantile, above = self.high[cells] - short_of_end * (self.high - self.low)[cells]
        # On an atom's edge all the doubt lies to one side.
        sides = np.where((below == quantile) | (above == quantile), 1, 2)
        sampling = (above - below) / (sides * _REACH)
        return _Estimate(quantile, np.hypot(sampling, self._doubt_within_cells()[cells[1]]))

    def _doubt_within_cells(self) -> np.ndarray:
        """Interpolation takes the density as flat. It is not, beside an atom or a hard bound."""
        width = self.high - self.low
        spacing = width / self.counts
        larger = np.maximum(spacing[1:], spacing[:-1])
        change = np.abs(np.diff(spacing)) / np.where(larger > 0, larger, 1)
        roughness = np.maximum(np.append(change, 1), np.append(1, change))
        return width * roughness / np.sqrt(12)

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
    rounding: float = 0  # the share of itself by which any value may be wrong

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
        error = np.hypot(sampling, self._doubt_within_cells(cells[1]))
        return _Estimate(quantile, np.hypot(error, self.rounding * quantile))

    def _doubt_within_cells(self, cells: np.ndarray) -> np.ndarray:
        """Interpolation takes the density as flat. It is not, beside an atom or a hard bound."""
        three = np.clip(cells + np.array([[0], [-1], [1]]), 0, len(self.counts) - 1)
        width = self.high[three] - self.low[three]
        own, *beside = width / self.counts[three]
        larger = np.maximum(own, beside)
        change = np.where(
            three[1:] == cells, 1, np.abs(beside - own) / np.where(larger > 0, larger, 1)
        )
        return np.asarray(width[0] * change.max(axis=0) / np.sqrt(12))

"""Quantiles and their standard errors from a histogram of the statistic itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from quantab.quantiles.levels import (
    LEAST_BEYOND,
    STEADY_BEYOND,
    levels,
    mirrored,
    tails_supported,
    tails_with,
)

_REACH = 3  # in standard deviations of a rank: wide enough to steady the slope, yet local
_THIN_REACH = 0.6  # at most, of the ranks beyond: the last few of a heavy tail lie too far out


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

    def rows(
        self, folded: bool, further: Sequence[float] = (), has_atoms: bool = False
    ) -> pd.DataFrame:
        """At the usual levels and the further ones, as far as the replicates support them."""
        # A thin tail must not be mostly of replicates that have no finite value.
        beyond = np.clip(2 * (self.failed + max(self.infinite)), LEAST_BEYOND, STEADY_BEYOND)
        tails = tails_supported(self.total + self.failed, tails_with(further), beyond)
        if folded:
            return mirrored(tails, *self._estimate(1 - 2 * tails, has_atoms))
        p = levels(len(tails), tails)
        quantile, std_error = self._estimate(p, has_atoms)
        return pd.DataFrame({"p": p, "quantile": quantile, "std_error": std_error})

    def _estimate(self, p: np.ndarray, has_atoms: bool) -> _Estimate:
        """Woodruff's standard error: the spread of the rank, carried over to the values."""
        ends, total = np.cumsum(self.counts).astype(float), float(self.total)
        spread = np.hypot(np.sqrt(total * p * (1 - p)), self.failed)
        beyond = np.round((total + self.failed) * np.minimum(p, 1 - p), 3)
        is_thin = beyond < STEADY_BEYOND
        reach = np.where(is_thin, np.minimum(_THIN_REACH * beyond / spread, _REACH), _REACH)
        ranks = total * p - self.infinite[0] + np.outer([-1, 0, 1], reach * spread)
        ranks = np.clip(ranks, 0, ends[-1])
        cells = np.searchsorted(ends, ranks)
        short_of_end = (ends[cells] - ranks) / self.counts[cells]
        values = self.high[cells] - short_of_end * (self.high - self.low)[cells]
        if not has_atoms:  # in a thin tail, rounding a rank up is a third of a standard error
            values[:, is_thin] = self._between_values(ranks[:, is_thin], ends)
        below, quantile, above = values
        # On an atom's edge all the doubt lies to one side.
        sides = np.where((below == quantile) | (above == quantile), 1, 2)
        sampling = (above - below) / (sides * reach)
        error = np.hypot(sampling, self._doubt_within_cells(cells[1]))
        return _Estimate(np.maximum.accumulate(quantile), np.hypot(error, self.rounding * quantile))

    def _between_values(self, ranks: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Hazen's quantiles: the kth value has the rank k - 1/2, and lines join the values."""
        inset = (self.high - self.low) / self.counts / 2
        knots = np.column_stack([ends - self.counts + 0.5, ends - 0.5])
        values = np.column_stack([self.low + inset, self.high - inset])
        return np.asarray(np.interp(ranks, knots.ravel(), values.ravel()))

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

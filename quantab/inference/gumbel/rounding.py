"""Rounded data in the Gumbel tests: ties are spread, and the fitted law is simulated likewise.

Rows are sorted, and in the data's units: negated for maxima, but not yet logs for Weibull data.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quantab.inference.gumbel.design import Design, standardised
from quantab.inference.gumbel.monte_carlo import seed_from
from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.ties import places_in_ties

LEAST_DISTINCT = 3  # two values leave nothing to test once two parameters are fitted
_FITS = 3
# A step, in units of the scale, is too fine to matter up to these. T2 sees the gaps between
# neighbours, which shrink as 1/n; the others see the whole curve, which settles as 1/sqrt(n).
_FINE_TIMES_N = 0.3
_FINE_TIMES_ROOT_N = 0.1
_FIRST_DRAWS = 64
_VALUES_AT_ONCE = 2**16
_MOST_DRAWS = 500_000


def distinct(rows: np.ndarray) -> np.ndarray:
    return 1 + np.count_nonzero(np.diff(rows, axis=1), axis=1)


def spread(design: Design, rows: np.ndarray, grid: Grid) -> np.ndarray:
    """Minima, with the values of each cell moved to the fitted law's quantiles within it."""
    half, places = grid.widths(rows) / 2, places_in_ties(rows)
    low, high = rows - half, rows + half
    if design.weibull:
        low = np.maximum(low, 0)
    minima = design.minima(low + places * (high - low))
    low, high = design.minima(low), design.minima(high)
    most = _most_failing(design, rows)
    for _ in range(_FITS):
        location, scale = (each[:, None] for each in design.regressions.gls.fit(minima))
        entering, leaving = (
            np.exp(np.clip((end - location) / scale, -700, 700)) for end in (low, high)
        )
        failing = np.minimum(-np.expm1(entering - leaving), most)  # of those that enter the cell
        hazard = entering - np.log1p(-places * failing)
        minima = np.clip(location + scale * np.log(hazard), low, high)
    return np.sort(minima, axis=1)  # cells overlap if a value lies off the grid


def _most_failing(design: Design, rows: np.ndarray) -> np.ndarray | float:
    """A test may have been stopped part of the way through its last cell."""
    if not design.is_censored:
        return 1.0
    last = rows == rows[:, -1:]
    failed = last.sum(axis=1, keepdims=True)
    return np.where(last, failed / (failed + design.n - design.failures), 1.0)


def step_matters(
    design: Design, statistic: str, location: np.ndarray, scale: np.ndarray, grid: Grid
) -> np.ndarray:
    """Whether the tables, which know no rounding, would give a wrong p-value."""
    minima = location[:, None] + scale[:, None] * design.regressions.gls.means
    with np.errstate(all="ignore"):  # an infinite width matters, and a step of 0 does not
        widths = grid.steps_at(design.values(minima)) / scale[:, None]
        if design.weibull:  # in logs, cells are the wider the nearer they lie to zero
            widths = np.exp(np.log(widths) - minima)
        width = np.sqrt(np.mean(widths**2, axis=1))
    fine = _FINE_TIMES_ROOT_N / np.sqrt(design.failures)
    return width > (min(fine, _FINE_TIMES_N / design.failures) if statistic == "t2" else fine)


@dataclass(frozen=True)
class RoundedLaw:
    """The law fitted to one sample, seen through that sample's grid."""

    design: Design
    sample: np.ndarray
    grid: Grid
    location: float
    scale: float

    def replicates(self) -> Iterator[np.ndarray]:
        """Blocks of rows, with a column for each statistic; always the same for the same sample.

        Only samples that would be treated as this one was are kept: those with ties, and with
        enough distinct values.
        """
        design = self.design
        anchor = self.sample[places_in_ties(self.sample[None]).argmin()]  # the commonest value
        generator = np.random.default_rng(
            seed_from(np.rint((self.sample - anchor) / self.grid.step))
        )
        at_risk = design.n - np.arange(design.failures)
        drawn = 0
        while drawn < _MOST_DRAWS:
            size = min(max(drawn, _FIRST_DRAWS), _VALUES_AT_ONCE // design.failures)
            drawn += size
            hazards = np.cumsum(generator.standard_exponential((size, len(at_risk))) / at_risk, 1)
            values = design.values(self.location + self.scale * np.log(hazards))
            rows = self.grid.rounded(values, anchor)
            count = distinct(rows)
            rows = rows[(count >= LEAST_DISTINCT) & (count < design.failures)]
            minima = spread(design, rows, self.grid)
            yield design.statistics(standardised(minima).z)

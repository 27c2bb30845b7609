"""The null law of a likelihood fit's statistic, by a bootstrap that keeps the censoring.

A suspended unit keeps its own censoring time. One that failed draws a later time from the reverse
Kaplan-Meier estimate: the conditional bootstrap of Davison and Hinkley (1997), "Bootstrap Methods
and their Application", section 3.5.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantab.inference.gumbel import likelihood
from quantab.inference.gumbel.censoring import LEAST_FAILURES
from quantab.inference.gumbel.design import minima_of, values_of
from quantab.inference.gumbel.likelihood import Fit
from quantab.inference.gumbel.monte_carlo import Effort, seed_from
from quantab.inference.gumbel.rounding import LEAST_DISTINCT
from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.ties import places_in_ties
from quantab.options import Rounding

_VALUES_AT_ONCE, _VALUES_IN_ALL = 2**14, 5 * 10**7
_DRAWS = (200, 500, 1_000, 2_000, 5_000, 10_000)  # which make round bounds on a p-value
_SPREADS = 3
SLIVER = 1e-6  # of a step: no more than floating-point error
_TOLERANCE = 1e-3  # of Newton's last step, which leaves about its square


@dataclass(frozen=True)
class Lives:
    """One sample, negated if of maxima. The failures come first, and each part is sorted."""

    places: np.ndarray  # its one place in the batch
    values: np.ndarray  # a failure's is the middle of its cell
    failed: np.ndarray
    weibull: bool
    grid: Grid  # over which the failures are spread; its step is 0 if they are not
    resolution: float  # that was allowed for, if only by moving to the middles
    were_moved: bool  # whether the failures differ from the values that were recorded
    rounding: Rounding
    notes: list[str]  # for the result, on how the values were read

    @property
    def step(self) -> float:
        return self.grid.step.item()

    @property
    def effort(self) -> Effort:
        affordable = _VALUES_IN_ALL / len(self.values)
        return Effort(most=max(each for each in _DRAWS if each <= max(affordable, _DRAWS[0])) - 1)

    @property
    def estimates(self) -> Fit:
        """From the values as they are recorded, unless those are plainly not the lives."""
        if self.step and (self.were_moved or (self.weibull and self.values[0] <= 0)):
            (low,), (high,) = self._cells(self.values[None], self.failed[None])
            suspensions = self.values[~self.failed]
            ends = np.append(low, suspensions), np.append(high, suspensions + np.inf)
            low, high = (minima_of(each, self.weibull) for each in ends)
            return likelihood.fit_in_cells(low, high, self._own[1])
        return likelihood.fit(minima_of(self.values, self.weibull)[None], self.failed[None])

    def statistic(self, name: str) -> np.ndarray:
        return likelihood.statistic(name, self._own[0], self.failed[None], self._own[1])

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the stabilised probability plot: one for each failure."""
        (minima,), law = self._own
        failed = self.failed[order := np.argsort(minima, kind="stable")]
        expected, fitted = likelihood.plotted(law.hazard(minima[order]), failed[None])
        return expected[0, failed], fitted[0, failed]

    def replicates(self, name: str) -> Iterator[np.ndarray]:
        """Blocks of one column; always the same for the same sample, whatever its units."""
        rng = np.random.default_rng(
            seed_from(np.append(self.failed, self.statistic("ad").round(4)))
        )
        law, n, drawn = self._own[1], len(self.values), 0
        while drawn < 20 * self.effort.most:
            size = min(max(drawn, 256), max(_VALUES_AT_ONCE // n, 1))
            drawn += size
            minima = law.location + law.scale * np.log(rng.standard_exponential((size, n)))
            values, failed = self._seen(values_of(minima, self.weibull), self._stops(rng, size))
            if len(values):
                minima, refitted = self._fitted(values, failed, law)
                yield likelihood.statistic(name, minima, failed, refitted)[:, None]

    @cached_property
    def _own(self) -> tuple[np.ndarray, Fit]:
        return self._fitted(self.values[None], self.failed[None], None)

    @cached_property
    def _censoring(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The times of suspension, the chance of outlasting each, and that chance at each unit."""
        order = np.argsort(self._own[0][0], kind="stable")
        suspended = ~self.failed[order]
        outlasting = np.cumprod(1 - suspended / np.arange(len(order), 0, -1))
        times = self.values[order][suspended]
        is_last = np.diff(times, append=np.inf) > 0
        return times[is_last], outlasting[suspended][is_last], outlasting[~suspended]

    def _stops(self, rng: np.random.Generator, size: int) -> np.ndarray:
        times, outlasting, at_failures = self._censoring
        chances = (1 - rng.random((size, len(at_failures)))) * at_failures
        stops = np.tile(self.values, (size, 1))
        stops[:, self.failed] = np.append(times, np.inf)[np.searchsorted(-outlasting, -chances)]
        return stops

    def _seen(self, lives: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As the sample is recorded and laid out. Those that could not be tested are left out."""
        failed = lives <= stops
        if self.step:
            lives = self.grid.rounded(lives, self._anchor)
        failures = np.sort(np.where(failed, lives, np.inf), axis=1)
        suspensions = np.sort(np.where(failed, -np.inf, stops), axis=1)
        failed = failures < np.inf
        distinct = 1 + ((failures[:, 1:] > failures[:, :-1]) & failed[:, 1:]).sum(axis=1)
        kept = (failed.sum(axis=1) >= LEAST_FAILURES) & (distinct >= LEAST_DISTINCT)
        return np.where(failed, failures, suspensions)[kept], failed[kept]

    @cached_property
    def _anchor(self) -> float:
        """The commonest failure, which lies on the grid."""
        return float(self.values[places_in_ties(self.values[None, self.failed]).argmin()])

    def _fitted(
        self, values: np.ndarray, failed: np.ndarray, near: Fit | None
    ) -> tuple[np.ndarray, Fit]:
        """The minima, with each cell's failures at the law's quantiles in it, and that law."""
        minima = minima_of(values, self.weibull)
        if not self.step:
            return minima, likelihood.fit(minima, failed, near, _TOLERANCE)
        head = np.s_[:, : failed.sum(axis=1).max()]
        middles, is_failure = values[head], failed[head]
        places = places_in_ties(np.where(is_failure, middles, np.finfo(float).max))
        low, high = self._cells(values, failed)
        minima, inside = minima.copy(), minima_of(low + places * (high - low), self.weibull)
        low, high = minima_of(low, self.weibull), minima_of(high, self.weibull)
        for spread in range(_SPREADS):
            if spread and near:
                entering, leaving = near.hazard(low), near.hazard(high)
                hazard = entering - np.log1p(places * np.expm1(entering - leaving))
                inside = np.clip(near.location + near.scale * np.log(hazard), low, high)
            np.copyto(minima[head], inside, where=is_failure)
            near = likelihood.fit(minima, failed, near, _TOLERANCE)
        assert near
        return minima, near

    def _cells(self, values: np.ndarray, failed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of each failure's. A test may have stopped part of the way through its last."""
        head = np.s_[:, : failed.sum(axis=1).max()]
        half = self.grid.widths(values[head]) / 2
        low, end = values[head] - half, values[:, -1:]
        last_cell = low.max(axis=1, keepdims=True, where=failed[head], initial=-np.inf)
        in_it, at_the_end, suspended = (
            each.sum(axis=1, keepdims=True)
            for each in (failed[head] & (low == last_cell), ~failed & (values == end), ~failed)
        )
        # A stop takes all who are left. A late withdrawal among many failures is none.
        is_a_stop = at_the_end >= np.minimum(in_it, suspended).clip(1)
        stop = np.where(is_a_stop & (last_cell + SLIVER * self.step < end), end, np.inf)
        high = np.minimum(values[head] + half, stop)
        return np.maximum(low, 0) if self.weibull else low, high

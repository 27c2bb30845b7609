"""The question that `simulate` asks: an estimator's mean, SD, bias and RMSE, with their errors."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_sim.kernel import NO_GAP
from quantab.engine.goal import Goal
from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.histograms import histogram_for, histogram_of
from quantab.engine.reducers.sums import Sums
from quantab.engine.tasks import Gap, Question
from quantab.quantiles.plain import Histogram
from quantab.quantiles.tails import far_distance, tail_index

_PILOT = 2048
_ORDERS = {"mean": 1, "sd": 2, "bias": 1, "rmse": 2}  # of the moment that each rests on
_MARGIN = 1.1  # by which the tails' index must pass that order
_LIGHT = 1.8  # times that order, an index at which the usual error holds
_FAR = 10  # the rank of the value from which a tail is carried on

_Estimates = list[tuple[float, float]]  # of each measure, with its error


class Measure(NamedTuple):
    measure: str
    value: float
    std_error: float
    replicates: int
    failures: int


@dataclass(frozen=True)
class Measures(Question):
    """A histogram shows whether the moments exist, and sums give them."""

    truths: Mapping[str, float]  # by output
    key: Hashable  # which comes back with each answer

    def pilot_size(self, is_fused: bool) -> int:
        return _PILOT

    def check(self, output: str, pilot: np.ndarray) -> None:
        """Any share of the replicates may fail."""

    def gap_for(self, found: np.ndarray, exact: np.ndarray, goal: Goal) -> Gap | None:
        """Nothing more is asked of a kernel whose every error is small beside that of a mean."""
        ordinary, valued = exact[:_PILOT][np.isfinite(exact[:_PILOT])], np.isfinite(found)
        allowed = 0.1 * ordinary.std() / np.sqrt(goal.replicates) if len(ordinary) else 0
        return NO_GAP if (np.abs(found[valued] - exact[valued]) < allowed).all() else None

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        pilot = pilot if np.isfinite(pilot.exact).any() else Pilot(np.zeros(1))
        return histogram_for(pilot._replace(is_coarse=True)), Sums.around(pilot, powers=4)

    def answer(
        self, output: str, found: Reduced, why_no_value: str
    ) -> tuple[Hashable, list[Measure]]:
        """A replicate that is infinite has failed, as has one with no value."""
        names = list(_ORDERS)[: 4 if output in self.truths else 2]
        measures = [(np.nan, np.nan)] * len(_ORDERS)
        if found.finite > 1:
            cells = histogram_of(found._replace(infinite=(0, 0)))
            is_rate = bool(np.isin([cells.low, cells.high], (0, 1)).all())
            measures = _measures(found, self.truths.get(output, 0), is_rate)
            if cells.low[0] < -1.02 or cells.high[-1] > 1.02 or measures[1][0] < 0.01:
                measures = _with_unseen_tails(measures, cells)  # unless it is like a p-value
        tried = found.replicates, found.replicates - found.finite
        return self.key, [
            Measure(name, *measure, *tried) for name, measure in zip(names, measures, strict=False)
        ]


def _with_unseen_tails(measures: _Estimates, cells: Histogram) -> _Estimates:
    """A moment whose double does not exist owes much to values beyond any that were seen."""
    index, found = tail_index(cells, caution=0), []
    for order, (value, error) in zip(_ORDERS.values(), measures, strict=True):
        if index <= _MARGIN * order:
            error = np.inf
        elif index < _LIGHT * order:
            furthest = far_distance(cells, _FAR) * _FAR ** (1 / index)  # that is to be expected
            unseen = furthest / cells.total * index / (index - order)
            error = np.hypot(error, unseen if order == 1 else unseen * (furthest / value / 2))
        found.append((value, float(error)))
    return found


def _measures(found: Reduced, truth: float, is_rate: bool) -> _Estimates:
    """The mean, SD, bias and RMSE, each with its error."""
    (sums, counts), size = found.parts[1], found.finite
    mean, bias = (sums.moments(counts, size, origin)[0] for origin in (0, truth))
    _, variance, third, fourth = sums.moments(counts, size, unit=(unit := sums.unit_for(counts)))
    sd = float(np.ldexp(np.sqrt(variance), unit))
    rmse = float(np.hypot(bias, sd * np.sqrt(1 - 1 / size)))
    if is_rate:  # with two more of each outcome, so that an event never seen is not ruled out
        p, unit = (mean * size + 2) / (size + 4), 0
        variance, third, fourth = p * (1 - p) * np.array([1, 1 - 2 * p, 1 - 3 * p * (1 - p)])
    spread = float(np.ldexp(np.sqrt(variance), unit))

    def root_error(offset: float) -> float:
        """Of the root of the mean square about a point so far from the mean."""
        if not variance:
            return 0
        near, far = np.array([spread, offset]) / np.hypot(spread, offset)
        skewness, kurtosis = third / variance**1.5, fourth / variance**2
        scatter = near**2 * (kurtosis - 1) / 4 + near * far * skewness + far**2
        return float(spread * np.sqrt(max(scatter, 0) / size))

    error = spread / np.sqrt(size)
    return [(mean, error), (sd, root_error(0)), (bias, error), (rmse, root_error(bias))]


def largest_error(_: str, answer: tuple[Hashable, list[Measure]]) -> float:
    """No number of replicates would settle a moment that does not exist."""
    return max((each.std_error for each in answer[1] if np.isfinite(each.std_error)), default=0)

"""The question that `simulate` asks: an estimator's mean, SD, bias and RMSE, with their errors."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.histograms import histogram_for, histogram_of
from quantab.engine.reducers.sums import Sums
from quantab.quantiles.tails import tail_index

_ORDERS = {"mean": 1, "sd": 2, "bias": 1, "rmse": 2}  # of the moment that each rests on
_MARGIN = 1.1  # by which the tails' index must pass that order


class Measure(NamedTuple):
    measure: str
    value: float
    std_error: float
    replicates: int
    failures: int


@dataclass(frozen=True)
class Measures:
    """A histogram shows whether the moments exist, and sums give them."""

    truths: Mapping[str, float]  # by output
    key: Hashable  # which comes back with each answer

    def pilot_size(self, is_fused: bool) -> int:
        return 2048

    def check(self, output: str, pilot: np.ndarray) -> None:
        """Any share of the replicates may fail."""

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        pilot = pilot if np.isfinite(pilot.exact).any() else Pilot(np.zeros(1))
        return histogram_for(pilot._replace(is_coarse=True)), Sums.around(pilot, powers=4)

    def answer(
        self, output: str, found: Reduced, why_no_value: str
    ) -> tuple[Hashable, list[Measure]]:
        """A replicate that is infinite has failed, as has one with no value."""
        names = list(_ORDERS)[: 4 if output in self.truths else 2]
        measures, index = [(np.nan, np.nan)] * len(_ORDERS), np.inf
        if found.finite > 1:
            cells = histogram_of(found._replace(infinite=(0, 0)))
            is_rate = bool(np.isin([cells.low, cells.high], (0, 1)).all())
            measures = _measures(found, self.truths.get(output, 0), is_rate)
            index = tail_index(cells, caution=0) / _MARGIN
        tried = found.replicates, found.replicates - found.finite
        return self.key, [
            Measure(name, value, error if index > _ORDERS[name] else np.inf, *tried)
            for name, (value, error) in zip(names, measures, strict=False)
        ]


def _measures(found: Reduced, truth: float, is_rate: bool) -> list[tuple[float, float]]:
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

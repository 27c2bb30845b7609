"""The question that `simulate` asks: an estimator's mean, SD, bias and RMSE, with their errors.

The errors are the usual ones, by the delta method: see Morris, White and Crowther (2019).
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.histograms import histogram_for, histogram_of
from quantab.engine.reducers.sums import Sums
from quantab.errors import QuantabError
from quantab.quantiles.tails import tail_index

_ORDERS = {"mean": 1, "sd": 2, "bias": 1, "rmse": 2}  # of the moment that each rests on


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
        if not np.isfinite(pilot).any():
            raise QuantabError(f"{output} gave no finite value in {len(pilot):,} samples")

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        return histogram_for(pilot), Sums.around(pilot, powers=4)

    def answer(
        self, output: str, found: Reduced, why_no_value: str
    ) -> tuple[Hashable, list[Measure]]:
        """A replicate that is infinite has failed, as has one with no value."""
        if (size := found.finite) < 2:
            raise QuantabError(f"{output} gave {size} finite value(s): {why_no_value}")
        sums, counts = found.parts[1]
        mean, variance, third, fourth = sums.moments(counts, size)
        sd, index = np.sqrt(variance), tail_index(histogram_of(found._replace(infinite=(0, 0))))

        def root_error(root: float, offset: float) -> float:
            """Of the root of the mean square about a point, from that square's variance."""
            spread = fourth - variance**2 + 4 * offset * third + 4 * offset**2 * variance
            return float(np.sqrt(max(spread, 0) / size) / (2 * root)) if root else 0.0

        measures = {"mean": (mean, sd / np.sqrt(size)), "sd": (sd, root_error(sd, 0))}
        if output in self.truths:
            bias = mean - self.truths[output]
            rmse = np.hypot(bias, sd * np.sqrt(1 - 1 / size))
            measures |= {"bias": (bias, sd / np.sqrt(size)), "rmse": (rmse, root_error(rmse, bias))}
        return self.key, [
            Measure(
                name,
                value,
                error if index > _ORDERS[name] else np.inf,
                found.replicates,
                found.replicates - size,
            )
            for name, (value, error) in measures.items()
        ]


def largest_error(_: str, answer: tuple[Hashable, list[Measure]]) -> float:
    """No number of replicates would settle a moment that does not exist."""
    return max((each.std_error for each in answer[1] if np.isfinite(each.std_error)), default=0)

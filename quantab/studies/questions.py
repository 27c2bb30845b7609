"""The two questions that a power study puts to the engine."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from quantab.engine.jobs import report_failures
from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.beyond import Beyond, count_above, count_below
from quantab.engine.reducers.histograms import histogram_for, histogram_of
from quantab.engine.tasks import Question
from quantab.errors import QuantabError
from quantab.model.calling import check_pilot
from quantab.options import Alternative
from quantab.studies.critical_regions import Power, Region

_UNFUSED_PILOT = 16  # it lays nothing out


@dataclass(frozen=True)
class CriticalRegions(Question):
    """Where each test rejects at each level, from its histogram under the null law."""

    key: Hashable  # which comes back with each answer
    checked: int  # replicates of a kernel
    sides: Mapping[str, Alternative]
    alphas: Sequence[float]

    def pilot_size(self, is_fused: bool) -> int:
        return self.checked

    def check(self, output: str, pilot: np.ndarray) -> None:
        check_pilot(f"{output} under the null law", pilot)

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        return [histogram_for(pilot)]

    def answer(
        self, output: str, found: Reduced, why_no_value: str
    ) -> tuple[Hashable, list[Region]]:
        cells, side = histogram_of(found), self.sides[output]
        report_failures(
            f"{output} under the null law", found.failed, found.replicates, why_no_value
        )
        regions = [Region.simulated(cells, alpha, side) for alpha in self.alphas]
        is_never = side == "greater" and any(each.above[0] >= 1 for each in regions)
        if is_never and np.isin([cells.low, cells.high], (0, 1)).all():
            raise QuantabError(
                f"{output} gives only 0 and 1, and no simulated critical value would let 1 "
                'reject: if 1 or True means "reject", give critical=1'
            )
        return self.key, regions


@dataclass(frozen=True)
class Rejections(Question):
    """How often each test's statistic falls in each of its regions."""

    key: Hashable
    checked: int
    regions: Mapping[str, Sequence[Region]]
    built_in: Sequence[str]  # the tests that do not reject a sample with no statistic

    def pilot_size(self, is_fused: bool) -> int:
        return self.checked if is_fused else _UNFUSED_PILOT

    def check(self, output: str, pilot: np.ndarray) -> None:
        """Replicates with no value are reported at the end."""

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        below = [value for each in self.regions[output] for value in each.below]
        return [Beyond.of(below, [value for each in self.regions[output] for value in each.above])]

    def answer(
        self, output: str, found: Reduced, why_no_value: str
    ) -> tuple[Hashable, list[Power]]:
        lost = 0 if output in self.built_in else found.failed
        report_failures(output, lost, found.replicates, why_no_value)
        powers = []
        for region in self.regions[output]:
            counts = [count_below(found, each) for each in region.below]
            counts += [count_above(found, each) for each in region.above]
            powers.append(region.power(np.array(counts), found.replicates - lost, lost))
        return self.key, powers

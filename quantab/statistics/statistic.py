"""What the catalogue knows about a statistic."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_sim.kernel import Kernel
from quantab.errors import QuantabError
from quantab.statistics.parameters import Parameter, Setting
from quantab.statistics.trends import Trend

if TYPE_CHECKING:
    import pandas as pd

    from quantab.statistics.exact.robust_ta import UpperTail

MOST_SETTINGS = 20_000

# For a user's statistic, which may reject on either side.
BOTH_TAILS = (0.01, 0.025, 0.05, 0.1, 0.9, 0.95, 0.975, 0.99)
PARK_WANG_LEVELS = (0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.98, 0.99, 0.995)


@dataclass(frozen=True)
class Statistic:
    name: str
    definition: str
    parameters: tuple[Parameter, ...]
    methods: tuple[str, ...] = ("plain",)  # the first is the default; see also `offers`
    kernel: Callable[..., Kernel] | None = None  # from a method and a setting
    # For a setting, if its conditional kernel sums control variates.
    control_means: Callable[..., np.ndarray] | None = None
    output: int = 0  # which of the kernel's histograms is this statistic's
    family: str = ""  # statistics of one family share a pass
    exact: Callable[..., "pd.DataFrame"] | None = None  # a discrete law's rows, for a setting
    exact_tail: Callable[..., "UpperTail"] | None = None  # of a symmetric law, for a setting
    freedom: Callable[..., int] | None = None  # for a setting, if the law is Student's
    trend: Trend | None = None  # if its law is interpolated between the shipped sizes
    # For a setting of an M statistic of a slope: the distinct x, the count of each, and the psi.
    regression: Callable[..., tuple[np.ndarray, np.ndarray, str]] | None = None
    cost: int = 1  # roughly, of a replicate against one of T_A; it paces the progress bar
    symmetric: bool = False
    normal_limit: bool = False
    levels: tuple[float, ...] = PARK_WANG_LEVELS  # those that its paper prints
    check: Callable[..., None] | None = None  # for limits that involve several parameters
    impossible: Callable[..., str | None] | None = None  # why a setting has no law, if it has none
    sample_size: Callable[[Setting], int] = itemgetter("n")
    canonical: Callable[[Setting], Setting] = dict  # one setting for all that share a law

    @property
    def keys(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    def offers(self, method: str) -> bool:
        return method in self.methods or (method == "exact" and self.exact_tail is not None)

    def combinations(self, given: dict[str, Any]) -> list[Setting]:
        """Every combination of the given values, and of the defaults for the rest."""
        choices = []
        for parameter in self.parameters:
            value = given.get(parameter.name, parameter.default)
            if value is None:
                raise QuantabError(f"{self.name} needs {parameter.name}")
            choices.append(parameter.values(value))
        if (size := prod(map(len, choices))) > MOST_SETTINGS:
            raise QuantabError(
                f"that is {size:,} combinations for {self.name}; a run takes {MOST_SETTINGS:,}"
            )
        return [dict(zip(self.keys, values, strict=True)) for values in product(*choices)]

    def settings(self, given: dict[str, Any]) -> list[Setting]:
        """Those of the combinations that are possible. There must be one."""
        settings = self.combinations(given)
        if self.impossible:
            reasons = [self.impossible(**setting) for setting in settings]
            if all(reasons):
                others = ", and no other combination is possible" if len(set(reasons)) > 1 else ""
                raise QuantabError(f"{reasons[0]}{others}")
            settings = [each for each, reason in zip(settings, reasons, strict=True) if not reason]
        if self.check:
            for setting in settings:
                self.check(**setting)
        return settings


def refuse_unknown_parameters(statistics: list[Statistic], given: dict[str, Any]) -> None:
    """Refuses, by name, any parameter that none of the statistics has."""
    known = list(dict.fromkeys(key for statistic in statistics for key in statistic.keys))
    for name in given:
        if name not in known:
            names = ", ".join(statistic.name for statistic in statistics)
            raise QuantabError(f"{name} does not apply to {names} (parameters: {', '.join(known)})")


def describe(name: str, setting: Setting) -> str:
    parts = [f"{key}={shortened(value)}" for key, value in setting.items()]
    return f"{name}({', '.join(parts)})"


def index_text(value: object) -> str:
    """One infinite size makes floats of the others."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def shortened(value: object) -> str:
    text = index_text(value)
    return text if len(text) < 30 else text[:26] + "..."

"""How far a job runs."""

from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import BOTH_TAILS, PARK_WANG_LEVELS
from quantab.store.atoms import has_atoms
from quantab.store.checkpoints import Progress

_FIRST_STAGE = 100_000
_MOST_GROWTH = 30


@dataclass(frozen=True)
class Goal:
    """So many replicates; or, given a standard error, stages until it is met or they are spent.

    Each stage follows from the counts of the one before, and never from the clock.
    """

    replicates: int
    std_error: float | None = None

    def first_target(self, saved: Progress) -> int:
        if self.std_error is None:
            return self.replicates
        resumed = saved.target if saved.std_error == self.std_error else saved.done
        return min(max(resumed, _FIRST_STAGE), self.replicates)

    def next_target(self, done: int, rows: dict[str, pd.DataFrame]) -> int:
        """`done` itself if the job is finished."""
        if self.std_error is None:
            return done
        worst = max(worst_error(name, frame) for name, frame in rows.items())
        if worst <= self.std_error:
            return done
        growth = min(1.05 * min(worst / self.std_error, _MOST_GROWTH) ** 2, _MOST_GROWTH)
        return min(1000 * ceil(done * growth / 1000), self.replicates)


def worst_error(name: str, rows: pd.DataFrame) -> float:
    """Over the levels that are aimed at; infinite if the rows do not reach them all."""
    printed = CATALOGUE[name].levels if name in CATALOGUE else PARK_WANG_LEVELS
    levels = [level for level in printed if level <= 0.975]
    if name not in CATALOGUE:
        levels = list({*levels, *(round(1 - each, 3) for each in levels), *BOTH_TAILS})
    chosen = np.isin(rows["p"].to_numpy(), levels)
    errors = rows["std_error"].to_numpy()[chosen]
    if has_atoms(rows):  # at an atom's edge no run settles the quantile, so the level is judged
        level_errors = rows["p_error"].to_numpy()[chosen]
        errors = np.where(level_errors > 0, level_errors, errors)
    return float(np.fmax.reduce(errors)) if len(errors) == len(levels) else float("inf")

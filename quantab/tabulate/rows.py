"""The question that `generate` asks of a user's statistic, and the rows that answer it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from quantab.engine.jobs import report_failures
from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.histograms import (
    Histogram,
    histogram_for,
    histogram_of,
)
from quantab.engine.reducers.sums import Sums
from quantab.engine.tasks import Question
from quantab.model.calling import check_pilot
from quantab.quantiles.atoms import continuous_rows, level_errors, rows_with_atoms
from quantab.quantiles.tails import tail_index
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import BOTH_TAILS, PARK_WANG_LEVELS, describe
from quantab.store.atoms import has_atoms
from quantab.store.table import MOMENTS


@dataclass(frozen=True)
class Quantiles(Question):
    """A histogram gives the rows, and sums give the moments, which are in their `attrs`."""

    setting: Setting
    levels: tuple[float, ...] = ()  # besides the usual ones

    def pilot_size(self, is_fused: bool) -> int:
        return 2048 if is_fused else 4096

    def check(self, output: str, pilot: np.ndarray) -> None:
        check_pilot(describe(output, self.setting), pilot)

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        return histogram_for(pilot), Sums.around(pilot)

    def answer(self, output: str, found: Reduced, why_no_value: str) -> pd.DataFrame:
        (reducer, cells), *others = found.parts
        failed, total = found.failed, found.replicates
        report_failures(describe(output, self.setting), failed, total, why_no_value)
        histogram, unplaced = histogram_of(found), failed
        if type(reducer) is Histogram:
            rows = continuous_rows(histogram, rounding=2.0**-24, further=self.levels)
            unplaced += reducer.unplaced(cells)
        else:
            rows = rows_with_atoms(histogram, reducer.noise, reducer.known, self.levels)
        if failed and "p_error" not in rows:
            rows["p_error"] = level_errors(rows["p"], histogram)
        if unplaced:  # which might all belong in a tail, and be most of one that is thin
            tails = np.minimum(rows["p"], 1 - rows["p"]) * total
            rows = rows[(tails >= 2 * unplaced) | (rows.get("mass", 0) > 0)].reset_index(drop=True)
        for sums, counts in others:
            moments = *sums.moments(counts, found.finite), tail_index(histogram)
            rows.attrs = dict(zip(MOMENTS, moments, strict=True), failed=failed)
        return rows


def worst_error(name: str, rows: pd.DataFrame, asked: Sequence[float] = ()) -> float:
    """Over the levels that are aimed at; infinite if the rows do not reach them all."""
    printed = CATALOGUE[name].levels if name in CATALOGUE else PARK_WANG_LEVELS
    levels = [level for level in printed if level <= 0.975]
    if name not in CATALOGUE:
        levels = list({*levels, *(round(1 - each, 3) for each in levels), *BOTH_TAILS})
    levels = list(asked) or levels
    chosen = np.isin(rows["p"].to_numpy(), levels)
    errors = rows["std_error"].to_numpy()[chosen]
    if has_atoms(rows):  # at an atom's edge no run settles the quantile, so the level is judged
        level_errors = rows["p_error"].to_numpy()[chosen]
        errors = np.where(level_errors > 0, level_errors, errors)
    return float(np.fmax.reduce(errors)) if len(errors) == len(levels) else float("inf")

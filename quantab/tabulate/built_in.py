"""The jobs of the catalogue's statistics."""

from collections.abc import Sequence
from functools import lru_cache, partial
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from gpu_sim.cells import ControlledCells, ShiftScaleCells, ValueCells
from gpu_sim.kernel import REVISION, Kernel
from quantab.engine.jobs import InKernel, Job, Output, Recipe, Runner
from quantab.quantiles import conditional
from quantab.quantiles.controls import Controls, Pilot
from quantab.quantiles.counts import Counts
from quantab.quantiles.plain import Histogram
from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import Statistic

_PILOT_SEED = 2**63  # which no run can have


def built_in_job(recipe: Recipe, names: Sequence[str]) -> Job:
    """The statistics are of one family, and so share a kernel."""
    first = CATALOGUE[names[0]]
    n = first.sample_size(recipe.setting)
    return Job(
        recipe,
        n,
        InKernel(partial(_kernel, first.name, recipe.method, **recipe.setting)),
        [_output(CATALOGUE[name], recipe, n) for name in names],
        why_no_value="a zero scale, or a root that did not converge",
        revision=f"kernels {REVISION}",
        cost_per_value=first.cost,
    )


def _output(statistic: Statistic, recipe: Recipe, n: int) -> Output:
    if recipe.method == "conditional" and statistic.control_means:
        end = ControlledCells.size
        sums = range(end, end + ControlledCells.summed * ControlledCells.places)
        return Output(statistic.name, range(end), partial(_controlled_rows, recipe, n), sums)
    size, rows = ValueCells.size, partial(_plain_rows, statistic.symmetric)
    if recipe.method == "conditional":
        size, rows = ShiftScaleCells.size, partial(conditional.rows, n)
    return Output(
        statistic.name, range(statistic.output * size, (statistic.output + 1) * size), rows
    )


def _plain_rows(folded: bool, valid: Counts, failed: int) -> pd.DataFrame:
    return Histogram(*ValueCells.bounds(valid.cells), valid.counts, failed).rows(folded)


def _controlled_rows(
    recipe: Recipe, n: int, valid: Counts, failed: int, sums: Counts, run: Runner
) -> pd.DataFrame:
    totals = np.zeros(ControlledCells.summed, np.int64)
    np.add.at(totals, sums.cells // ControlledCells.places, sums.counts)
    controls = None
    if totals[0] == valid.total * ControlledCells.unit:  # a released checkpoint has no sums
        means, pilot = _pilot(recipe.name, run, **recipe.setting)
        controls = Controls(pilot, totals[1:] / totals[0] - means)
    rows = conditional.rows(n, valid, failed, controls)
    return rows.assign(control_variates=controls is not None)


@lru_cache(maxsize=4)
def _pilot(name: str, run: Runner, /, **setting: Any) -> tuple[np.ndarray, Pilot]:
    """The controls' true means, and the kernel's values for a few replicates."""
    kernel, means = _kernel(name, "conditional", **setting), CATALOGUE[name].control_means
    assert means
    replicates = 2**15 if kernel.n <= 100 else 2**12  # H is nearer a quadratic at a large n
    values = run(methodcaller("values", kernel, _PILOT_SEED, 0, replicates))
    return means(**setting), Pilot(values, kernel.n - 1)


@lru_cache(maxsize=4)
def _kernel(name: str, method: str, /, **setting: Any) -> Kernel:
    build = CATALOGUE[name].kernel
    assert build
    return build(method, **setting)

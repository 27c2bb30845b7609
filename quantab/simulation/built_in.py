"""The jobs of the catalogue's statistics."""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from gpu_sim.cells import ShiftScaleCells, ValueCells
from gpu_sim.kernel import REVISION, Kernel
from quantab.quantiles import conditional
from quantab.quantiles.counts import Counts
from quantab.quantiles.plain import Histogram
from quantab.simulation.jobs import InKernel, Job, Output, Recipe
from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import Statistic


def built_in_job(recipe: Recipe, names: Sequence[str]) -> Job:
    """The statistics are of one family, and so share a kernel."""
    first = CATALOGUE[names[0]]
    n = first.sample_size(recipe.setting)
    return Job(
        recipe,
        n,
        InKernel(partial(_kernel, first.name, recipe.method, **recipe.setting)),
        [_output(CATALOGUE[name], recipe.method, n) for name in names],
        why_no_value="a zero scale, or a root that did not converge",
        revision=f"kernels {REVISION}",
        cost_per_value=first.cost,
    )


def _output(statistic: Statistic, method: str, n: int) -> Output:
    size, rows = ValueCells.size, partial(_plain_rows, statistic.symmetric)
    if method == "conditional":
        size, rows = ShiftScaleCells.size, partial(conditional.rows, n)
    return Output(
        statistic.name, range(statistic.output * size, (statistic.output + 1) * size), rows
    )


def _plain_rows(folded: bool, valid: Counts, failed: int) -> pd.DataFrame:
    return Histogram(*ValueCells.bounds(valid.cells), valid.counts, failed).rows(folded)


@lru_cache(maxsize=4)
def _kernel(name: str, method: str, /, **setting: Any) -> Kernel:
    build = CATALOGUE[name].kernel
    assert build
    return build(method, **setting)

"""The jobs of the catalogue's statistics."""

from collections.abc import Sequence
from functools import lru_cache, partial
from operator import methodcaller
from typing import Any

import numpy as np
import pandas as pd

from gpu_sim.cells import ControlledCells, ShiftScaleCells, ValueCells
from gpu_sim.kernel import REVISION, Kernel
from quantab.engine.goal import Goal
from quantab.engine.jobs import BuiltIn, Job, Runner, report_failures
from quantab.quantiles import conditional
from quantab.quantiles.controls import Controls, Pilot
from quantab.quantiles.counts import Counts
from quantab.quantiles.plain import Histogram
from quantab.statistics import CATALOGUE
from quantab.statistics.statistic import describe
from quantab.store.checkpoints import Recipe

_PILOT_SEED = 2**63  # which no run can have


def built_in_job(
    recipe: Recipe, names: Sequence[str], goal: Goal, levels: Sequence[float] = ()
) -> Job:
    """The statistics are of one family, and so share a kernel."""
    first = CATALOGUE[names[0]]
    return Job(
        recipe=recipe,
        n=first.sample_size(recipe.setting),
        revision=f"kernels {REVISION}",
        goal=goal,
        evaluator=BuiltIn(partial(_kernel, first.name, recipe.method, **recipe.setting)),
        outputs=names,
        answer=partial(_answers, levels),
        cost_per_value=first.cost,
    )


def _answers(
    levels: Sequence[float], job: Job, counts: Counts, replicates: int, run: Runner
) -> dict[str, pd.DataFrame]:
    """The last of each statistic's cells counts the replicates with no value."""
    found, is_plain = {}, job.recipe.method != "conditional"
    size = ValueCells.size if is_plain else ShiftScaleCells.size
    for statistic in (CATALOGUE[name] for name in job.outputs):
        own = counts.between(statistic.output * size, (statistic.output + 1) * size)
        label, valid = describe(statistic.name, job.recipe.setting), own.between(0, size - 1)
        failed = own.total - valid.total
        report_failures(label, failed, replicates, "a zero scale, or a root that did not converge")
        if is_plain:
            histogram = Histogram(*ValueCells.bounds(valid.cells), valid.counts, failed)
            found[statistic.name] = histogram.rows(statistic.symmetric, levels)
        elif statistic.control_means:
            sums = counts.between(size, size + ControlledCells.summed * ControlledCells.places)
            found[statistic.name] = _controlled_rows(
                job.recipe, job.n, valid, failed, sums, run, levels
            )
        else:
            found[statistic.name] = conditional.rows(job.n, valid, failed, further=levels)
    return found


def _controlled_rows(
    recipe: Recipe,
    n: int,
    valid: Counts,
    failed: int,
    sums: Counts,
    run: Runner,
    levels: Sequence[float],
) -> pd.DataFrame:
    totals = np.zeros(ControlledCells.summed, np.int64)
    np.add.at(totals, sums.cells // ControlledCells.places, sums.counts)
    controls = None
    if totals[0] == valid.total * ControlledCells.unit:  # or else some were not summed
        means, pilot = _pilot(recipe.name, run, **recipe.setting)
        controls = Controls(pilot, totals[1:] / totals[0] - means)
    rows = conditional.rows(n, valid, failed, controls, levels)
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

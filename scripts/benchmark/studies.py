"""The benchmark's part for whole simulation studies: fused, in NumPy, and in Numba."""

from functools import partial
from importlib import import_module
from importlib.util import find_spec
from inspect import signature
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import stats

from cpu_fallback.native import NativeBackend
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.engine.tasks import Question, Task
from quantab.model.statistic import UserStatistic
from quantab.store.checkpoints import Recipe
from quantab.studies.measures import Measures
from quantab.tabulate.rows import Quantiles
from scripts.benchmark.study_cases import STUDIES, Study
from scripts.benchmark.timing import Simulation, at_best_batch, figure, measured, nanoseconds, show

_ENVELOPE = """
import numpy as np, quantab, scipy.stats
def ordered(x):
    return np.sort(x, axis=1)
quantab.generate(ordered, name="qq", null=scipy.stats.norm(), n=400, along="i", progress=False)
"""


def studies() -> None:
    """Samplers and estimators together: ns per replicate on one thread."""
    header = ["study", "n", "fused", "NumPy", "times", "Numba", "times", "against a table"]
    lines, gains = [header], []
    for label, study in STUDIES.items():
        contenders = {"fused": fused(study, Measures({}, 0)), "table": fused(study, Quantiles({}))}
        contenders["NumPy"] = at_best_batch(
            partial(in_numpy, study, np.random.default_rng(1)), study.n * 16
        )
        if find_spec("numba"):
            contenders["Numba"] = in_numba(study)
        times = nanoseconds(contenders, 0.2, rounds=3)
        gains.append([times.get(rival, np.nan) / times["fused"] for rival in ("NumPy", "Numba")])
        figures = times["fused"], times["NumPy"], gains[-1][0], times.get("Numba"), gains[-1][1]
        lines.append(
            [label, str(study.n), *map(figure, figures), f"{times['fused'] / times['table']:.2f}"]
        )
    over_numpy, over_numba = (f"{geometric_mean(each):.1f}" for each in zip(*gains, strict=True))
    show([*lines, ["geometric mean", "-", "-", "-", over_numpy, "-", over_numba, "-"]])
    with TemporaryDirectory() as folder:
        cost = measured(["-c", _ENVELOPE], folder)
    show([["job", "seconds", "peak MB"], ["a table of 400 order statistics", *cost]])


def fused(study: Study, question: Question) -> Simulation:
    """As a run has it: checked first, and with its extremes worked out again."""
    backend, recipe = NativeBackend(), Recipe("timed", {"n": study.n}, "plain", seed=1)
    own = UserStatistic(study.estimator, "timed", study.sampler, recipe.setting, along="place")
    job = fused_job(backend, Task(own.at(recipe.setting), question, recipe, Goal(10**6)))
    return partial(job.count, backend, 0)


def in_numpy(study: Study, rng: np.random.Generator, rows: int) -> Any:
    """The first estimate of each replicate. It is given no sums to work out."""
    takes_rng = "rng" in signature(study.estimator).parameters
    found = study.estimator(study.sampler(rng, (rows, study.n)), *[rng] * takes_rng)
    first = next(iter(found.values())) if isinstance(found, dict) else found
    return first.reshape(rows, -1)[:, 0]


def in_numba(study: Study) -> Simulation:
    loops, rng = import_module("scripts.benchmark.numba_studies"), np.random.default_rng(1)
    simulation = partial(loops.values, getattr(loops, study.estimator.__name__), rng, study.n)
    if stats.ks_2samp(simulation(4000), in_numpy(study, rng, 4000).astype(float)).pvalue < 1e-5:
        raise AssertionError(f"Numba's {study.estimator.__name__} is another study")
    return simulation

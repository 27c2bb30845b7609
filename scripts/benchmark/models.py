"""The benchmark's part for regressions, recursions and fits, fused and as they are written."""

import os
import runpy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

from cpu_fallback.native import NativeBackend
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import law_of
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job
from quantab.model.statistic import UserStatistic
from quantab.store.checkpoints import Recipe
from quantab.tabulate.own import table_task
from scripts.benchmark.compiler import EXAMPLES
from scripts.benchmark.timing import Simulation, figure, in_batches, nanoseconds, seconds_of, show

LINEAR, QUADRATIC = (50, 500), (50, 200)
# For each example: its sizes, its law, and NumPy's own way to draw from that.
NORMAL = stats.norm(), np.random.Generator.standard_normal
MODELS: dict[str, tuple[tuple[int, int], Any, Any]] = {
    "df_trend": (LINEAR, *NORMAL),
    "adf": (LINEAR, *NORMAL),
    "zivot_andrews": (QUADRATIC, *NORMAL),
    "durbin_watson_on": (LINEAR, *NORMAL),
    "sup_f": (QUADRATIC, *NORMAL),
    "ad_gamma": (LINEAR, stats.gamma(2), lambda rng, shape: rng.standard_gamma(2, shape)),
    "ad_logistic": (LINEAR, stats.logistic(), lambda rng, shape: rng.logistic(size=shape)),
    "hotelling": ((51, 501), *NORMAL),
    "ar1_t": (LINEAR, *NORMAL),
    "logrank": (LINEAR, stats.expon(), np.random.Generator.standard_exponential),
}


def models() -> None:
    """Regressions, recursions and fits: ns per replicate on one thread, drawing included."""
    lines, gains = [["statistic", "n", "fused", "NumPy", "times as fast", "build, s"]], []
    for name, (sizes, null, draw) in MODELS.items():
        for n in sizes:
            function = example(name)
            contenders = {"fused": fused(function, null, n), "NumPy": in_numpy(function, draw, n)}
            times = nanoseconds(contenders, 0.2, rounds=2)
            gains.append(times["NumPy"] / times["fused"])
            build = f"{_build_seconds(function, null, n):.1f}" if n == sizes[-1] else "-"
            lines.append([name, str(n), *map(figure, (*times.values(), gains[-1])), build])
    show([*lines, ["geometric mean", "-", "-", "-", f"{geometric_mean(gains):.1f}", "-"]])
    _against_loops(500)


def example(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = runpy.run_path(str(next(EXAMPLES.glob(f"*/{name}.py"))))[name]
    return function


def fused(function: Callable[..., Any], null: Any, n: int) -> Simulation:
    return partial(job_of(function, null, n).count, NativeBackend(), 0)


def job_of(function: Callable[..., Any], null: Any, n: int) -> Job:
    """As `generate` runs it: checked first, and with its extremes worked out again."""
    backend, recipe = NativeBackend(), Recipe("timed", {"n": n}, "plain", seed=1)
    model = UserStatistic(function, "timed", null, recipe.setting).at(recipe.setting)
    return fused_job(backend, table_task(model, recipe, Goal(10**6)))


def in_numpy(function: Callable[..., Any], draw: Any, n: int) -> Simulation:
    """In the fastest of three sizes of batch."""
    rng = np.random.default_rng(1)
    simulate = partial(in_batches, lambda rows: function(draw(rng, (rows, n))))
    batches = [2**power // n for power in (15, 17, 19)]
    each = [min(seconds_of(partial(simulate, b, b)) for _ in range(2)) / b for b in batches]
    return partial(simulate, batches[int(np.argmin(each))])


def _build_seconds(function: Callable[..., Any], null: Any, n: int) -> float:
    """Of tracing and compiling, from an empty cache."""

    def build() -> None:
        kernel = compiled_kernel([function], [n], law_of(null))
        NativeBackend().values(replace(kernel, source=f"{kernel.source}// timed"), 1, 0, 1)

    with TemporaryDirectory() as folder, patch.dict(os.environ, QUANTAB_CACHE=folder):
        return seconds_of(build)


def _against_loops(n: int) -> None:
    names = ("dickey_fuller", "adf", "garch_t")
    contenders = {name: fused(example(name), stats.norm(), n) for name in names}
    contenders["drawing alone"] = fused(lambda x: x[:, 0], stats.norm(), n)
    if find_spec("numba"):
        from scripts.benchmark.numba_loops import checked_loop

        contenders |= {f"Numba {name}": checked_loop(name, example(name), n) for name in names}
    times = nanoseconds(contenders, 0.2, rounds=3)
    lines = [[f"n = {n}", "fused", "over drawing alone", "Numba loop", "times as fast"]]
    for name in names:
        ours, theirs = times[name], times.get(f"Numba {name}")
        over = f"{ours / times['drawing alone']:.2f}"
        lines.append([name, figure(ours), over, figure(theirs), figure(theirs and theirs / ours)])
    show(lines)

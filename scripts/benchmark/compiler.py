"""The benchmark's part for users' statistics: the examples, fused and as they are written."""

import os
import runpy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from inspect import signature
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from types import FunctionType
from typing import Any

import numpy as np
from scipy import stats

from cpu_fallback.native import NativeBackend
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.model.statistic import UserStatistic
from quantab.store.checkpoints import Recipe
from quantab.tabulate.own import table_task
from scripts.benchmark import baselines
from scripts.benchmark.timing import (
    Simulation,
    at_best_batch,
    fastest,
    figure,
    measured,
    nanoseconds,
    show,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
SIMPLE = (
    *("anderson_darling", "ansari_bradley", "dickey_fuller", "dixon", "durbin_watson", "grubbs"),
    *("jarque_bera", "lilliefors", "shapiro_francia", "welch"),
)
SIZES = (10, 25, 50)  # two samples share so many values


def compiler() -> None:
    """The examples, fused: ns per replicate on one thread, drawing and counting included."""
    with _on_one_core():
        times = {
            file.stem: [nanoseconds(_contenders(file, n), 0.1, rounds=3) for n in SIZES]
            for file in (next(EXAMPLES.glob(f"*/{name}.py")) for name in SIMPLE)
        }
    every = [each for by_size in times.values() for each in by_size]
    lines = [["statistic", *(f"{who}, n = {n}" for who in every[0] for n in SIZES)]]
    for name, by_size in times.items():
        lines.append([name, *(figure(each[who]) for who in every[0] for each in by_size)])
    show(lines)
    for who in list(every[0])[1:]:
        gain = geometric_mean(each[who] / each["fused"] for each in every)
        print(f"Fused is {gain:.1f} times as fast as {who}, as a geometric mean.\n")

    lines = [["Lilliefors, from a cold cache", "builds", "seconds", "peak MB"]]
    for job in ("--n 4..50 --replicates 1e6", "--n 10 --replicates 5e8"):
        with TemporaryDirectory() as folder:
            words = ["generate", f"{EXAMPLES}/fit/lilliefors.py:lilliefors", "--null", "norm"]
            cost = measured(["-m", "quantab", *words, *job.split()], folder, QUANTAB_CACHE=folder)
            lines.append([job, str(len(list(Path(folder).glob("kernels/*.so")))), *cost])
    show(lines)


def _contenders(file: Path, n: int) -> dict[str, Simulation]:
    function = runpy.run_path(str(file))[file.stem]
    two_samples = len(signature(function).parameters) == 2
    setting = {"n1": n // 2, "n2": n - n // 2} if two_samples else {"n": n}
    model = UserStatistic(function, file.stem, stats.norm(), setting).at(setting)
    backend, recipe = NativeBackend(), Recipe(file.stem, setting, "plain", seed=1)
    job = fused_job(backend, table_task(model, recipe, Goal(10**6)))  # which checks it

    def on_rows(function: Callable[..., Any], x: Any) -> Any:
        return function(x[:, : n // 2], x[:, n // 2 :]) if two_samples else function(x)

    contenders: dict[str, Simulation] = {
        "fused": partial(job.count, backend, 0),
        "float32 NumPy": at_best_batch(
            lambda rows: on_rows(function, baselines.normal(rows, n)), n
        ),
    }
    if find_spec("jax"):
        ported = with_library(function, import_module("jax.numpy"), "jax.scipy.special")
        samples = baselines.normal(50, n)
        found, expected = (on_rows(each, samples) for each in (ported, function))
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-4, equal_nan=False)
        batches = {k: _in_jax(partial(on_rows, ported), n, 2**k // n) for k in (14, 16, 18)}
        contenders["jax.jit"] = batches[fastest(batches)]
    return contenders


def with_library(function: Any, xp: Any, special: str) -> FunctionType:
    """The function, with other libraries in the places of NumPy and scipy.special."""
    module = import_module(special)
    names = {name: getattr(module, name) for name in ("ndtr", "log_ndtr", "ndtri")}
    return FunctionType(function.__code__, function.__globals__ | names | {"np": xp})


def _in_jax(function: Callable[[Any], Any], n: int, batch: int) -> Simulation:
    """A last part of a batch is left out, in JAX's favour, since a new shape is compiled again."""
    import jax

    key = jax.random.key(1)
    run = jax.jit(lambda key: function(jax.random.normal(key, (batch, n), np.float32)))
    run(key).block_until_ready()

    def simulate(rows: int) -> None:
        for _ in range(rows // batch):
            run(key).block_until_ready()

    return simulate


@contextmanager
def _on_one_core() -> Iterator[None]:
    """JAX's threads inherit it, when they start."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)

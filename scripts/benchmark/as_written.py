"""The benchmark's part for functions that were written with no thought for the compiler."""

import sys
from functools import partial
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from scipy import stats

import quantab
from cpu_fallback.native import NativeBackend
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job
from quantab.model.statistic import UserStatistic
from quantab.store.checkpoints import Recipe
from quantab.tabulate.own import table_task
from scripts.benchmark import written
from scripts.benchmark.timing import at_best_batch, figure, measured, nanoseconds, seconds_of, show

_CASES: dict[str, dict[str, int]] = {  # the lengths of a sample's axes
    "psy": {"n": 400},
    "gregory_hansen": {"n": 200, "m": 2},
    "dfgls_maic": {"n": 100},
    "johansen": {"n": 1001, "k": 6},
    "bounds": {"n": 1001, "m": 6},
    "cusum": {"n": 2000},
    "rosner": {"n": 25},
    "change_point": {"n": 20},
    "henze_zirkler": {"n": 20, "d": 2},
    "run_length": {"n": 1},
}
_BATCHED = "psy", "change_point"


def as_written() -> None:
    """Branches, loops and calls to SciPy: seconds to start, and ns per replicate on one thread."""
    lines = [["function", "start, cold", "start, cached", "fused", "as written", "times as fast"]]
    gains, rng = [], np.random.default_rng(1)
    for name in _CASES:
        contenders = {"fused": partial(_job(name).count, NativeBackend(), 0)}
        times = nanoseconds(contenders | {"plain": _plain(name, rng)}, 0.2, rounds=2)
        gains.append(times["plain"] / times["fused"])
        lines.append([name, *_starts(name), *map(figure, (*times.values(), gains[-1]))])
    show([*lines, ["geometric mean", "-", "-", "-", "-", f"{geometric_mean(gains):.0f}"]])
    dropping = at_best_batch(partial(_dropping_finished_runs, rng), 1)
    times = nanoseconds(contenders | {"NumPy": dropping})
    print(f"The run length is {times['NumPy'] / times['fused']:.1f} times as fast as in NumPy.\n")
    _unfused(rng)


def _job(name: str) -> Job:
    axes, function = _CASES[name], getattr(written, name)
    options: dict[str, Any] = {"dims": tuple(axes), "vectorized": name in _BATCHED}
    model = UserStatistic(function, name, stats.norm(), axes, **options).at(dict(axes))
    recipe = Recipe(name, dict(axes), "plain", seed=1)
    return fused_job(NativeBackend(), table_task(model, recipe, Goal(10**6)))


def _starts(name: str) -> list[str]:
    """From the function to a kernel that has passed its pilot, once Python has started."""
    with TemporaryDirectory() as cache:
        for _ in range(2):
            measured(
                ["-m", "scripts.benchmark.as_written", name, f"{cache}/seconds"],
                ".",
                QUANTAB_CACHE=cache,
            )
        with open(f"{cache}/seconds") as file:
            return file.read().split()


def _plain(name: str, rng: np.random.Generator) -> Any:
    shape, function = tuple(_CASES[name].values()), getattr(written, name)
    if name in _BATCHED:
        return lambda rows: function(rng.standard_normal((rows, *shape)))
    function = partial(function, rng=rng) if name == "run_length" else function
    return lambda rows: [function(rng.standard_normal(shape)) for _ in range(rows)]


def _dropping_finished_runs(rng: np.random.Generator, rows: int) -> list[int]:
    high, low, running = np.zeros(rows), np.zeros(rows), []
    while len(high):
        value = rng.standard_normal(len(high))
        high, low = np.maximum(0, high + value - 0.5), np.maximum(0, low - value - 0.5)
        goes_on = (high <= 4) & (low <= 4)
        high, low = high[goes_on], low[goes_on]
        running.append(len(high))
    return running


def _unfused(rng: np.random.Generator, few: int = 20_000, many: int = 120_000) -> None:
    def generate(replicates: int, threads: int | None) -> None:
        with TemporaryDirectory() as out:
            options: dict[str, Any] = {"vectorized": False, "fused": False, "progress": False}
            options |= {"replicates": replicates, "threads": threads, "out": out}
            quantab.generate(written.dfgls_maic, name="plain", null=stats.norm(), n=100, **options)

    runs = {
        "a plain loop": (few, _plain("dfgls_maic", rng)),
        "one thread": (few, partial(generate, threads=1)),
        "all cores": (many, partial(generate, threads=None)),
    }
    lines = [["dfgls_maic, unfused", "replicates", "microseconds for each"]]
    for label, (size, run) in runs.items():
        lines.append([label, figure(size), figure(1e6 * seconds_of(partial(run, size)) / size)])
    show(lines)


if __name__ == "__main__":
    started = perf_counter()
    _job(sys.argv[1])
    with open(sys.argv[2], "a") as file:
        print(f"{perf_counter() - started:.1f}", file=file)

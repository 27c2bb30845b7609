"""The benchmark's part for grids: what a run costs beyond its kernels."""

import os
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from tempfile import TemporaryDirectory
from threading import get_ident
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

import quantab
from cpu_fallback.native import NativeBackend
from quantab.cli import main
from quantab.engine.fused.trusted_range import STAGE_ENDS
from scripts.benchmark.models import example, job_of
from scripts.benchmark.timing import figure, nanoseconds, seconds_of, show

GRIDS: dict[str, dict[str, Any]] = {
    "tukey": {"null": stats.norm(), "dims": ("k", "n"), "k": range(2, 12), "n": range(3, 13)},
    "grubbs": {"null": stats.gamma, "a": np.arange(1, 21) / 2, "n": range(10, 51, 10)},
}


def grids() -> None:
    """Grids of 100 distributions, at 1e7 replicates each: seconds, from an empty cache."""
    lines = [["grid", "generate", "each thread in its kernels", "ratio"]]
    for name, grid in GRIDS.items():
        whole, in_kernels = _timed(name, grid)
        lines.append([name, f"{whole:.1f}", f"{in_kernels:.1f}", f"{whole / in_kernels:.2f}"])
    show(lines)
    _small_distributions(20)
    _small_distributions(100)
    _atoms()


def _small_distributions(n: int) -> None:
    """With their kernel built, so that only the host's share is left."""
    job: dict[str, Any] = {"name": "small", "null": stats.norm(), "n": n, "progress": False}
    make = partial(quantab.generate, _shifted_t, backend="native", **job)
    many = partial(make, mu=np.arange(200) / 1000, replicates=1e5)
    times: dict[str, list[float]] = {"one": [], "200": [], "200 again": []}
    for _ in range(4):
        with TemporaryDirectory() as out:
            times["one"].append(seconds_of(partial(make, mu=0.0, replicates=2e7, out=f"{out}/1")))
            for name in ("200", "200 again"):
                times[name].append(seconds_of(partial(many, out=out)))
    with TemporaryDirectory() as out, redirect_stdout(StringIO()):
        make(mu=np.arange(1000) / 1000, replicates=1e4, out=out)
        shown = seconds_of(partial(main, ["show", "small", "--tables", out]))
    one, made, again = map(min, times.values())
    show(
        [
            [f"2e7 replicates of n = {n}", "seconds", "ratio"],
            ["in one distribution", f"{one:.2f}", ""],
            ["in 200, against one", f"{made:.2f}", f"{made / one:.1f}"],
            ["those 200 again, against making them", f"{again:.2f}", f"{again / made:.2f}"],
            ["show of 1,000 distributions", f"{shown:.2f}", ""],
        ]
    )


def _shifted_t(x: Any, mu: float) -> Any:
    return (x.mean(axis=1) - mu) / x.std(axis=1, ddof=1)


def _atoms() -> None:
    """Nanoseconds for a replicate of n = 20, past the first stages of a run."""
    statistics: dict[str, Callable[[Any], Any]] = {
        "continuous": lambda x: x.mean(axis=1),
        "21 atoms": lambda x: (x > 0).sum(axis=1),
        "211 atoms": lambda x: (x > 0) @ np.arange(1, 21),
        "partly an atom": lambda x: np.maximum(x.mean(axis=1), 0),
    }
    lines, backend = [["statistic", "its values alone", "folded", "ratio"]], NativeBackend()
    for name, function in statistics.items():
        job: Any = job_of(function, stats.norm(), 20)
        job = job.after(job.count(backend, 0, STAGE_ENDS[0]), STAGE_ENDS[0])
        alone = partial(backend.values, job.evaluator.kernel, 1, 0)
        times = nanoseconds({"alone": alone, "folded": partial(job.count, backend, 0)})
        lines.append(
            [name, *map(figure, times.values()), f"{times['folded'] / times['alone']:.2f}"]
        )
    show(lines)


def _timed(name: str, grid: dict[str, Any]) -> tuple[float, float]:
    count, spent = NativeBackend.count, dict[int, float]()

    def timed_count(*given: Any) -> np.ndarray:
        began, counts = perf_counter(), count(*given)
        spent[get_ident()] = spent.get(get_ident(), 0) + perf_counter() - began
        return counts

    with (
        TemporaryDirectory() as out,
        patch.dict(os.environ, QUANTAB_CACHE=out),
        patch.object(NativeBackend, "count", timed_count),
    ):
        options: dict[str, Any] = {"replicates": 1e7, "out": out, "progress": False, **grid}
        whole = seconds_of(
            partial(quantab.generate, example(name), name=name, backend="native", **options)
        )
    return whole, sum(spent.values()) / len(spent)

"""The benchmark's part for grids: what a run costs beyond its kernels."""

import os
from functools import partial
from tempfile import TemporaryDirectory
from threading import get_ident
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

import quantab
from cpu_fallback.native import NativeBackend
from scripts.benchmark.models import example
from scripts.benchmark.timing import seconds_of, show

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

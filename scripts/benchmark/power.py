"""The part of benchmark.py that times a power study against a table."""

from collections.abc import Callable
from functools import partial
from time import process_time
from typing import Any

from scipy import stats

import quantab
from cpu_fallback.native import NativeBackend
from quantab.statistics import CATALOGUE
from scripts.benchmark.timing import show

_LAWS = {"norm": stats.norm(), "beta(1, 4)": stats.beta(1, 4), "t(6)": stats.t(6)}


def power() -> None:
    """The seven Gumbel tests' power against their table: CPU ns per replicate on one thread"""
    rows = [["n", "against", "table", "power", "ratio"]]
    kernel_for = CATALOGUE["gumbel_t1"].kernel
    assert kernel_for
    for n in (20, 100):
        replicates = 10**8 // n
        kernel = kernel_for("plain", n=n, moments="exact")
        table = _least_time(partial(NativeBackend().count, kernel, 1, 0, replicates))
        for name, law in _LAWS.items():
            options: dict[str, Any] = {"replicates": replicates, "backend": "native", "threads": 1}
            study = _least_time(partial(quantab.power, n=n, against=law, **options))
            costs = [f"{1e9 * each / replicates:.0f}" for each in (table, study)]
            rows.append([str(n), name, *costs, f"{study / table:.2f}"])
    show(rows)


def _least_time(job: Callable[[], object]) -> float:
    """Of whole calls, so fitting the law and checking the kernel count, but not its one build."""
    seconds = []
    for _ in range(2):
        start = process_time()
        job()
        seconds.append(process_time() - start)
    return min(seconds)

"""The clocks and tables of the benchmark."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from quantab.reports.tables import render

Simulation = Callable[[int], object]  # of so many replicates
Key = TypeVar("Key")


def in_batches(one_batch: Simulation, batch: int, rows: int) -> None:
    for done in range(0, rows, batch):
        one_batch(min(batch, rows - done))


def at_best_batch(one_batch: Simulation, width: int) -> Simulation:
    """In batches of whichever size is fastest, for replicates of about `width` numbers."""
    simulate = partial(in_batches, one_batch)
    batches = {max(1, 2**power // width) for power in range(13, 20)}
    return partial(simulate, fastest({size: partial(simulate, size) for size in batches}))


def fastest(simulations: dict[Key, Simulation]) -> Key:
    times = nanoseconds(simulations, 0.03, rounds=2)
    return min(simulations, key=times.__getitem__)


def nanoseconds(
    simulations: dict[Any, Simulation], seconds: float = 0.2, rounds: int = 5
) -> dict[Any, float]:
    """Per replicate, at best. The contenders take turns, so a noisy spell harms them alike."""
    sizes, best = dict.fromkeys(simulations, 16), dict.fromkeys(simulations, float("inf"))
    for _ in range(rounds):
        for key, simulate in simulations.items():
            while (taken := seconds_of(partial(simulate, sizes[key]))) < seconds / 2:
                sizes[key] = int(sizes[key] * min(seconds / taken, 30))
            best[key] = min(best[key], 1e9 * taken / sizes[key])
    return best


def measured(arguments: list[str], folder: str, **environment: str) -> list[str]:
    """The seconds and the peak MB of Python with these arguments."""
    # Through a small parent, since a child's peak starts at its parent's.
    line = [sys.executable, "-c", _MEASURE, sys.executable, *arguments]
    done = subprocess.run(line, cwd=folder, env=os.environ | environment, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    seconds, peak = map(float, done.stdout.split()[-2:])
    megabytes = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
    return [f"{seconds:.1f}", f"{megabytes:.0f}"]


_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def seconds_of(task: Callable[[], object]) -> float:
    started = time.perf_counter()
    task()
    return time.perf_counter() - started


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def show(lines: list[list[str]]) -> None:
    print(render(lines, "markdown"), end="\n\n", flush=True)

"""The benchmark's part for the scheduler. Its devices are stand-ins that sleep: none is a GPU."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any, cast
from unittest.mock import patch

import numpy as np
from scipy.ndimage import maximum_filter

import quantab
from cpu_fallback.native import NativeBackend
from gpu_sim.cells import ShiftScaleCells
from gpu_sim.kernel import Kernel
from quantab.quantiles.counts import Counts
from quantab.simulation import run
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Job, Recipe
from quantab.simulation.scheduling import worker
from quantab.simulation.scheduling.cluster import cluster_pool
from quantab.simulation.scheduling.pools import Pool, SharedBackends, local_pool
from quantab.simulation.scheduling.scheduler import Scheduler
from quantab.statistics import CATALOGUE
from scripts.benchmark.timing import seconds_of, show

RATE = 1e7  # replicates a second, of the faster sleeper
SECONDS = 5  # of each run, at best
SIZES, REPLICATES = range(4, 51), 10**8
SAMPLED, FRINGE = 10**6, (5, 5)
LOCAL = "127.0.0.1"


def devices() -> None:
    """The scheduler, with stand-in devices that only sleep. No figure here is a GPU's."""
    ratios, job = (1, 3, 30, 100), cast(Job, _Sleep())
    pools: dict[str, Any] = {"threads": local_pool}
    if find_spec("distributed"):
        pools["Dask"] = _on_dask
    lines = [["share of the combined rate", *(f"1:{ratio}" for ratio in ratios)]]
    for name, pool_of in pools.items():
        shares = []
        for ratio in ratios:
            with pool_of([_Sleeper(RATE), _Sleeper(RATE / ratio)]) as pool:
                goal = Goal(int(SECONDS * RATE * (1 + 1 / ratio)))
                finished = Scheduler(pool, goal, None, lambda job, share: None).run([job])
                shares.append(SECONDS / seconds_of(partial(list, finished)))
        lines.append([name, *(f"{share:.0%}" for share in shares)])
    show(lines)
    _busy_share()


@dataclass(eq=False)
class _Sleeper:
    rate: float
    name, variant, on_device, wave = "stand-in", "", False, 1


class _Sleep:
    """A job."""

    recipe, n, block = Recipe("sleep", {"n": 10}, "plain", 1), 10, 1

    def count(self, backend: _Sleeper, start: int, stop: int) -> Counts:
        time.sleep((stop - start) / backend.rate)
        return Counts(np.array([0]), np.array([stop - start]))

    def rows(self, counts: Counts) -> dict[str, Any]:
        return {}


@contextmanager
def _on_dask(sleepers: list[Any]) -> Iterator[Pool]:
    """A worker for each, in this process, and reached through sockets."""
    from distributed import Client, LocalCluster

    options = {"host": LOCAL, "protocol": "tcp://", "dashboard_address": f"{LOCAL}:0"}
    shared = [SharedBackends([each]) for each in sleepers]
    with ExitStack() as stack:
        hub: AbstractContextManager[Any] = LocalCluster(
            n_workers=len(shared),
            threads_per_worker=1,
            processes=False,
            scheduler_kwargs={"dashboard": False},
            **options,
        )
        client = stack.enter_context(Client(stack.enter_context(hub), set_as_default=False))
        stack.enter_context(patch.object(worker, "_backends", lambda _, own: shared[own.name]))
        yield stack.enter_context(cluster_pool(client, "auto"))


class _StandInCard:
    """Sleeps for as long as the kernels are supposed to take, and returns a CPU's histograms."""

    name, variant, on_device, wave = "stand-in", "", True, 1

    def __init__(self) -> None:
        self.busy = 0.0
        self._cpu = NativeBackend()
        self._shapes: dict[tuple[str, int], Counts] = {}
        work: dict[tuple[str, int], float] = {}
        for name, weight in {"robust_ta": 1, "robust_tb": 9}.items():
            entry = CATALOGUE[name]
            assert entry.kernel
            for n in SIZES:
                kernel = entry.kernel("conditional", **entry.settings({"n": n})[0])
                work[kernel.name, n] = weight * n
                self._shapes[kernel.name, n] = self._shape(kernel)
        self._seconds = {key: SECONDS * each / sum(work.values()) for key, each in work.items()}

    def _shape(self, kernel: Kernel) -> Counts:
        """A short run's histogram, with a fringe for the cells that a long one also reaches."""
        histogram = self._cpu.count(kernel, 1, 0, SAMPLED) * (REPLICATES // SAMPLED)
        grid = histogram[: ShiftScaleCells.size - 1].reshape(ShiftScaleCells.rows, -1)
        grid += maximum_filter(grid > 0, size=FRINGE)
        return Counts.from_dense(histogram)

    def prepare(self, kernel: Kernel) -> None:
        """As if it were compiled already."""

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        if start > REPLICATES:  # the check at first use
            return self._cpu.count(kernel, seed, start, stop)
        seconds = self._seconds[kernel.name, kernel.n] * (stop - start) / REPLICATES
        end, shape = time.perf_counter() + seconds, self._shapes[kernel.name, kernel.n]
        histogram = np.zeros(kernel.histogram_size, np.int64)
        histogram[shape.cells] = np.ceil(shape.counts * (stop - start) / REPLICATES)
        time.sleep(max(0, end - time.perf_counter()))
        self.busy += seconds
        return histogram


def _busy_share() -> None:
    card = _StandInCard()
    job = partial(quantab.generate, ["robust_ta", "robust_tb"], n=SIZES, replicates=REPLICATES)
    lines = [["the paper's job on a stand-in card", "seconds", "busy"]]
    for number in (1, 2, 3):
        card.busy = 0
        with TemporaryDirectory() as out, patch.object(run, "open_backends", lambda *_: [card]):
            seconds = seconds_of(partial(job, out=out, progress=False))
        lines.append([f"run {number}", f"{seconds:.2f}", f"{card.busy / seconds:.0%}"])
    show(lines)

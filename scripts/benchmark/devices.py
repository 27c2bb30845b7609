"""The benchmark's part for the scheduler. Its devices are stand-ins that sleep: none is a GPU."""

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

import numpy as np

from quantab.engine.goal import Goal
from quantab.engine.jobs import Evaluator, Job
from quantab.engine.scheduling import worker
from quantab.engine.scheduling.cluster import cluster_pool
from quantab.engine.scheduling.pools import Pool, SharedBackends, local_pool
from quantab.engine.scheduling.scheduler import Scheduler
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Recipe
from scripts.benchmark.stand_in_card import busy_share
from scripts.benchmark.timing import seconds_of, show

RATE = 1e7  # replicates a second, of the faster sleeper
SECONDS = 5  # of each run, at best
LOCAL = "127.0.0.1"


def devices() -> None:
    """The scheduler, with stand-in devices that only sleep. No figure here is a GPU's."""
    ratios = 1, 3, 30, 100
    pools: dict[str, Any] = {"threads": local_pool}
    if find_spec("distributed"):
        pools["Dask"] = _on_dask
    lines = [["share of the combined rate", *(f"1:{ratio}" for ratio in ratios)]]
    for name, pool_of in pools.items():
        shares = []
        for ratio in ratios:
            with pool_of([_Sleeper(RATE), _Sleeper(RATE / ratio)]) as pool:
                goal = Goal(int(SECONDS * RATE * (1 + 1 / ratio)))
                job = _sleeping_job(goal)
                finished = Scheduler(pool, None, lambda job, share: None).run([job])
                shares.append(SECONDS / seconds_of(partial(list, finished)))
        lines.append([name, *(f"{share:.0%}" for share in shares)])
    show(lines)
    busy_share()


@dataclass(eq=False)
class _Sleeper:
    rate: float
    name, variant, on_device, wave = "stand-in", "", False, 1

    def seconds_queued(self) -> float:
        return 0


class _Sleep(Evaluator):
    def count(self, backend: Any, reducers: object, seed: int, span: range) -> Counts:
        time.sleep(len(span) / backend.rate)
        return Counts(np.array([0]), np.array([len(span)]))

    def prepare(self, backend: object, reducers: object) -> None:
        """It has no kernel to build."""


def _sleeping_job(goal: Goal) -> Job:
    return Job(
        recipe=Recipe("sleep", {"n": 10}, "plain", 1),
        n=10,
        revision="",
        goal=goal,
        evaluator=_Sleep(),
        outputs=[],
        answer=lambda *_: {},
    )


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

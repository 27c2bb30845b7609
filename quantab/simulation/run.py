"""Carries out a request: simulates it or works it out, and writes the tables."""

import sys
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from tqdm import tqdm

from gpu_sim.kernel import BackendError
from quantab.errors import QuantabError, warn
from quantab.quantiles.levels import exact_rows
from quantab.simulation.backends import cpu_backends, open_backends, thread_count
from quantab.simulation.built_in import built_in_job
from quantab.simulation.goal import worst_error
from quantab.simulation.jobs import Job, Recipe
from quantab.simulation.request import Order, Request
from quantab.simulation.scheduling.cluster import cluster_pool
from quantab.simulation.scheduling.pools import Pool, local_pool
from quantab.simulation.scheduling.scheduler import Scheduler, labelled
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import Statistic, describe
from quantab.store.folder import Folder
from quantab.store.table import in_order

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_BETWEEN_WRITES = 30


class _Distribution(NamedTuple):
    statistic: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Machine:
    backend: str = "auto"
    threads: int | None = None
    devices: Sequence[int] | None = None
    scheduler: "str | Client | None" = None

    def pool(self, built_in: bool) -> AbstractContextManager[Pool]:
        if self.scheduler is None:
            return local_pool(open_backends(self.backend, self.threads, self.devices, built_in))
        for name, value in {"threads": self.threads, "devices": self.devices}.items():
            if value is not None:
                raise QuantabError(f"{name} does not apply with a scheduler: set it on the workers")
        return cluster_pool(self.scheduler, self.backend)

    def pool_for_unfused(self, pool: Pool) -> AbstractContextManager[Pool]:
        """The CPU's, if `auto` chose a GPU, where one thread would draw and count every sample."""
        chosen_freely = self.backend == "auto" and self.devices is None and self.scheduler is None
        if chosen_freely and pool.backend == "cuda":
            return local_pool(cpu_backends(self.threads))
        return nullcontext(pool)


def run(
    request: Request, machine: Machine, folder: Folder | None, progress: bool = False
) -> dict[str, pd.DataFrame]:
    """The rows made, by statistic. With no folder, nothing is written."""
    statistics = {order.statistic.name: order.statistic for order in request.orders}
    if folder:
        for order in request.orders:
            folder.check(order.statistic, order.settings, order.method, request.goal.replicates)
    made: dict[str, list[pd.DataFrame]] = {name: [] for name in statistics}
    written = dict.fromkeys(statistics, 0)

    def write() -> None:
        for name, frames in made.items():
            if folder and len(frames) > written[name]:
                folder.add(statistics[name], pd.concat(frames[written[name] :]))
                written[name] = len(frames)

    written_at = monotonic()
    try:
        with closing(_rows(request, machine, folder, progress)) as rows:
            for name, frame in rows:
                made[name].append(frame)
                if monotonic() - written_at > _SECONDS_BETWEEN_WRITES:
                    write()
                    written_at = monotonic()
    except BackendError as error:
        raise QuantabError(str(error)) from error
    write()
    return {name: in_order(pd.concat(made[name]), each.keys) for name, each in statistics.items()}


def _rows(
    request: Request, machine: Machine, folder: Folder | None, progress: bool
) -> Generator[_Distribution, None, None]:
    """Exact laws are begun first, so that the CPU works them out while a GPU simulates."""
    with ExitStack() as stack:
        exact = []
        for order in request.orders:
            if order.method == "exact":
                # A large discrete law takes much memory, so those go one at a time.
                threads = thread_count(machine.threads) if order.statistic.exact_tail else 1
                workers = ThreadPoolExecutor(threads)
                stack.callback(workers.shutdown, wait=False, cancel_futures=True)
                rows_of = partial(_exact_rows, order.statistic)
                exact.append((order, workers.map(rows_of, order.settings)))
        yield from _simulated_rows(request, machine, folder, progress)
        made = {"replicates": 0, "seed": 0, "method": "exact", "backend": "numpy"}
        for order, found in exact:
            name = order.statistic.name
            # On a terminal only, and once it is clear that there will be a wait.
            shown = tqdm(order.settings, name, leave=False, delay=2, disable=not progress or None)
            for setting, rows in zip(shown, found, strict=True):
                yield _Distribution(name, labelled(rows, setting, **made))


def _simulated_rows(
    request: Request, machine: Machine, folder: Folder | None, progress: bool
) -> Iterator[_Distribution]:
    if simulated := [order for order in request.orders if order.method != "exact"]:
        with machine.pool(not request.custom) as pool, machine.pool_for_unfused(pool) as cpu:
            if request.custom:
                from quantab.simulation.own.placing import users_jobs  # it loads the compiler

                jobs = users_jobs(request, request.custom, pool, cpu, folder)
            else:
                jobs = {pool: _kernel_jobs(simulated, request.seed)}
            for place, share in jobs.items():
                yield from _simulate(
                    request, share, place, folder.path if folder else None, progress
                )


def _exact_rows(statistic: Statistic, setting: Setting) -> pd.DataFrame:
    if statistic.exact_tail:
        return exact_rows(statistic.exact_tail(**setting).inverse)
    assert statistic.exact
    return statistic.exact(**setting)


def _kernel_jobs(orders: list[Order], seed: int) -> list[Job]:
    families: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        families[order.statistic.family or order.statistic.name].append(order)
    jobs: list[Job] = []
    for family, members in families.items():
        names = tuple(member.statistic.name for member in members)
        for setting in members[0].settings:
            jobs.append(built_in_job(Recipe(family, setting, members[0].method, seed), names))
    return jobs


def _simulate(
    request: Request, jobs: list[Job], pool: Pool, out: Path | None, progress: bool
) -> Iterator[_Distribution]:
    goal, capped = request.goal, []
    bar = tqdm(
        total=sum(job.cost for job in jobs),
        bar_format="{percentage:3.0f}%|{bar:24}| {elapsed}<{remaining} {desc}",
        mininterval=0.2 if sys.stderr.isatty() else 15,
        miniters=0,
        smoothing=0.05,
        disable=not progress,
        leave=not sys.stderr.isatty(),
    )

    def report(job: Job, share: float) -> None:
        bar.set_description_str(f"{job.recipe} on {pool.backend}", refresh=False)
        bar.update(min(share * job.cost, bar.total - bar.n))

    with bar, closing(Scheduler(pool, goal, out, report).run(jobs)) as finished:
        for job, rows in finished:
            for name, frame in rows.items():
                if goal.std_error and (worst := worst_error(name, frame)) > goal.std_error:
                    capped.append(f"{describe(name, job.recipe.setting)} at {worst:.2g}")
                yield _Distribution(name, frame)
    if capped:
        warn(
            f"the cap of {goal.replicates:,} replicates came before a standard error of "
            f"{goal.std_error:g} for {', '.join(capped)}"
        )

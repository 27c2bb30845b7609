"""Carries out a request: simulates it or works it out, and writes the tables."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd
from tqdm import tqdm

from gpu_sim.kernel import BackendError
from quantab.engine.backends import cpu_backends, open_backends, thread_count
from quantab.engine.goal import Goal, worst_error
from quantab.engine.jobs import Job, Recipe
from quantab.engine.progress_bar import ProgressBar
from quantab.engine.scheduling.cluster import cluster_pool
from quantab.engine.scheduling.pools import Pool, local_pool
from quantab.engine.scheduling.scheduler import Scheduler, labelled
from quantab.errors import QuantabError, warn
from quantab.quantiles.levels import exact_rows
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import Statistic, describe
from quantab.store.folder import Folder
from quantab.store.table import in_order
from quantab.tabulate.built_in import built_in_job
from quantab.tabulate.request import Order, Request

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
    if not (simulated := [order for order in request.orders if order.method != "exact"]):
        return
    goal, out, capped = request.goal, folder.path if folder else None, []
    with machine.pool(not request.custom) as pool, machine.pool_for_unfused(pool) as cpu:
        shares: list[tuple[Pool, Iterable[Job]]]
        if custom := request.custom:
            from quantab.engine.placing import users_jobs  # it loads the compiler

            shares = _by_pool(users_jobs(request, custom, pool, cpu, folder), pool, cpu)
            costs = {
                describe(custom.name, each): custom.at(each).samples.n for each in custom.settings
            }
        else:
            shares = [(pool, jobs := _kernel_jobs(simulated, request.seed))]
            costs = {str(job.recipe): job.cost for job in jobs}
        with closing(ProgressBar(costs, progress)) as bar:
            for place, share in shares:
                scheduler = Scheduler(place, goal, out, partial(bar.report, place.backend))
                with closing(scheduler.run(share)) as finished:
                    for job, rows in finished:
                        for name, frame in rows.items():
                            capped += _short_of_goal(goal, name, job.recipe.setting, frame)
                            yield _Distribution(name, frame)
    if capped:
        warn(
            f"the cap of {goal.replicates:,} replicates came before a standard error of "
            f"{goal.std_error:g} for {', '.join(capped)}"
        )


def _by_pool(
    placed: Iterable[tuple[Job, Pool]], pool: Pool, cpu: Pool
) -> list[tuple[Pool, Iterable[Job]]]:
    """The first pool's jobs as they come. By their end, any for the CPU are known too."""
    for_later: list[Job] = []

    def for_now() -> Iterator[Job]:
        for job, place in placed:
            if place is pool:
                yield job
            else:
                for_later.append(job)

    return [(pool, for_now()), (cpu, for_later)]


def _short_of_goal(goal: Goal, name: str, setting: Setting, rows: pd.DataFrame) -> list[str]:
    if goal.std_error and (worst := worst_error(name, rows)) > goal.std_error:
        return [f"{describe(name, setting)} at {worst:.2g}"]
    return []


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

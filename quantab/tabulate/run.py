"""Carries out a request: simulates it or works it out, and writes the tables."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import NamedTuple

import pandas as pd
from tqdm import tqdm

from quantab.engine.backends import thread_count
from quantab.engine.jobs import Job
from quantab.engine.machine import Machine
from quantab.engine.progress_bar import ProgressBar
from quantab.engine.scheduling.pools import Pool
from quantab.errors import warn
from quantab.quantiles.levels import exact_rows
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import Statistic, describe
from quantab.store.checkpoints import Checkpoints, Recipe
from quantab.store.folder import Folder
from quantab.store.table import MOMENTS, STAMP, in_order
from quantab.tabulate.built_in import built_in_job
from quantab.tabulate.further_levels import further_levels_in, report_reach
from quantab.tabulate.request import Order, Request
from quantab.tabulate.rows import worst_error

_SECONDS_BETWEEN_WRITES = 30
_EXACT_THREADS = 2  # more only wait for Python's lock, and keep a GPU's feeders from it
_MOST_NAMED = 10


class _Distribution(NamedTuple):
    statistic: str
    rows: pd.DataFrame
    # The other columns: which distribution it is, and how to make it again. None if it is stored.
    labels: Setting | None


def run(
    request: Request, machine: Machine, folder: Folder | None, progress: bool = False
) -> dict[str, pd.DataFrame]:
    """The rows made, by statistic. With no folder, nothing is written."""
    statistics = {order.statistic.name: order.statistic for order in request.orders}
    if folder:
        for order in request.orders:
            folder.check(order.statistic, order.settings, order.method, request.goal.replicates)
        stored = filter(None, map(folder.read, statistics))
        earlier = tuple(p for each in stored for p in further_levels_in(each.rows))
        request = replace(request, earlier=earlier)
    made: dict[str, list[_Distribution]] = {name: [] for name in statistics}
    frames: dict[str, list[pd.DataFrame]] = {name: [] for name in statistics}

    def write() -> None:
        for name, found in made.items():
            if found:
                frames[name].append(_labelled(found))
                found.clear()
                if folder:
                    folder.add(statistics[name], frames[name][-1])

    written_at = monotonic()
    with closing(_rows(request, machine, folder, progress)) as distributions:
        for each in distributions:
            if each.labels is None:
                frames[each.statistic].append(each.rows)
                continue
            made[each.statistic].append(each)
            if monotonic() - written_at > _SECONDS_BETWEEN_WRITES:
                write()
                written_at = monotonic()
    write()
    tables = {
        name: in_order(
            pd.concat(frames[name]).drop(columns=[*MOMENTS, STAMP], errors="ignore"), each.keys
        )
        for name, each in statistics.items()
    }
    for name, rows in tables.items():
        report_reach(statistics[name], rows, request.levels)
    return tables


def _labelled(found: list[_Distribution]) -> pd.DataFrame:
    labels = pd.DataFrame([each.labels for each in found])
    labels = labels.loc[labels.index.repeat([len(each.rows) for each in found])]
    rows = pd.concat([each.rows for each in found], ignore_index=True)
    return pd.concat([rows, labels.reset_index(drop=True)], axis=1)


def _rows(
    request: Request, machine: Machine, folder: Folder | None, progress: bool
) -> Generator[_Distribution, None, None]:
    """Exact laws are begun first, so that the CPU works them out while a GPU simulates."""
    with ExitStack() as stack:
        exact = []
        for order in request.orders:
            if order.method == "exact":
                # A large discrete law takes much memory, so those go one at a time.
                threads = _EXACT_THREADS if order.statistic.exact_tail else 1
                workers = ThreadPoolExecutor(min(threads, thread_count(machine.threads)))
                stack.callback(workers.shutdown, wait=False, cancel_futures=True)
                rows_of = partial(_exact_rows, order.statistic, request.further)
                exact.append((order, workers.map(rows_of, order.settings)))
        yield from _simulated_rows(request, machine, folder, progress)
        made = {"replicates": 0, "seed": 0, "method": "exact", "backend": "numpy"}
        for order, found in exact:
            name = order.statistic.name
            # On a terminal only, and once it is clear that there will be a wait.
            shown = tqdm(order.settings, name, leave=False, delay=2, disable=not progress or None)
            for setting, rows in zip(shown, found, strict=True):
                yield _Distribution(name, rows, setting | made)


def _simulated_rows(
    request: Request, machine: Machine, folder: Folder | None, progress: bool
) -> Iterator[_Distribution]:
    if not (simulated := [order for order in request.orders if order.method != "exact"]):
        return
    goal, capped = request.goal, []
    checkpoints = Checkpoints(folder.path) if folder else None
    with machine.engine(checkpoints, ProgressBar(progress), not request.custom) as engine:
        placed: Iterable[tuple[Job, Pool]]
        if request.custom:
            from quantab.tabulate.own import users_work  # it loads the compiler

            placed, stored, stamps = users_work(request, request.custom, engine, folder)
            yield from (_Distribution(name, rows, None) for name, rows in stored.items())
        else:
            placed = [(job, engine.pool) for job in _kernel_jobs(simulated, request)]
            engine.bar.expect(sum(job.cost for job, _ in placed))
        with closing(engine.run(placed)) as finished:
            for job, answers, replicates, backend in finished:
                recipe = job.recipe
                made = {"replicates": replicates, "seed": recipe.seed, "method": recipe.method}
                made |= {"backend": backend} | ({"fused": job.is_fused} if request.custom else {})
                for output, rows in answers.items():
                    name, setting = _table_of(output, recipe.setting, request)
                    capped += (short := _short_of_goal(request, name, setting, rows))
                    moments, rows.attrs = rows.attrs, {}
                    if moments:  # a run that warns is made again, so that it warns again
                        is_quiet = not (moments.pop("failed") or short) and job.is_fused
                        moments[STAMP] = stamps.get(str(recipe.setting), "") * is_quiet
                    yield _Distribution(name, rows, setting | made | moments)
    if capped:
        warn(
            f"the cap of {goal.replicates:,} replicates was reached before the standard error fell "
            f"to {goal.std_error:g} for {', '.join(capped[:_MOST_NAMED])}"
            + f" and {len(capped) - _MOST_NAMED:,} more"
            * (len(capped) > _MOST_NAMED)
        )


def _table_of(output: str, setting: Setting, request: Request) -> tuple[str, Setting]:
    """The name of the table that an output goes in, and its setting there."""
    if not (custom := request.custom) or not custom.along:
        return output, setting
    _, _, name, place = custom.at(setting).entries[output]
    return name, setting if place is None else setting | {custom.along: place}


def _short_of_goal(request: Request, name: str, setting: Setting, rows: pd.DataFrame) -> list[str]:
    wanted = request.goal.std_error
    if wanted and (worst := worst_error(name, rows, request.levels)) > wanted:
        return [f"{describe(name, setting)} at {worst:.2g}"]
    return []


def _exact_rows(statistic: Statistic, levels: tuple[float, ...], setting: Setting) -> pd.DataFrame:
    if statistic.exact_tail:
        return exact_rows(statistic.exact_tail(**setting).inverse, levels)
    assert statistic.exact
    return statistic.exact(**setting)


def _kernel_jobs(orders: list[Order], request: Request) -> list[Job]:
    families: dict[str, list[Order]] = defaultdict(list)
    for order in orders:
        families[order.statistic.family or order.statistic.name].append(order)
    jobs: list[Job] = []
    for family, members in families.items():
        names = tuple(member.statistic.name for member in members)
        for setting in members[0].settings:
            recipe = Recipe(family, setting, members[0].method, request.seed)
            jobs.append(built_in_job(recipe, names, request.goal, request.further))
    return jobs

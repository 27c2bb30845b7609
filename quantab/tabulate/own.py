"""The jobs of a user's statistic: one for each setting of its grid."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.backend import NumpyBackend
from quantab.engine.backends import Backend
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job
from quantab.engine.machine import Engine
from quantab.engine.scheduling.pools import Pool
from quantab.engine.tasks import Task
from quantab.model.model import Model, block_rows
from quantab.model.statistic import UserStatistic
from quantab.store.checkpoints import Recipe
from quantab.store.folder import Folder
from quantab.store.table import Probe
from quantab.tabulate.finished import finished_rows, stamps_of
from quantab.tabulate.request import Request
from quantab.tabulate.rows import Quantiles

_FEW_ROWS = 32  # on which a function of one sample is probed


class Work(NamedTuple):
    jobs: Iterable[tuple[Job, Pool]]
    finished: dict[str, pd.DataFrame]  # by table: the rows that need no job
    stamps: dict[str, str]  # by the text of a setting


def users_work(
    request: Request, statistic: UserStatistic, engine: Engine, folder: Folder | None
) -> Work:
    placing, tables, is_changed = engine.placing(statistic.fused), {}, False
    if folder:
        probes = {}
        for order in request.orders:
            name = order.statistic.name
            stored = tables[name] = folder.read(name)
            earlier = [stored.probe] if stored and stored.probe else []
            new = Probe([], order.settings[0], None if statistic.vectorized else _FEW_ROWS)
            if probe := _probe(statistic, name, [*earlier, new], engine):
                probes[name] = probe
        folder.version = replace(statistic.version, probes=probes, recognised=placing.recognised)
        is_changed = any(each and not folder.is_current(each) for each in tables.values())
    recipes = [Recipe(statistic.name, each, "plain", request.seed) for each in statistic.settings]
    tasks = [
        table_task(statistic.at(r.setting), r, request.goal, is_changed, request.further)
        for r in recipes
    ]
    is_stamped = folder and statistic.fused is not False and not statistic.along
    stamps = stamps_of(tasks, engine.pool.runner, request) if is_stamped else {}
    done, finished = finished_rows({} if is_changed else tables, stamps, statistic.entry.keys)
    tasks = [each for each in tasks if each not in done]
    engine.bar.expect(sum(task.cost for task in tasks))
    by_setting = {str(task.recipe.setting): stamp for stamp, task in stamps.items()}
    return Work(placing.jobs(tasks), finished, by_setting)


def table_task(
    model: Model,
    recipe: Recipe,
    goal: Goal,
    is_changed: bool = False,
    levels: tuple[float, ...] = (),
) -> Task:
    return Task(model, Quantiles(recipe.setting, levels), recipe, goal, str(recipe), is_changed)


def _probe(statistic: UserStatistic, table: str, like: list[Probe], engine: Engine) -> Probe | None:
    """Like the first of those that the function takes. If it takes none, its job will say why."""
    for _, setting, rows in like:
        with suppress(Exception):
            return Probe(_probed(NumpyBackend(), statistic.at(setting), table, rows), setting, rows)
        with suppress(Exception):  # it may need a GPU's arrays, or a worker's files
            values = engine.pool.submit(_probed, statistic.at(setting), table, rows)()
            return Probe(values, setting, rows)
    return None


def _probed(backend: Backend, model: Model, table: str, rows: int | None) -> list[float]:
    """Summarises its values on fixed samples, so that a later run can tell if it has changed."""
    rows = rows or block_rows(model.samples.sizes[0])
    is_its = [each.name == table for each in model.entries.values()]
    values = model.values(1, 0, rows, backend.apply)[is_its]
    values = values[np.isfinite(values)]
    return [*np.quantile(values, np.linspace(0, 1, 9)).tolist(), float(values.mean())]

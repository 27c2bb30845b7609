"""Chooses, for each cell of its grid, whether a user's statistic runs fused, and where."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from cpu_fallback.backend import NumpyBackend
from gpu_sim.kernel import BackendError
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.state import ACROSS_REPLICATES
from quantab.engine.fused.pilot import continuing, fused_job
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job, Recipe
from quantab.engine.released import RELEASED, has_counts_of, in_released_bins
from quantab.engine.scheduling.pools import Pool
from quantab.errors import QuantabError, log
from quantab.model.instance import (
    Instance,
    probed,
    refuse_mixing,
    refuse_rare_mixing,
    unfused_job,
)
from quantab.model.statistic import UserStatistic
from quantab.statistics.parameters import Setting
from quantab.store.checkpoints import Checkpoint, any_unfused
from quantab.store.folder import Folder
from quantab.store.table import Probe
from quantab.tabulate.request import Request

_RESUMED = "a checkpoint that began unfused, which fused=True would pass over"


class _Placed(NamedTuple):
    job: Job
    pool: Pool


def users_jobs(
    request: Request, statistic: UserStatistic, pool: Pool, cpu: Pool, folder: Folder | None
) -> Iterator[_Placed]:
    """Each job with its pool, as soon as its pilot has ended. Unfused jobs come last.

    `cpu` is for unfused jobs, and may be `pool` itself.
    """
    probes: dict[str, Probe] = {}
    for each in _placed(request, statistic, pool, cpu, folder):
        if folder:
            for name in (output.name for output in each.job.outputs if output.name not in probes):
                probes = probes | {name: _probe(statistic, name, folder, each)}
                folder.version = replace(statistic.version, probes=probes)
            each = each._replace(job=_carrying_on(*each, folder, request.goal))
        yield each


def _placed(
    request: Request, statistic: UserStatistic, pool: Pool, cpu: Pool, folder: Folder | None
) -> Iterator[_Placed]:
    recipes = [Recipe(statistic.name, each, "plain", request.seed) for each in statistic.settings]
    resumed = [_resumed(statistic, each, request.goal, [cpu, pool], folder) for each in recipes]
    outcomes: Iterable[_Placed | str | None] = [None] * len(recipes)
    if statistic.fused is not False:
        outcomes = _fused_or_why_not(statistic, recipes, resumed, request.goal, pool, cpu)
    unfused, refused = list[_Placed](), {}
    for recipe, outcome, begun in zip(recipes, outcomes, resumed, strict=True):
        if isinstance(outcome, _Placed):
            yield outcome
            continue
        if outcome and statistic.fused:
            cpu.submit(refuse_mixing, statistic.at(recipe.setting), statistic.name)()
            raise QuantabError(f"{recipe} cannot be fused, because of {outcome}")
        if outcome:
            refused[str(recipe)] = outcome
        instance = statistic.at(recipe.setting)
        unfused.append(begun or _unfused(instance, recipe, pool, cpu))
        if outcome and ACROSS_REPLICATES in outcome:
            unfused[-1].pool.submit(refuse_rare_mixing, instance, statistic.name)()
    if refused:  # not sooner, since the function's own errors are more to the point
        label, why = next(iter(refused.items()))
        if len(refused) == len(recipes):
            label = statistic.name
        elif len(refused) > 1:
            label += f", like {len(refused) - 1} more,"
        log.warning("%s runs unfused, and more slowly, because of %s", label, why)
    if cpu is not pool and any(each.pool is cpu for each in unfused):
        log.warning(
            "%s runs on the CPU's threads where it is unfused: "
            "ask for the cuda back end to use the GPU",
            statistic.name,
        )
    yield from unfused


def _carrying_on(job: Job, pool: Pool, folder: Folder, goal: Goal) -> Job:
    """The job, told of a fused checkpoint that another kernel made of the same function."""
    checkpoint = Checkpoint(folder.path, job, pool.backend, pool.variant)
    if not job.flavour or not (stored := checkpoint.stored(goal.replicates)):
        return job
    if not stored.identity["revision"].startswith(RELEASED):
        return continuing(job, stored.identity)
    if folder.is_of_another_version(job.outputs[0].name):
        return job
    as_released = pool.submit(in_released_bins, job)()
    is_ours = pool.submit(has_counts_of, as_released, stored.progress)()
    return replace(as_released, recognised=stored.identity) if is_ours else job


def _resumed(
    statistic: UserStatistic, recipe: Recipe, goal: Goal, pools: list[Pool], folder: Folder | None
) -> _Placed | None:
    """The unfused job that has a checkpoint from one of those pools."""
    if statistic.fused or not folder:
        return None
    instance = statistic.at(recipe.setting)
    for pool in dict.fromkeys(pools):
        if any_unfused(folder.path, recipe, instance.samples.n, pool.backend):
            with suppress(Exception):  # the function may have changed, and not suit these arrays
                job = pool.submit(unfused_job, instance, recipe)()
                checkpoint = Checkpoint(folder.path, job, pool.backend, pool.variant)
                if checkpoint.would_resume(goal.replicates):
                    return _Placed(job, pool)
    return None


def _unfused(instance: Instance, recipe: Recipe, pool: Pool, cpu: Pool) -> _Placed:
    try:
        return _Placed(cpu.submit(unfused_job, instance, recipe)(), cpu)
    except Exception:
        if pool is not cpu:
            with suppress(Exception):  # it may be written for CuPy's arrays alone
                return _Placed(pool.submit(unfused_job, instance, recipe)(), pool)
        raise


def _fused_or_why_not(
    statistic: UserStatistic,
    recipes: list[Recipe],
    resumed: list[_Placed | None],
    goal: Goal,
    pool: Pool,
    cpu: Pool,
) -> Iterator[_Placed | str]:
    def start(place: Pool, recipe: Recipe) -> Callable[[], Job]:
        return place.submit(fused_job, statistic.at(recipe.setting), recipe, goal)

    def outcome(place: Pool, recipe: Recipe, wait: Callable[[], Job]) -> _Placed | str:
        try:
            return _Placed(wait(), place)
        except Unfusable as why:
            return str(why)
        except BackendError as why:
            if cpu.backend == "cuda":  # it was asked for, and has no card left
                raise
            if place is cpu:
                return f"the back end: {why}"
            log.warning("%s runs on the CPU's threads, because %s", recipe, why)
            return outcome(cpu, recipe, start(cpu, recipe))

    waits = [None if begun else start(pool, r) for r, begun in zip(recipes, resumed, strict=True)]
    pairs = zip(recipes, waits, strict=True)
    return (outcome(pool, recipe, wait) if wait else _RESUMED for recipe, wait in pairs)


def _probe(statistic: UserStatistic, table: str, folder: Folder, first: _Placed) -> Probe:
    """Tries the function as it was tried for the folder's table, or else as this job runs it."""

    def at(n: int, setting: Setting) -> Probe:
        """With no setting, every sample has n values."""
        instance = statistic.at(setting or dict.fromkeys(statistic.grid.sizes, n))
        if first.job.flavour:  # a fused function may not suit a GPU's arrays
            return Probe(n, probed(NumpyBackend(), instance, table), setting)
        return Probe(n, first.pool.submit(probed, instance, table)(), setting)

    if stored := folder.probe(table):
        with suppress(Exception):  # this run was not asked for that
            return at(stored.n, stored.setting)
    setting = first.job.recipe.setting
    if list(setting) in (["n"], ["n1", "n2"]):  # as 0.2.0 does, which may read this table
        with suppress(Exception):
            return at(max(setting.values()), {})
    return at(0, setting)

"""Makes jobs of tasks: chooses whether each runs fused, and where, and finds its checkpoint."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from gpu_sim.kernel import BackendError
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.state import ACROSS_REPLICATES
from quantab.engine.fused.pilot import FunctionAtFault, fused_job
from quantab.engine.jobs import Job
from quantab.engine.resuming import carried_on
from quantab.engine.scheduling.pools import Pool
from quantab.engine.tasks import Task
from quantab.engine.unfused import refuse_mixing, refuse_rare_mixing, unfused_job
from quantab.errors import QuantabError, log
from quantab.store.checkpoints import Checkpoints, Identity

_RESUMED = "a checkpoint from an uncompiled run (fused=True would ignore it)"


class Placed(NamedTuple):
    job: Job
    pool: Pool


class _Refused(NamedTuple):
    task: Task
    why: str = ""  # none if it was not to be fused
    begun: Placed | None = None


@dataclass
class Placing:
    """Attributes:
    cpu: For unfused jobs; it may be `pool` itself.
    fused: None to fuse what can be fused.
    recognised: The revisions of the checkpoints that proved to be of today's functions.
    """

    pool: Pool
    cpu: Pool
    checkpoints: Checkpoints | None
    fused: bool | None
    recognised: list[str] = field(default_factory=list)
    _has_said: set[str] = field(default_factory=set)

    def jobs(self, tasks: Sequence[Task]) -> Iterator[Placed]:
        """Each with its pool, as soon as its pilot has ended. Unfused jobs come last."""
        refused, unfused = list[_Refused](), []
        for outcome in (each for wait in list(map(self._start, tasks)) for each in wait):
            if isinstance(outcome, Placed):
                yield outcome
                continue
            task, why, begun = outcome
            if why and self.fused:
                self.cpu.submit(refuse_mixing, task.model)()
                raise QuantabError(f"{task} cannot be compiled, because of {why}")
            refused += [outcome] * bool(why)
            unfused.append(begun or self._unfused(task))
            if ACROSS_REPLICATES in why:
                unfused[-1].pool.submit(refuse_rare_mixing, task.model)()
        if refused:  # not sooner, since the function's own errors are more to the point
            label, *others = dict.fromkeys(str(each.task) for each in refused)
            names = {each.task.model.name for each in refused}
            if len(refused) == len(tasks) and names == {tasks[0].model.name}:
                label = tasks[0].model.name
            elif others:
                label += f", like {len(others)} more,"
            self._say_once(
                "%s runs uncompiled, and more slowly, because of %s", label, refused[0].why
            )
        if self.cpu is not self.pool and (on_cpu := [job for job, at in unfused if at is self.cpu]):
            self._say_once(
                "%s runs on the CPU wherever it is not compiled: to use the GPU, give "
                "backend='cuda' (--backend cuda)",
                on_cpu[0].recipe.name,
            )
        yield from unfused

    def _say_once(self, message: str, *parts: str) -> None:
        if message not in self._has_said:
            self._has_said.add(message)
            log.warning(message, *parts)

    def _start(self, task: Task) -> Iterator[Placed | _Refused]:
        """Its pilot begins at once, and is waited for when the outcomes are read."""
        if begun := self._begun_unfused(task):
            return iter([_Refused(task, _RESUMED * (self.fused is None), begun)])
        if self.fused is False:
            return iter([_Refused(task)])
        return self._outcomes(task, self.pool, self.pool.submit(fused_job, task))

    def _outcomes(
        self, task: Task, pool: Pool, wait: Callable[[], Job]
    ) -> Iterator[Placed | _Refused]:
        try:
            job = wait()
        except Unfusable as why:
            if isinstance(why, FunctionAtFault) and (size := len(task.model.functions)) > 1:
                yield from self._start(task.only([k for k in range(size) if k != why.args[1]]))
                task = task.only([why.args[1]])
            yield _Refused(task, str(why))
        except BackendError as why:
            if self.cpu.backend == "cuda":  # it was asked for, and has no card left
                raise
            if pool is self.cpu:
                yield _Refused(task, f"the back end: {why}")
                return
            log.warning("%s runs on the CPU's threads, because %s", task, why)
            yield from self._outcomes(task, self.cpu, self.cpu.submit(fused_job, task))
        else:
            yield self._resuming(task, job, pool)

    def _unfused(self, task: Task) -> Placed:
        try:
            return self._unfused_on(self.cpu, task)
        except Exception:
            if self.pool is not self.cpu:
                with suppress(Exception):  # it may be written for CuPy's arrays alone
                    return self._unfused_on(self.pool, task)
            raise

    def _unfused_on(self, pool: Pool, task: Task) -> Placed:
        cores = len(pool.slots) if pool.slots_are_alike and pool.backend != "cuda" else 1
        return self._resuming(task, pool.submit(unfused_job, task, cores)(), pool)

    def _begun_unfused(self, task: Task) -> Placed | None:
        if self.fused or not self.checkpoints:
            return None
        identity = Identity(recipe=task.recipe, n=task.model.samples.n, revision="")
        for pool in dict.fromkeys([self.cpu, self.pool]):
            if self.checkpoints.has(identity, pool.runner):
                with suppress(Exception):  # a changed function may not suit these arrays
                    placed = self._unfused_on(pool, task)
                    checkpoint = self.checkpoints.of(placed.job, pool.runner)
                    if checkpoint.would_resume(task.goal.replicates):
                        return placed
        return None

    def _resuming(self, task: Task, job: Job, pool: Pool) -> Placed:
        """Makes a checkpoint of the same function the job's own, though another pilot began it."""
        if self.checkpoints and self.checkpoints.has(job, pool.runner):
            checkpoint = self.checkpoints.of(job, pool.runner)
            stored = checkpoint.of_another(task.goal.replicates)
            if stored and (found := pool.submit(carried_on, task, job, stored)()):
                job, progress = found
                self.checkpoints.of(job, pool.runner).take_over(
                    stored, progress, task.goal.replicates
                )
                self.recognised.append(stored.identity["revision"])
        return Placed(job, pool)

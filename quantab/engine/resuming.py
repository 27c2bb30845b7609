"""Tells whether a checkpoint is of the same function, when its identity is not quite the job's.

A run is identified by its recipe, its function's fingerprint and the version of the streams. Its
evidence shows a change that a fingerprint cannot see, as in a file that the function reads:

- `digest` is that of the kernel, or of the pilot's values if there is none;
- `maker` is all else that decides that digest, such as the compiler's text;
- `witnesses` are the function's values at a few replicates, for when the maker has changed;
- `reducers` are those of the counts, which another pilot might lay out a little differently.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quantab.engine.backends import Backend
from quantab.engine.jobs import Job
from quantab.engine.reducers.base import from_json
from quantab.engine.tasks import Task
from quantab.quantiles.counts import Counts
from quantab.store import migrations
from quantab.store.checkpoints import Contents, Progress
from quantab.store.fingerprint import PYTHON

_ROUNDING = 1e-6  # of the witnesses' size: float64 differs between machines and libraries


def carried_on(
    backend: Backend, task: Task, job: Job, stored: Contents
) -> tuple[Job, Progress] | None:
    """The job with the checkpoint's own reducers, and its progress; None for another function's."""
    if "evidence" not in stored.identity:
        found = migrations.checkpoint(stored, _Rerun(backend, task, job), not task.is_changed)
        return found and (_with_reducers(job, found[0]), found[1])
    if not _is_same_function(backend, job, stored.identity):
        return None
    return _with_reducers(job, stored.identity["evidence"]["reducers"]), stored.progress


def _with_reducers(job: Job, stored: list[list[dict[str, Any]]]) -> Job:
    return replace(job, reducers=from_json(stored), evidence=job.evidence | {"reducers": stored})


def _is_same_function(backend: Backend, job: Job, stored: dict[str, Any]) -> bool:
    ours, theirs = job.evidence, stored["evidence"]
    if stored["revision"].rpartition(" ")[0] != job.revision.rpartition(" ")[0]:
        return False
    # Another Python has other bytecode, and so gives the same function another fingerprint.
    may_be_same_code = stored["revision"] == job.revision or stored["python"] != PYTHON
    if ours["digest"] == theirs["digest"]:
        return job.is_fused or may_be_same_code  # a kernel is the whole function
    if ours["maker"] == theirs["maker"] or not may_be_same_code:
        return False
    evaluator: Any = job.evaluator
    then = np.array(theirs["witnesses"]["values"], float)
    now = evaluator.exact(backend, job.recipe.seed, np.array(theirs["witnesses"]["numbers"]))
    now[~np.isfinite(now)] = np.nan
    size = np.median(np.nan_to_num(np.abs(then)), axis=1, keepdims=True)
    return now.shape == then.shape and np.allclose(now, then, _ROUNDING, _ROUNDING * size, True)


@dataclass
class _Rerun:
    """Today's job, as a migration tries it."""

    backend: Backend
    task: Task
    job: Job

    def __post_init__(self) -> None:
        self._fused: Any = self.job.evaluator
        self.n, self.fingerprints = self.job.n, self.task.model.fingerprints

    @property
    def support(self) -> tuple[float, ...]:
        return tuple(self._fused.function.drawn.support)

    def coarse_values(self, stop: int) -> np.ndarray:
        return np.asarray(
            self._fused.function(self.job.recipe.seed, np.arange(stop), is_fine=False)
        )

    def kernel_values(self, start: int, stop: int) -> np.ndarray:
        return self.backend.values(self._fused.kernel, self.job.recipe.seed, start, stop)

    def unfused_values(self, stop: int, batch: int | None) -> np.ndarray:
        model = self.task.model.with_batch(batch) if batch else self.task.model
        return model.values(self.job.recipe.seed, 0, stop, self.backend.apply)

    def count(self, reducers: list[list[dict[str, Any]]], stop: int) -> Counts:
        return _with_reducers(self.job, reducers).count(self.backend, 0, stop)

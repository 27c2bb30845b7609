"""The engine as its users see it: where it runs, and the answers to their jobs and tasks."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from cpu_fallback.backend import NumpyBackend
from gpu_sim.kernel import BackendError
from quantab.engine.backends import cpu_backends, open_backends, thread_count
from quantab.engine.jobs import Job
from quantab.engine.progress_bar import ProgressBar
from quantab.engine.scheduling.cluster import cluster_pool
from quantab.engine.scheduling.pools import Pool, local_pool
from quantab.engine.scheduling.scheduler import Finished, Scheduler
from quantab.errors import QuantabError
from quantab.store.checkpoints import Checkpoints

if TYPE_CHECKING:
    from distributed import Client

    from quantab.engine.placing import Placing


@dataclass(frozen=True)
class Engine:
    pool: Pool
    cpu: Pool  # for unfused jobs; it may be `pool` itself
    checkpoints: Checkpoints | None
    bar: ProgressBar

    def placing(self, fused: bool | None) -> "Placing":
        from quantab.engine.placing import Placing  # it loads the compiler

        return Placing(self.pool, self.cpu, self.checkpoints, fused)

    def run(self, placed: Iterable[tuple[Job, Pool]]) -> Generator[Finished, None, None]:
        """The first pool's jobs run as they come. By their end, any for the CPU are known too."""
        for_later: list[Job] = []

        def for_now() -> Iterator[Job]:
            for job, pool in placed:
                if pool is self.pool:
                    yield job
                else:
                    for_later.append(job)

        for pool, jobs in [(self.pool, for_now()), (self.cpu, for_later)]:
            report = partial(self.bar.report, pool.backend)
            yield from Scheduler(pool, self.checkpoints, report).run(jobs) if jobs else ()


@dataclass(frozen=True)
class Machine:
    backend: str = "auto"
    threads: int | None = None
    devices: Sequence[int] | None = None
    scheduler: "str | Client | None" = None
    is_numpy_enough: bool = False  # so that `auto` need not look for a GPU or a compiler

    @property
    def chooses_freely(self) -> bool:
        return self.backend == "auto" and self.devices is None and self.scheduler is None

    @contextmanager
    def engine(
        self, checkpoints: Checkpoints | None, bar: ProgressBar, built_in: bool = False
    ) -> Iterator[Engine]:
        try:
            with self._pool(built_in) as pool, self._for_unfused(pool) as cpu, closing(bar):
                yield Engine(pool, cpu, checkpoints, bar)
        except BackendError as error:
            raise QuantabError(str(error)) from error

    def _pool(self, built_in: bool) -> AbstractContextManager[Pool]:
        if self.is_numpy_enough and self.chooses_freely:
            return local_pool([NumpyBackend()] * thread_count(self.threads))
        if self.scheduler is None:
            return local_pool(open_backends(self.backend, self.threads, self.devices, built_in))
        for name, value in {"threads": self.threads, "devices": self.devices}.items():
            if value is not None:
                raise QuantabError(f"{name} does not apply with a scheduler: set it on the workers")
        return cluster_pool(self.scheduler, self.backend)

    def _for_unfused(self, pool: Pool) -> AbstractContextManager[Pool]:
        """The CPU's, if `auto` chose a GPU, where one thread would draw and count every sample."""
        if self.chooses_freely and pool.backend == "cuda":
            return local_pool(cpu_backends(self.threads))
        return nullcontext(pool)

"""Where chunks run: the interface, and this machine's threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from threading import Lock
from time import perf_counter
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from gpu_sim.kernel import BackendError
from quantab.engine.backends import Backend
from quantab.engine.jobs import Job
from quantab.engine.processes import stop_processes
from quantab.engine.scheduling.pacing import Slot
from quantab.errors import log

T = TypeVar("T")

_COMPILERS = 8  # at most; each can take some hundreds of MB
_SECONDS_BEFORE_HELP = 0.05


class Timed(NamedTuple, Generic[T]):
    result: T
    seconds: float
    wave: int = 1  # as the back end had it


class Pool(Protocol):
    backend: str
    runner: str  # with whatever else decides the rounding
    seconds_per_chunk: float
    slots_are_alike: bool  # as the threads of one CPU are

    @property
    def slots(self) -> Sequence[Slot]:
        """The devices and threads that are there at present."""

    def start(self, slot: Any, task: Callable[[Backend], T]) -> Future[Timed[T]]:
        """Queues the task on that slot. If the slot goes, the result may never come."""

    def submit(self, task: Callable[..., T], *arguments: object) -> Callable[[], T]:
        """Starts task(backend, *arguments), and returns a function that waits for its result.

        The task may be run more than once.
        """

    def prepare(self, jobs: Sequence[Job]) -> None:
        """Tells of jobs to come."""


class SharedBackends:
    """The back ends of one process, for use from any thread."""

    def __init__(self, backends: list[Backend]) -> None:
        self.backends = backends
        self._tasks = dict.fromkeys(range(len(backends)), 0)  # under way, on each that still works
        self._lock = Lock()

    @property
    def has_one_free(self) -> bool:
        with self._lock:
            return 0 in self._tasks.values()

    def run(self, task: Callable[..., T], *arguments: object) -> T:
        """On the least busy. A card that fails leaves it to the others, for good."""
        while True:
            with self._least_busy() as number:
                try:
                    return task(self.backends[number], *arguments)
                except BackendError as error:
                    if not (self.backends[number].on_device and self._retire(number, error)):
                        raise

    def run_on(self, number: int, task: Callable[[Backend], T]) -> Timed[T]:
        """The time leaves out any wait for the device."""
        backend = self.backends[number % len(self.backends)]
        started = perf_counter() - backend.seconds_queued()
        result = task(backend)
        return Timed(result, perf_counter() - backend.seconds_queued() - started, backend.wave)

    @contextmanager
    def _least_busy(self) -> Iterator[int]:
        with self._lock:
            number = min(self._tasks, key=self._tasks.__getitem__)
            self._tasks[number] += 1
        try:
            yield number
        finally:
            with self._lock:
                if number in self._tasks:
                    self._tasks[number] -= 1

    def _retire(self, number: int, error: BackendError) -> bool:
        """Unless it is the last."""
        with self._lock:
            if list(self._tasks) == [number]:
                return False
            if self._tasks.pop(number, None) is not None:
                mention_failure(error)
            return True


def mention_failure(error: BackendError) -> None:
    log.warning("the other devices take over from one that failed: %s", error)


class _LocalPool:
    seconds_per_chunk = 0.4

    def __init__(self, backends: list[Backend]) -> None:
        self.backend = backends[0].name
        self.runner = f"{self.backend}-{backends[0].variant}".rstrip("-")
        self.slots = range(len(backends))
        self.slots_are_alike = all(each is backends[0] for each in backends)
        self._shared = SharedBackends(backends)
        self._feeders = [ThreadPoolExecutor(2 if each.on_device else 1) for each in backends]
        # A card's tasks spend most of their time on the host, as in tracing and compiling.
        self._workers = ThreadPoolExecutor(len(backends) + _COMPILERS * backends[0].on_device)
        self._compilers = ThreadPoolExecutor(_COMPILERS)

    def start(self, slot: int, task: Callable[[Backend], T]) -> Future[Timed[T]]:
        return self._feeders[slot].submit(self._shared.run_on, slot, task)

    def submit(self, task: Callable[..., T], *arguments: object) -> Callable[[], T]:
        attempt = partial(self._workers.submit, self._shared.run, task, *arguments)
        first = attempt()
        return first.result if self.slots_are_alike else partial(self._soonest, first, attempt)

    def _soonest(self, first: Future[T], attempt: Callable[[], Future[T]]) -> T:
        """A device that has nothing else to do joins in, as the first may be a slow one."""
        attempts = [first]
        while True:
            wait(attempts, _SECONDS_BEFORE_HELP, FIRST_COMPLETED)  # which misses a cancellation
            if done := [each for each in attempts if each.done()]:
                return done[0].result()
            if self._shared.has_one_free and len(attempts) < len(self.slots):
                attempts.append(attempt())

    def prepare(self, jobs: Sequence[Job]) -> None:
        # A failure here is dropped: it comes again, and is reported, when the job is counted.
        for job in jobs:
            for backend in self._shared.backends:
                if backend.on_device:
                    self._compilers.submit(job.prepare, backend)

    def close(self, patiently: bool) -> None:
        """Python joins any thread that is left before it exits."""
        executors = [*self._feeders, self._workers, self._compilers]
        for executor in executors:
            executor.shutdown(wait=False, cancel_futures=True)
        if patiently:
            for executor in executors:
                executor.shutdown()


def one_blas_thread() -> threadpool_limits:
    """BLAS's own threads would only fight ours, and their number changes a table's last bits."""
    # The limit reaches only libraries that are loaded, and SciPy brings a BLAS of its own.
    for used_by_tasks in ("scipy.linalg", "scipy.special"):
        import_module(used_by_tasks)
    return threadpool_limits(1)


@contextmanager
def local_pool(backends: list[Backend]) -> Iterator[Pool]:
    """A run that succeeds does not wait for a slow device whose last chunk another has redone."""
    pool, patiently = _LocalPool(backends), True
    with one_blas_thread():
        try:
            yield pool
            patiently = pool.slots_are_alike
        except KeyboardInterrupt:
            stop_processes()
            raise
        finally:
            pool.close(patiently)

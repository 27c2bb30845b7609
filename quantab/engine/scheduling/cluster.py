"""Runs chunks on the workers of a Dask cluster."""

from collections.abc import Callable, Container, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any, NamedTuple

from quantab.engine.backends import NAMES, Backend
from quantab.engine.jobs import Job
from quantab.engine.scheduling import worker
from quantab.engine.scheduling.ledger import WORKERS_DIED
from quantab.engine.scheduling.pools import Pool, T, Timed, one_blas_thread
from quantab.errors import QuantabError, choose, import_extra, log

if TYPE_CHECKING:
    from distributed import Client
    from distributed import Future as DaskFuture

CONNECT_SECONDS = 10
SECONDS_WITHOUT_WORKERS = 120

_VERSION = worker.VERSION
_SECONDS_BETWEEN_ROLL_CALLS = 1
_FETCHERS = 8


class _Slot(NamedTuple):
    worker: str
    number: int


@contextmanager
def cluster_pool(scheduler: "str | Client", backend: str) -> Iterator[Pool]:
    """`scheduler` is an address, or a Client, which is left open."""
    choose("backend", backend, ("auto", *NAMES))
    distributed = import_extra("distributed", "dask")
    with ExitStack() as stack:
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(
                    scheduler, timeout=CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError) as error:
                raise QuantabError(f"no Dask scheduler at {scheduler!r}: {error}") from error
            stack.callback(client.close)
        elif isinstance(scheduler, distributed.Client):
            client = scheduler
        else:
            raise QuantabError(f"scheduler must be an address or a Dask Client, not {scheduler!r}")
        stack.enter_context(one_blas_thread())  # the rows are made here
        try:
            with closing(_ClusterPool(client, backend)) as pool:
                yield pool
        except distributed.KilledWorker as error:
            raise QuantabError(WORKERS_DIED) from error
        except Exception as error:
            if client.status == "running":
                raise
            raise QuantabError("lost the Dask scheduler; the same command carries on") from error


class _ClusterPool:
    seconds_per_chunk = 2.0
    slots_are_alike = False

    def __init__(self, client: "Client", backend: str) -> None:
        self._client = client
        if not client.nthreads():
            log.warning("waiting for a worker to join the Dask scheduler")
            self._wait_for_worker()

        def installed() -> str:  # local, so that it is sent whole and needs no quantab
            try:
                from quantab.engine.scheduling.cluster import _VERSION
            except ImportError:
                return "none"
            return _VERSION

        for address, version in client.run(installed).items():
            if version != _VERSION:
                raise QuantabError(worker.other_version(address, version, _VERSION))
        kinds = client.run(worker.kind, backend)
        self._devices = {address: kind.devices for address, kind in kinds.items()}
        self._terms = worker.Terms(_VERSION, backend, {kind.name for kind in kinds.values()})
        self.backend = "+".join(sorted(self._terms.names))
        variant = "+".join(sorted({kind.variant for kind in kinds.values()}))
        self.runner = f"{self.backend}-{variant}".rstrip("-")
        self._slots: list[_Slot] = []
        self._called_at = -float("inf")
        self._running: dict[DaskFuture[Any], str] = {}  # on which worker
        self._fetchers = ThreadPoolExecutor(_FETCHERS)
        log.info("using %d Dask worker(s): %s %s", len(kinds), self.backend, variant)

    @property
    def slots(self) -> list[_Slot]:
        if monotonic() - self._called_at > _SECONDS_BETWEEN_ROLL_CALLS:  # workers come and go
            while not (threads := self._client.nthreads()):
                self._wait_for_worker()
            self._cancel_except_on(threads)
            self._slots = [
                _Slot(address, number)
                for address, count in threads.items()
                for number in range(min(count, self._devices.get(address) or count))
            ]
            self._called_at = monotonic()
        return self._slots

    def start(self, slot: _Slot, task: Callable[[Backend], T]) -> Future[Timed[T]]:
        call = partial(worker.run_on, self._terms, slot.number, task)
        remote = self._client.submit(call, pure=False, workers=[slot.worker])
        self._running[remote] = slot.worker
        local: Future[Timed[T]] = Future()

        def fetch_soon(done: "DaskFuture[Any]") -> None:
            with suppress(RuntimeError):  # the pool has closed
                self._fetchers.submit(self._fetch, done, local)

        remote.add_done_callback(fetch_soon)
        return local

    def submit(self, task: Callable[..., T], *arguments: object) -> Callable[[], T]:
        # One opaque callable, so that Dask looks for no keys or tasks among the arguments.
        call = partial(worker.run, self._terms, task, *arguments)
        return partial(self._result, self._client.submit(call, pure=False))

    def close(self) -> None:
        self._fetchers.shutdown(wait=False, cancel_futures=True)
        with suppress(Exception):  # the scheduler may be lost
            self._cancel_except_on(())

    def _fetch(self, remote: "DaskFuture[Any]", local: Future[Timed[T]]) -> None:
        try:
            timed, devices = remote.result()
        except BaseException as error:
            if self._running.pop(remote, None):  # or else it was given up
                local.set_exception(error)
        else:
            if address := self._running.pop(remote, None):
                self._devices[address] = devices
            local.set_result(timed)

    def _cancel_except_on(self, workers: Container[str]) -> None:
        stranded = [each for each, where in self._running.copy().items() if where not in workers]
        for each in stranded:
            self._running.pop(each, None)
        if stranded:
            self._client.cancel(stranded)

    def prepare(self, jobs: Sequence[Job]) -> None:
        """Which worker gets which job is not known ahead."""

    def _result(self, future: "DaskFuture[T]") -> T:
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                if future.status == "error":
                    raise
                self._wait_for_worker()

    def _wait_for_worker(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
        except TimeoutError as error:
            raise QuantabError(
                f"the Dask scheduler has had no worker for {SECONDS_WITHOUT_WORKERS} s: "
                "start one with dask worker"
            ) from error

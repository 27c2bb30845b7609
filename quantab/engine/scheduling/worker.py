"""What runs on a Dask worker."""

from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any, Generic, NamedTuple

from gpu_sim.kernel import REVISION
from quantab._version import __version__
from quantab.engine.backends import Backend, cpu_backends, open_backends
from quantab.engine.scheduling.pools import SharedBackends, T, Timed, one_blas_thread
from quantab.errors import QuantabError, import_extra, log

VERSION = f"{__version__} (kernels {REVISION})"
_opening = Lock()


class Kind(NamedTuple):
    """Of a worker's back end."""

    name: str
    variant: str
    devices: int  # none on a CPU


class Terms(NamedTuple):
    """What the client asks of every worker."""

    version: str
    backend: str  # as requested
    names: set[str]  # of the back ends that the rows will name


class Reply(NamedTuple, Generic[T]):
    timed: Timed[T]
    devices: int  # news to the client, if the worker joined late


def kind(backend: str, dask_worker: Any) -> Kind:
    """Dask fills in the last argument."""
    return _kind_of(_backends(backend, dask_worker))


def run(terms: Terms, task: Callable[..., T], *arguments: object) -> T:
    return _agreed(terms).run(task, *arguments)


def run_on(terms: Terms, number: int, task: Callable[[Backend], T]) -> Reply[T]:
    shared = _agreed(terms)
    return Reply(shared.run_on(number, task), _kind_of(shared).devices)


def other_version(worker: str, theirs: str, ours: str) -> str:
    return (
        f"worker {worker} has quantab version {theirs}, but the client has {ours}: install one"
        " version everywhere"
    )


def _agreed(terms: Terms) -> SharedBackends:
    """Checks again, because a worker may join after the start."""
    worker = import_extra("distributed", "dask").get_worker()
    if terms.version != VERSION:
        raise QuantabError(other_version(worker.address, VERSION, terms.version))
    shared = _backends(terms.backend, worker)
    if (name := _kind_of(shared).name) not in terms.names:
        raise QuantabError(
            f"worker {worker.address} joined with the {name} back end, which the rows would not "
            "name: start the run again with all the workers present"
        )
    return shared


def _kind_of(shared: SharedBackends) -> Kind:
    first = shared.backends[0]
    return Kind(first.name, first.variant, len(shared.backends) if first.on_device else 0)


def _backends(backend: str, worker: Any) -> SharedBackends:
    # Both of dask-cuda's launchers give each worker plugins of theirs, such as CPUAffinity.
    modules = (type(plugin).__module__ for plugin in worker.plugins.values())
    has_own_card = any(module.partition(".")[0] == "dask_cuda" for module in modules)
    with _opening:
        return _open(backend, has_own_card)


@cache
def _open(backend: str, has_own_card: bool) -> SharedBackends:
    one_blas_thread()
    if has_own_card and backend in ("auto", "cuda"):
        return SharedBackends(_own_card(backend))
    return SharedBackends(open_backends(backend))


def _own_card(backend: str) -> list[Backend]:
    """dask-cuda hides no card from a worker, but puts its own first in CUDA_VISIBLE_DEVICES."""
    try:
        return open_backends("cuda", devices=[0])
    except QuantabError as error:
        if backend == "cuda":
            raise
        log.warning("this dask-cuda worker uses the CPU, because %s", error)
    return cpu_backends()

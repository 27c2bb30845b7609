"""Chooses what to simulate on."""

import logging
import os
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np

from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import NativeBackend
from gpu_sim.cuda.advice import NO_CUPY
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import BackendError, Kernel
from quantab.errors import QuantabError, choose, log
from quantab.statistics.parameters import several, whole_number

NAMES = ("cuda", "native", "numpy")  # the best first
MOST_THREADS = 1024


class Backend(Protocol):
    """One GPU, which several threads may use at once; or one thread of the CPU."""

    name: str
    variant: str  # whatever else decides the rounding
    on_device: bool
    wave: int  # replicates that take no longer than one does, in the last kernel that it ran

    def seconds_queued(self) -> float:
        """For which the calling thread's work has waited behind that of others, in all."""

    def prepare(self, kernel: Kernel) -> None: ...

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        """The counters of replicates start, ..., stop - 1, and then any doubtful values."""

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        """Of those replicates, with a row for each output."""

    def apply(
        self, function: Callable[..., dict[str, Any]], *samples: np.ndarray
    ) -> dict[str, Any]:
        """Calls a user's function on this back end's kind of array."""


def open_backends(
    name: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    built_in: bool = False,
) -> list[Backend]:
    """One for each device or thread that is to work, on `built_in` kernels or on others."""
    choose("backend", name, ("auto", *NAMES))
    if devices is not None:
        if name not in ("auto", "cuda"):
            raise QuantabError(f"devices does not apply to the {name} back end")
        numbers = {whole_number("a device", one, 0, 1023) for one in several("devices", devices)}
        name, devices = "cuda", sorted(numbers)
    if threads is not None and name == "cuda":
        raise QuantabError("threads does not apply to the cuda back end")
    threads_given = threads is not None
    threads = thread_count(threads)

    missing = []
    for candidate in NAMES if name == "auto" else [name]:
        try:
            backends = _open(candidate, threads, devices, built_in)
            break
        except BackendError as error:
            if name != "auto":
                raise QuantabError(f"the {name} back end cannot run: {error}") from error
            missing.append(f"; not {candidate}, because {error}")
    # Having no CuPy is a choice. Any other reason is a fault that costs the user time.
    surprising = any(NO_CUPY not in reason for reason in missing)
    level = logging.WARNING if surprising else logging.INFO
    if log.isEnabledFor(level):
        _mention(level, f"using {summarise(backends)}{''.join(missing)}")
    if threads_given and backends[0].on_device:
        log.warning("threads does not apply to a GPU: ask for the native back end to use the CPU")
    return backends


def thread_count(threads: int | None) -> int:
    return _cores() if threads is None else whole_number("threads", threads, 1, MOST_THREADS)


def cpu_backends(threads: int | None = None, built_in: bool = False) -> list[Backend]:
    """What `auto` would choose if there were no GPU."""
    try:
        return _open("native", threads or _cores(), None, built_in)
    except BackendError:
        return _open("numpy", threads or _cores(), None, built_in)


def summarise(backends: list[Backend]) -> str:
    if backends[0].on_device:
        return ", ".join(map(str, backends))
    threads = "1 thread" if len(backends) == 1 else f"{len(backends)} threads"
    return f"{backends[0]} on {threads}"


@cache  # so that a loop of runs says it once
def _mention(level: int, choice: str) -> None:
    log.log(level, "%s", choice)


def _open(name: str, threads: int, devices: Sequence[int] | None, built_in: bool) -> list[Backend]:
    if name == "cuda":
        return list(cuda_backends(devices))
    if name == "numpy":
        return [NumpyBackend()] * threads
    native = NativeBackend()
    if built_in:
        native.load_built_in()
    return [native] * threads


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

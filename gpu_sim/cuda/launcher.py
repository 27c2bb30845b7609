"""The CUDA back end: CuPy compiles gpu_sim/kernels and launches them."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from gpu_sim.cuda import advice
from gpu_sim.cuda.launch_queue import LaunchQueue
from gpu_sim.cuda.source import ENTRY_POINT, OPTIONS, SPARE_CELLS, layout_of, source
from gpu_sim.cuda.tuning import TUNING, Tuning
from gpu_sim.kernel import BackendError, Kernel

# Far below a display's watchdog, yet longer than one thread should take at the largest n.
SECONDS_PER_LAUNCH = 0.1
_MOST_LAUNCH = 2**30
_BYTES_FOR_ARRAYS = 2**28  # that are left beside the kernels' local memory

_Errors = tuple[type[Exception], ...]


class _Loaded(NamedTuple):
    function: Any
    wave: int  # the threads that the card runs at once; fewer take just as long


def cuda_backends(
    devices: Sequence[int] | None = None, tuning: Tuning = TUNING
) -> list["CudaBackend"]:
    """One for each of those devices, or for each visible one that can be used."""
    try:
        import cupy
    except (ImportError, OSError) as error:
        raise BackendError(advice.on_import(error)) from error
    try:
        visible = cupy.cuda.runtime.getDeviceCount()
    except RuntimeError as error:
        raise BackendError(advice.on_start(cupy, error)) from error
    if not visible:
        raise BackendError(advice.NO_DEVICE)
    if absent := [device for device in devices or () if device >= visible]:
        hidden = " under CUDA_VISIBLE_DEVICES" if "CUDA_VISIBLE_DEVICES" in os.environ else ""
        raise BackendError(f"there is no GPU {absent[0]}: choose from 0 to {visible - 1}{hidden}")
    try:
        cupy.cuda.nvrtc.getVersion()
    except (RuntimeError, OSError, ImportError) as error:
        raise BackendError(advice.no_nvrtc()) from error
    backends, faults = [], []
    with ThreadPoolExecutor(1) as opener:  # so that the caller's thread keeps its current device
        for device in devices or range(visible):
            try:
                backends.append(opener.submit(CudaBackend, cupy, device, tuning).result())
            except BackendError as error:
                faults.append(str(error))
    if faults and (devices or not backends):
        raise BackendError("; ".join(faults))
    for fault in faults:
        logging.getLogger("quantab").warning("passing over a GPU: %s", fault)
    return backends


class CudaBackend:
    """Attributes:
    wave: That of the last kernel that was launched.
    """

    name = "cuda"
    variant = ""
    on_device = True

    def __init__(self, cupy: Any, device: int, tuning: Tuning) -> None:
        self._cupy, self._device, self._model = cupy, device, "unknown model"
        self._tuning, self._queue = tuning, LaunchQueue(cupy, device)
        self._loaded: dict[str, _Loaded] = {}
        self._compiling: dict[str, Lock] = {}
        self._launch_sizes: dict[tuple[str, bytes], int] = {}
        self.wave, self._reserved = 1, 0
        with self._explaining():
            card = cupy.cuda.runtime.getDeviceProperties(device)
            self._model = card["name"].decode()
            self._multiprocessors = card["multiProcessorCount"]
            self._most_threads = self._multiprocessors * card["maxThreadsPerMultiProcessor"]
            oldest = min(cupy.cuda.nvrtc.getSupportedArchs())
        if (architecture := 10 * card["major"] + card["minor"]) < oldest:
            raise BackendError(f"{self} {advice.too_old(architecture, oldest)}")
        with self._on_device():  # a card that is busy or full fails here
            cupy.zeros(1, np.uint64).get()

    def __str__(self) -> str:
        return f"cuda GPU {self._device} ({self._model})"

    @property
    def busy_seconds(self) -> float:
        """For which this back end's kernels have run, by the card's own clock. It errs low."""
        return self._queue.busy_seconds

    def seconds_queued(self) -> float:
        return self._queue.seconds_queued()

    def prepare(self, kernel: Kernel) -> None:
        with self._on_device():
            self._load(kernel)

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        list_room, end = kernel.list_room(stop - start), SPARE_CELLS + kernel.words
        with self._on_device():
            launch = self._launcher(kernel, seed)
            # Of a few sizes only, so that CuPy's pool can use each again.
            counts = self._cupy.empty(end + 2 * (1 << list_room.bit_length()), np.int64)
            counts.data.memset_async(0, end * counts.itemsize)
            for replicates in self._launches(kernel, start, stop):
                launch(replicates, np.int32(0), np.uint32(list_room), counts, counts)
            found = counts[:end].get()
            if listed := min(found[-1], list_room):
                found = np.append(found, counts[end : end + 2 * listed].get())
        found[SPARE_CELLS] += found[:SPARE_CELLS].sum()
        return found[SPARE_CELLS:]

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        parts = []
        with self._on_device():
            launch = self._launcher(kernel, seed)
            for replicates in self._launches(kernel, start, stop):
                values = self._cupy.empty((kernel.width, len(replicates)), np.float32)
                launch(replicates, np.int32(1), np.uint32(0), values, values)
                parts.append(values.get())
        return np.hstack(parts)

    def apply(
        self, function: Callable[..., dict[str, Any]], *samples: np.ndarray
    ) -> dict[str, Any]:
        cuda = self._cupy.cuda
        faults = MemoryError, cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError
        # Any other error is the function's own. It may share arrays between calls, so one stream.
        with self._on_device(faults), cuda.Stream.null:
            found = function(*map(self._cupy.asarray, samples))
            return {key: self._cupy.asnumpy(values) for key, values in found.items()}

    def _launcher(self, kernel: Kernel, seed: int) -> Callable[..., None]:
        """Takes the replicates, and then the arguments of run.cu that say where they go.

        It uses only one of the last two, so the same array may stand for both.
        """
        function, wave = self._load(kernel)
        threads, self.wave = layout_of(kernel, self._tuning).threads_per_block, wave
        inputs = [np.int32(kernel.n), *map(self._cupy.asarray, kernel.inputs)]

        def launch(replicates: range, *results: Any) -> None:
            # CuPy checks no types: these must be exactly those in run.cu.
            numbers = np.uint64(seed), np.uint64(replicates.start), np.uint32(len(replicates))
            shape = (math.ceil(len(replicates) / threads),), (threads,)
            seconds = self._queue.launch(function, *shape, (*numbers, *inputs, *results))
            if len(replicates) >= wave:
                self._launch_sizes[_work_of(kernel)] = _next_size(len(replicates), seconds, wave)

        return launch

    def _launches(self, kernel: Kernel, start: int, stop: int) -> Iterator[range]:
        """The replicates of each launch, which is sized by the time that the last one took."""
        wave = self._load(kernel).wave
        while start < stop:
            planned = self._launch_sizes.get(_work_of(kernel), wave)
            end = stop if stop - start < planned + wave else start + planned
            yield range(start, end)
            start = end

    def _load(self, kernel: Kernel) -> _Loaded:
        """CuPy also keeps what it compiles on disk, for later runs."""
        text = source(kernel, self._tuning)
        threads = layout_of(kernel, self._tuning).threads_per_block
        with self._compiling.setdefault(text, Lock()):
            if text not in self._loaded:
                module = self._cupy.RawModule(code=text, options=OPTIONS)
                function = module.get_function(ENTRY_POINT)
                self._reserve(function.local_size_bytes)
                blocks = self._cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor(
                    function.kernel.ptr, threads, 0
                )
                wave = self._multiprocessors * max(blocks, 1) * threads
                self._loaded[text] = _Loaded(function, wave)
        return self._loaded[text]

    def _reserve(self, local_bytes: int) -> None:
        """The driver keeps the largest stack yet for every thread that the card can hold."""
        if (needed := local_bytes * self._most_threads) > self._reserved:
            free = self._cupy.cuda.runtime.memGetInfo()[0] + self._reserved
            if needed + _BYTES_FOR_ARRAYS > free:
                raise BackendError(f"{self} {advice.cannot_hold(needed, _BYTES_FOR_ARRAYS, free)}")
            self._reserved = needed

    @contextmanager
    def _on_device(self, explained: _Errors = (Exception,)) -> Iterator[None]:
        with self._explaining(explained):
            # Not `with device`: leaving it goes back to device 0, and so opens that card too.
            self._cupy.cuda.Device(self._device).use()
            with self._queue.side_stream():
                yield

    @contextmanager
    def _explaining(self, explained: _Errors = (Exception,)) -> Iterator[None]:
        try:
            yield
        except BackendError:
            raise
        except explained as error:  # CuPy's errors have no narrower base in common
            raise BackendError(f"{self} {advice.on_failure(error)}") from error


def _work_of(kernel: Kernel) -> tuple[str, bytes]:
    """All that decides how long a replicate takes."""
    return kernel.source or kernel.name, b"%d %s" % (kernel.n, kernel.inputs[0].tobytes())


def _next_size(size: int, seconds: float, wave: int) -> int:
    """In whole waves."""
    fitting = size * SECONDS_PER_LAUNCH / max(seconds, 1e-9)
    return wave * max(int(min(fitting, _MOST_LAUNCH) / wave), 1)

"""The CUDA back end: CuPy compiles gpu_sim/kernels and launches them."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Lock
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from gpu_sim.cuda import advice
from gpu_sim.cuda.source import ENTRY_POINT, OPTIONS, SPARE_CELLS, layout_of, source
from gpu_sim.cuda.tally import tallied
from gpu_sim.kernel import BackendError, Kernel, Tally
from gpu_sim.text import without_includes

# Far below a display's watchdog, yet longer than one thread should take at the largest n.
SECONDS_PER_LAUNCH = 0.1
_MOST_LAUNCH = 2**30
_BYTES_FOR_ARRAYS = 2**28  # that are left beside the kernels' local memory

_Errors = tuple[type[Exception], ...]


class _Loaded(NamedTuple):
    function: Any
    wave: int  # the threads that the card runs at once; fewer take just as long


def cuda_backends(devices: Sequence[int] | None = None) -> list["CudaBackend"]:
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
                backends.append(opener.submit(CudaBackend, cupy, device).result())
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

    def __init__(self, cupy: Any, device: int) -> None:
        self._cupy, self._device, self._model = cupy, device, "unknown model"
        self._loaded: dict[str, _Loaded] = {}
        self._compiling: dict[str, Lock] = {}
        self._launch_sizes: dict[tuple[str, int], int] = {}
        self.wave, self._reserved = 1, 0
        with self._explaining():
            card = cupy.cuda.runtime.getDeviceProperties(device)
            self._model = card["name"].decode()
            self._multiprocessors = card["multiProcessorCount"]
            self._most_threads = self._multiprocessors * card["maxThreadsPerMultiProcessor"]
            oldest = min(cupy.cuda.nvrtc.getSupportedArchs())
        if (architecture := 10 * card["major"] + card["minor"]) < oldest:
            raise BackendError(f"{self} {advice.too_old(architecture, oldest)}")
        with self._on_device() as opened:  # a card that is busy or full fails here
            cupy.zeros(1, np.uint64)
            opened.synchronize()

    def __str__(self) -> str:
        return f"cuda GPU {self._device} ({self._model})"

    def prepare(self, kernel: Kernel) -> None:
        with self._on_device():
            self._load(kernel)

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        with self._on_device() as device:
            launch, unused = self._launcher(kernel, seed), self._cupy.zeros(1, np.float32)
            counts = self._cupy.zeros(kernel.histogram_size + SPARE_CELLS, np.uint64)
            for replicates in self._launches(device, kernel, start, stop):
                launch(replicates, np.int32(0), unused, counts)
            histogram, spare = np.split(counts.get().view(np.int64), [kernel.histogram_size])
        histogram[0] += spare.sum()
        return histogram

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        with self._on_device() as device:
            parts = self._values(device, kernel, seed, start, stop)
            return np.hstack([values.get() for _, values in parts])

    def tally(self, kernel: Kernel, seed: int, start: int, stop: int) -> list[Tally]:
        """For each output. Only the values between the last two of its anchors are counted."""
        found: list[list[Tally]] = [[] for _ in range(kernel.outputs)]
        with self._on_device() as device:
            function = self._function(without_includes('#include "tally.cu"'), "tally").function
            for first, rows in self._values(device, kernel, seed, start, stop):
                for parts, values, anchors in zip(found, rows, kernel.inputs[-1], strict=True):
                    part = tallied(self._cupy, function, values, *anchors[-2:])
                    parts.append(part._replace(places=part.places + first - start))
        return [Tally(*map(np.concatenate, zip(*parts, strict=True))) for parts in found]

    def apply(
        self, function: Callable[..., dict[str, Any]], *samples: np.ndarray
    ) -> dict[str, Any]:
        cuda = self._cupy.cuda
        faults = MemoryError, cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError
        with self._on_device(faults):  # any other error is the function's own
            found = function(*map(self._cupy.asarray, samples))
            return {key: self._cupy.asnumpy(values) for key, values in found.items()}

    def _values(
        self, device: Any, kernel: Kernel, seed: int, start: int, stop: int
    ) -> Iterator[tuple[int, Any]]:
        """Each launch's first replicate, and its values on the device."""
        launch, unused = self._launcher(kernel, seed), self._cupy.zeros(1, np.uint64)
        for replicates in self._launches(device, kernel, start, stop):
            values = self._cupy.zeros((kernel.width, len(replicates)), np.float32)
            launch(replicates, np.int32(1), values, unused)
            yield replicates.start, values

    def _launcher(self, kernel: Kernel, seed: int) -> Callable[..., None]:
        """Takes the replicates, and then the arguments of run.cu that say where they go."""
        function, self.wave = self._load(kernel)
        threads = layout_of(kernel).threads_per_block
        inputs = [np.int32(kernel.n), *map(self._cupy.asarray, kernel.inputs)]

        def launch(replicates: range, *results: Any) -> None:
            # CuPy checks no types: these must be exactly those in run.cu.
            numbers = np.uint64(seed), np.uint64(replicates.start), np.uint32(len(replicates))
            blocks = math.ceil(len(replicates) / threads)
            function((blocks,), (threads,), (*numbers, *inputs, *results))

        return launch

    def _load(self, kernel: Kernel) -> _Loaded:
        return self._function(source(kernel), ENTRY_POINT, layout_of(kernel).threads_per_block)

    def _function(self, text: str, name: str, threads: int = 64) -> _Loaded:
        """CuPy also keeps what it compiles on disk, for later runs."""
        with self._compiling.setdefault(text, Lock()):
            if text not in self._loaded:
                function = self._cupy.RawModule(code=text, options=OPTIONS).get_function(name)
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

    def _launches(self, device: Any, kernel: Kernel, start: int, stop: int) -> Iterator[range]:
        """The replicates of each launch, which is timed to size the next."""
        key, wave = (kernel.source or kernel.name, kernel.n), self._load(kernel).wave
        while start < stop:
            planned = self._launch_sizes.get(key, wave)
            end = stop if stop - start < planned + wave else start + planned
            launch, began = range(start, end), perf_counter()
            yield launch
            device.synchronize()
            if len(launch) >= planned:
                self._launch_sizes[key] = _next_size(len(launch), perf_counter() - began, wave)
            start = launch.stop

    @contextmanager
    def _on_device(self, explained: _Errors = (Exception,)) -> Iterator[Any]:
        with self._explaining(explained):
            # Not `with device`: leaving it goes back to device 0, and so opens that card too.
            device = self._cupy.cuda.Device(self._device)
            device.use()
            yield device

    @contextmanager
    def _explaining(self, explained: _Errors = (Exception,)) -> Iterator[None]:
        try:
            yield
        except BackendError:
            raise
        except explained as error:  # CuPy's errors have no narrower base in common
            raise BackendError(f"{self} {advice.on_failure(error)}") from error


def _next_size(size: int, seconds: float, wave: int) -> int:
    """In whole waves."""
    growth = min(SECONDS_PER_LAUNCH / max(seconds, 1e-9), 4)
    return wave * max(int(min(size * growth, _MOST_LAUNCH) / wave), 1)

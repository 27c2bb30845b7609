"""The native back end: gpu_sim/kernels built for the CPU. ctypes releases the GIL in each call."""

import ctypes
import os
import sys
from ctypes import c_char_p, c_int, c_uint64
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.ctypeslib import ndpointer

from cpu_fallback.advice import get_a_compiler
from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import call
from cpu_fallback.native.build import built, compiler
from gpu_sim.kernel import BackendError, Kernel

_LANES = {"avx512": 16, "avx2": 8, "portable": 4}
_OVERRIDE = "QUANTAB_INSTRUCTION_SET"
_IN_SOURCE_FOLDER = (Path(__file__).parents[2] / "setup.py").exists()


def instruction_sets() -> list[str]:
    """Those that were built and that this CPU can run, the widest first."""
    portable = _library("portable")
    widest = portable.widest_lanes() if portable else 0
    return [name for name, lanes in _LANES.items() if lanes <= widest and _library(name)]


class NativeBackend(NumpyBackend):
    name = "native"

    def __init__(self, instruction_set: str | None = None) -> None:
        usable = instruction_sets()
        if not usable:
            raise BackendError(_why_not_built())
        self.variant = instruction_set or os.environ.get(_OVERRIDE) or usable[0]
        if self.variant not in usable:
            raise BackendError(
                f"{_OVERRIDE} is {self.variant!r}, but this machine runs only {', '.join(usable)}"
            )

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        counts = np.zeros(kernel.histogram_size, np.int64)
        _check(
            kernel, call.run(self._home(kernel), kernel, seed, range(start, stop), counts=counts)
        )
        return counts

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        rows = np.empty((kernel.width, stop - start), np.float32)
        _check(kernel, call.run(self._home(kernel), kernel, seed, range(start, stop), values=rows))
        return rows

    def draw(self, kernel: Kernel, seed: int, first: int, rows: int) -> np.ndarray:
        samples = np.empty((rows, kernel.n), np.float32)
        self._call("draw", kernel, seed, first, rows, samples)
        return samples

    def evaluate(self, kernel: Kernel, samples: np.ndarray) -> np.ndarray:
        samples = np.ascontiguousarray(samples, np.float32).reshape(len(samples), kernel.n)
        values = np.empty((len(samples), kernel.width), np.float32)
        self._call("apply", kernel, kernel.constants, len(samples), samples, values)
        return values

    def _home(self, kernel: Kernel) -> ctypes.CDLL:
        """The library that holds it."""
        installed = _library(self.variant)
        assert installed
        if not kernel.source:
            return installed
        library = built(kernel.source, self.variant)
        library.lend_sort(installed.sort_lanes)
        return library

    def _call(self, function: str, kernel: Kernel, *arguments: Any) -> None:
        named = getattr(self._home(kernel), function)
        _check(kernel, named(kernel.name.encode(), kernel.n, *arguments))


def _check(kernel: Kernel, status: int) -> None:
    if status:
        raise BackendError(f"the native build has no kernel {kernel.name}: reinstall quantab")


def _why_not_built() -> str:
    # Python looks in the current folder before it looks for an installed copy.
    if _IN_SOURCE_FOLDER and sys.platform != "win32" and compiler():
        return (
            "quantab was imported from its source folder, where the native kernels are not built: "
            "start Python in another folder, or run pip install -e . in that one"
        )
    return f"the native kernels were not built: {get_a_compiler()}, then reinstall quantab"


@cache
def _library(instruction_set: str) -> ctypes.CDLL | None:
    spec = find_spec(f"{__name__}._{instruction_set}")
    if spec is None:
        return None
    try:
        library = ctypes.CDLL(spec.origin)
    except OSError as error:
        raise BackendError(
            f"the native kernels do not load ({error}): reinstall quantab"
        ) from error
    if not hasattr(library, "run"):
        raise BackendError("the native kernels are those of an earlier release: reinstall quantab")
    floats = ndpointer(np.float32, flags="C")
    library.draw.argtypes = [c_char_p, c_int, c_uint64, c_uint64, c_uint64, floats]
    library.apply.argtypes = [c_char_p, c_int, floats, c_uint64, floats, floats]
    library.philox_block.argtypes = [c_uint64, ndpointer(np.uint32, shape=(4,))]
    return library

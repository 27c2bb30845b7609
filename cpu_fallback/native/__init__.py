"""The native back end: gpu_sim/kernels built for the CPU. ctypes releases the GIL in each call."""

import ctypes
import os
from ctypes import c_char_p, c_int, c_uint64
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.ctypeslib import ndpointer

from cpu_fallback.advice import get_a_compiler
from cpu_fallback.backend import NumpyBackend
from cpu_fallback.native import call
from cpu_fallback.native.build import built
from cpu_fallback.native.toolchain import HERE, LANES, compiler
from gpu_sim.kernel import BackendError, Kernel

_OVERRIDE = "QUANTAB_INSTRUCTION_SET"
_FOLDER = Path(__file__).parent


def instruction_sets() -> list[str]:
    """Those that this CPU can run, and that are built or can be, the widest first."""
    at_hand = {name for name in HERE.libraries if _installed(name) or compiler()}
    widest = _library("cpu").widest_lanes() if "cpu" in at_hand else LANES["portable"]
    return [name for name, lanes in LANES.items() if lanes <= widest and name in at_hand]


def is_installed(instruction_set: str) -> bool:
    """An install builds only the library that its processor needs. Any other takes a minute."""
    return _installed(instruction_set) is not None


class NativeBackend(NumpyBackend):
    name = "native"

    def __init__(self, instruction_set: str | None = None) -> None:
        usable = instruction_sets()
        if not usable:
            raise BackendError(f"the native kernels were not built: {get_a_compiler()}")
        self.variant = instruction_set or os.environ.get(_OVERRIDE) or usable[0]
        if self.variant not in usable:
            raise BackendError(
                f"{_OVERRIDE} is {self.variant!r}, but this machine runs only {', '.join(usable)}"
            )

    def load_built_in(self) -> None:
        """Before a run, since they may have to be built, and that may fail."""
        _library(self.variant)

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        counts = np.zeros(kernel.words + 2 * kernel.list_room(stop - start), np.int64)
        _check(
            kernel, call.run(self._home(kernel), kernel, seed, range(start, stop), counts=counts)
        )
        return kernel.without_spare_room(counts)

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
        if not kernel.source:
            return _library(self.variant)
        lanes = f'#include "{self.variant}.h"\n'
        source = f'#define BORROWS_SORT\n{lanes}{kernel.definition()}#include "compiled.h"\n'
        library = built(source, self.variant)
        # Sorting alone is built in a fraction of the time that all the built-in kernels take.
        lender = _installed(self.variant) or built(f'{lanes}#include "lender.h"\n', self.variant)
        library.lend_sort(lender.sort_lanes)
        return library

    def _call(self, function: str, kernel: Kernel, *arguments: Any) -> None:
        named = getattr(self._home(kernel), function)
        _check(kernel, named(kernel.name.encode(), kernel.n, *arguments))


def _check(kernel: Kernel, status: int) -> None:
    if status:
        raise BackendError(f"the native build has no kernel {kernel.name}: reinstall quantab")


@cache
def _installed(name: str) -> ctypes.CDLL | None:
    if not (path := _FOLDER / f"_{name}{HERE.suffix}").exists():
        return None
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise BackendError(
            f"the native kernels do not load ({error}): reinstall quantab"
        ) from error


@cache
def _library(name: str) -> ctypes.CDLL:
    source = f'#include "{name}.cpp"\n'
    if name == "cpu":
        return _installed(name) or built(source, "portable")
    notice = f"building the {name} kernels for the cache, as the install did not; allow a minute"
    library = _installed(name) or built(source, name, notice)
    floats = ndpointer(np.float32, flags="C")
    library.draw.argtypes = [c_char_p, c_int, c_uint64, c_uint64, c_uint64, floats]
    library.apply.argtypes = [c_char_p, c_int, floats, c_uint64, floats, floats]
    library.philox_block.argtypes = [c_uint64, ndpointer(np.uint32, shape=(4,))]
    return library

"""The source text and options that CuPy is given for a kernel."""

import math
from functools import lru_cache

from gpu_sim.kernel import Kernel
from gpu_sim.text import without_includes

OPTIONS = ("--std=c++17",)
ENTRY_POINT = "run"
THREADS_PER_BLOCK = 64  # as in lanes_cuda.cuh
SPARE_CELLS = 1024  # as in lanes_cuda.cuh

_LONGEST_IN_SHARED_MEMORY = 64


def source(kernel: Kernel) -> str:
    """One text with no includes, so CuPy's cache, keyed on it, can never hold a stale kernel.

    Neighbouring sample sizes share a text: a compile can take longer than a GPU's simulation.
    """
    if not kernel.source:
        return _text('#include "catalogue.cuh"', f"named::{kernel.name}", _capacity(kernel.n))
    # CAPACITY here only chooses between two sorting networks.
    capacity = 16 if kernel.longest <= 16 else _LONGEST_IN_SHARED_MEMORY
    return _text(kernel.source, f"FromCompiler<Compiled, {_room(kernel.room)}>", capacity)


@lru_cache(maxsize=256)
def _text(definitions: str, kernel: str, capacity: int) -> str:
    return without_includes(
        f'#define CAPACITY {capacity}\n#include "lanes_cuda.cuh"\n#include "cells.cuh"\n'
        f'{definitions}\nnamespace quantab {{ using Simulated = {kernel}; }}\n#include "run.cu"\n'
    )


def _room(needed: int) -> int:
    """Rounded up by less than a half, to a power of 2 or to one and a half times one."""
    power = 2 ** math.ceil(math.log2(max(needed, 16)))
    return 3 * power // 4 if 4 * needed <= 3 * power else power


def _capacity(n: int) -> int:
    """n, rounded up to a multiple of 8 while it fits shared memory, and then to a power of 2."""
    if n <= _LONGEST_IN_SHARED_MEMORY:
        return 8 * math.ceil(n / 8)
    return 2 ** math.ceil(math.log2(n))

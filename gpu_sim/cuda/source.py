"""The source text and options that CuPy is given for a kernel."""

import math
from functools import lru_cache
from typing import NamedTuple

from gpu_sim.kernel import Kernel
from gpu_sim.text import without_includes

OPTIONS = ("--std=c++17",)
ENTRY_POINT = "run"
SPARE_CELLS = 1024  # as in lanes_cuda.cuh

_LONGEST_NETWORK = 64  # and so the longest sample that is always in shared memory
# For each thread, within the 48 KB that any card gives a block: of two warps, and of one.
_ROOM_FOR_TWO_WARPS, _ROOM_FOR_ONE = 128, 368


class Layout(NamedTuple):
    """Neighbouring sample sizes share one: a compile can take longer than a GPU's simulation."""

    capacity: int
    is_shared: bool
    room: int = 0  # a built-in kernel knows its own

    @property
    def threads_per_block(self) -> int:
        return 32 if self.is_shared and self.room > _ROOM_FOR_TWO_WARPS else 64


def layout_of(kernel: Kernel) -> Layout:
    is_short = kernel.n <= _LONGEST_NETWORK
    if not kernel.source:
        return Layout(_next(8, kernel.n) if is_short else _power_of_2(kernel.n), is_short)
    network = int(min(max(_next(8, kernel.longest), 8), _LONGEST_NETWORK))
    if kernel.room <= (_ROOM_FOR_ONE if is_short else _ROOM_FOR_TWO_WARPS):
        return Layout(network, True, _next(16, kernel.room))
    power = _power_of_2(kernel.room)
    return Layout(network, False, 3 * power // 4 if 4 * kernel.room <= 3 * power else power)


def source(kernel: Kernel) -> str:
    """One text with no includes, so CuPy's cache, keyed on it, can never hold a stale kernel."""
    layout = layout_of(kernel)
    if not kernel.source:
        return _text('#include "catalogue.cuh"', f"named::{kernel.name}", layout)
    return _text(kernel.source, f"FromCompiler<Compiled, {layout.room}>", layout)


@lru_cache(maxsize=256)
def _text(definitions: str, kernel: str, layout: Layout) -> str:
    return without_includes(
        f"#define CAPACITY {layout.capacity}\n#define IS_SHARED {int(layout.is_shared)}\n"
        f"#define THREADS_PER_BLOCK {layout.threads_per_block}\n"
        f'#include "lanes_cuda.cuh"\n#include "cells.cuh"\n{definitions}\n'
        f'namespace quantab {{ using Simulated = {kernel}; }}\n#include "run.cu"\n'
    )


def _next(multiple: int, number: int) -> int:
    return multiple * math.ceil(number / multiple)


def _power_of_2(number: int) -> int:
    return 1 << (number - 1).bit_length()

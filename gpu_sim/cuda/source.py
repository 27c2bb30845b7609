"""The source text and options that CuPy is given for a kernel."""

import math
from functools import lru_cache
from typing import NamedTuple

from gpu_sim.cuda.tuning import TUNING, Tuning
from gpu_sim.kernel import Kernel
from gpu_sim.text import without_includes

OPTIONS = ("--std=c++17",)
ENTRY_POINT = "run"
SPARE_CELLS = 1024  # as in lanes_cuda.cuh

_LONGEST_NETWORK = 64  # and so the longest sample that is always in shared memory
_SHARED_NUMBERS = 48 * 1024 // 4  # that any card gives a block
_WARP = 32


class Layout(NamedTuple):
    """Neighbouring sample sizes share one: a compile can take longer than a GPU's simulation."""

    capacity: int
    is_shared: bool
    threads_per_block: int
    least_blocks: int
    room: int = 0  # a built-in kernel knows its own


def layout_of(kernel: Kernel, tuning: Tuning = TUNING) -> Layout:
    is_short = kernel.n <= _LONGEST_NETWORK
    if not kernel.source:
        capacity = _next(8, kernel.n) if is_short else _power_of_2(kernel.n)
        threads = _threads(tuning, 2 * capacity * is_short)  # some keep a copy of the sample
        return Layout(capacity, is_short, threads, tuning.least_blocks_built_in)
    network = int(min(max(_next(8, kernel.longest), 8), _LONGEST_NETWORK))
    most_shared = tuning.shared_room if is_short else tuning.shared_room_of_long_samples
    if is_shared := kernel.room <= most_shared:
        room = _next(16, kernel.room)
    else:
        power = _power_of_2(kernel.room)
        room = 3 * power // 4 if 4 * kernel.room <= 3 * power else power
    threads = _threads(tuning, room * is_shared)
    return Layout(network, is_shared, threads, tuning.least_blocks_compiled, room)


def _threads(tuning: Tuning, shared_room: int) -> int:
    return min(tuning.threads_per_block, _SHARED_NUMBERS // (shared_room + 1) // _WARP * _WARP)


def source(kernel: Kernel, tuning: Tuning = TUNING) -> str:
    """One text with no includes, so CuPy's cache, keyed on it, can never hold a stale kernel."""
    layout = layout_of(kernel, tuning)
    return _text(kernel.definition(layout.room), layout)


@lru_cache(maxsize=256)
def _text(definition: str, layout: Layout) -> str:
    return without_includes(
        f"#define CAPACITY {layout.capacity}\n#define IS_SHARED {int(layout.is_shared)}\n"
        f"#define THREADS_PER_BLOCK {layout.threads_per_block}\n"
        f"#define LEAST_BLOCKS {layout.least_blocks}\n"
        f'#include "lanes_cuda.cuh"\n#include "cells.cuh"\n{definition}#include "run.cu"\n'
    )


def _next(multiple: int, number: int) -> int:
    return multiple * math.ceil(number / multiple)


def _power_of_2(number: int) -> int:
    return 1 << (number - 1).bit_length()

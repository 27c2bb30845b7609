"""Launches kernels/tally.cu."""

import math
from typing import Any

import numpy as np

from gpu_sim.kernel import Tally

_TABLES, _SLOT_BITS, _THREADS_PER_BLOCK = 8, 14, 256


def tallied(cupy: Any, launch: Any, values: Any, least: float, most: float) -> Tally:
    """Of one output's values, which stay on the device."""
    keys, times = (cupy.zeros(_TABLES << _SLOT_BITS, np.uint32) for _ in range(2))
    length, places = cupy.zeros(1, np.uint32), cupy.empty(len(values), np.uint32)
    listed = cupy.empty(len(values), np.float32)
    # CuPy checks no types: these must be exactly those in tally.cu.
    given = values, np.uint32(len(values)), np.float32(least), np.float32(most)
    tables = np.uint32(_TABLES), np.uint32(_SLOT_BITS), keys, times
    blocks = math.ceil(len(values) / _THREADS_PER_BLOCK)
    launch((blocks,), (_THREADS_PER_BLOCK,), (*given, *tables, length, places, listed))
    counted, left = times.get(), slice(int(length.get()[0]))
    return Tally(
        (keys.get()[counted > 0] - np.uint32(1)).view(np.float32),
        counted[counted > 0].astype(np.int64),
        listed[left].get(),
        places[left].get().astype(np.int64),
    )

"""Calls `run`, which the built-in kernels and each compiled one export: see run.h."""

from ctypes import CDLL, Structure, byref, c_char_p, c_int, c_uint, c_uint64, c_void_p

import numpy as np

from gpu_sim.kernel import Kernel

_VECTOR_BYTES = 64  # the widest


class _Arguments(Structure):
    _fields_ = (
        ("name", c_char_p),
        *((name, c_uint64) for name in ("seed", "first", "replicates")),
        ("n", c_int),
        ("list_room", c_uint),
        *((name, c_void_p) for name in ("sizes", "constants", "plan", "room")),
        *((name, c_void_p) for name in ("values", "counts")),
    )


def run(library: CDLL, kernel: Kernel, seed: int, replicates: range, **out: np.ndarray) -> int:
    """Fills `values` or `counts`. Returns 0, or 1 if the library has no such kernel."""
    room = np.zeros((kernel.room + 1) * _VECTOR_BYTES, np.uint8)
    inputs = kernel.inputs  # held, as another thread may replace those that the kernel caches
    given = _Arguments(
        kernel.name.encode(),
        *(seed, replicates.start, len(replicates), kernel.n, kernel.list_room(len(replicates))),
        *(each.ctypes.data for each in inputs),
        room=room.ctypes.data + -room.ctypes.data % _VECTOR_BYTES,
        **{name: each.ctypes.data for name, each in out.items()},
    )
    return int(library.run(byref(given)))

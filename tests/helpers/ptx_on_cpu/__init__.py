"""Runs the real CuPy, and the PTX that NVRTC really makes, on imaginary cards.

CuPy links NVIDIA's runtime statically, and that refuses any driver but NVIDIA's. So the lowest of
CuPy's own functions are replaced instead (capsules.py), by those of a workstation (workstation.py).
That translates each module's PTX to C (syntax.py, translation.py, instructions.py), which runs one
thread after another with every access checked (threads.h, numbers.h).

It cannot show a cubin's loading, threads that race, Thrust, CUB or time.
"""

import ctypes
import os
import shutil
import sys
from importlib.util import find_spec

from ptx_on_cpu import building, capsules
from ptx_on_cpu.workstation import Driver, Runtime, Workstation


def install():
    """Before CuPy is imported. Gives a workstation with no driver, or None if it cannot be had."""
    if not find_spec("cupy") or not shutil.which(building.COMPILER) or not could_stand_in():
        return None
    assert "cupy" not in sys.modules
    cache = str(building.folder() / "cupy")
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=cache)
    from cupy_backends.cuda.api import driver, runtime

    workstation = Workstation(runtime.CUDARuntimeError)
    capsules.replace(runtime, Runtime(workstation))
    capsules.replace(driver, Driver(workstation))
    return workstation


def could_stand_in():
    """Where there is no real driver."""
    try:
        return not ctypes.CDLL("libcuda.so.1")
    except OSError:
        return True

"""What to tell a user whose GPU will not run."""

from contextlib import suppress
from importlib import metadata
from typing import Any

_INSTALL = "run pip install '.[{}]' in quantab's folder"
_LEAST_DRIVER = {"cuda12": 525, "cuda13": 580}
_INSUFFICIENT_DRIVER, _NO_DEVICE = 35, 100  # cudaError_t

NO_CUPY = f"CuPy is not installed (with an NVIDIA GPU, {_INSTALL.format('cuda12')})"
NO_DEVICE = "no GPU is visible: check nvidia-smi and CUDA_VISIBLE_DEVICES"


def no_nvrtc() -> str:
    return f"CuPy finds no NVRTC, its compiler: {_INSTALL.format(_extra())}"


def on_import(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
        return NO_CUPY
    if isinstance(error, OSError):
        return f"CuPy does not start ({_brief(error)}): set CUPY_CACHE_DIR to a writable folder"
    return f"CuPy does not load ({_brief(error)}): {_INSTALL.format(_extra())}"


def on_start(cupy: Any, error: Exception) -> str:
    status = getattr(error, "status", None)
    if status == _NO_DEVICE:
        return NO_DEVICE
    if status != _INSUFFICIENT_DRIVER:
        return f"CUDA does not start ({_brief(error)}): check that nvidia-smi works"
    if not (driver := cupy.cuda.runtime.driverGetVersion()):
        return "there is no NVIDIA driver (install one; in Docker, pass --gpus all)"
    return (
        f"the NVIDIA driver, for CUDA {driver // 1000}.{driver % 1000 // 10}, is too old: "
        f"update it to {_LEAST_DRIVER[_extra()]} or newer, for the {_extra()} extra"
    )


def too_old(architecture: int, oldest: int) -> str:
    fault = f"is too old: it is sm_{architecture}, and NVRTC compiles for sm_{oldest} or newer"
    if _extra() == "cuda12":
        return fault
    return f"{fault} (the cuda12 extra, in a new environment, goes back to sm_50)"


def cannot_hold(needed: int, for_arrays: int, free: int) -> str:
    return (
        f"cannot hold this kernel: its threads would reserve {needed / 1e9:.2f} GB of local "
        f"memory, its arrays need {for_arrays / 1e9:.2f} GB, and {free / 1e9:.2f} GB is free; "
        "stop other programs that use it, or use the native back end"
    )


def on_failure(error: Exception) -> str:
    if isinstance(error, MemoryError) or "out of memory" in str(error).lower():
        return "is out of memory: stop other programs that use it, or choose another with --devices"
    return (
        f"failed ({_brief(error)}): run quantab doctor, or use another card or the native back end"
    )


def _extra() -> str:
    """The one that is installed, since the two CuPy packages overwrite each other."""
    with suppress(metadata.PackageNotFoundError):
        metadata.version("cupy-cuda13x")
        return "cuda13"
    return "cuda12"


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__

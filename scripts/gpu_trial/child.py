"""Calls a function in a new process, which has a card: a real one, or else an imaginary one."""

import ctypes
import sys
from functools import cache
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]


def command(module: str, function: str, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "scripts.gpu_trial.child", module, function, *arguments]


@cache
def is_rehearsal() -> bool:
    """Whether there is no NVIDIA driver, so that the PTX runner can take its place."""
    try:
        return not ctypes.CDLL("libcuda.so.1")
    except OSError:
        return True


def _plug_in_an_imaginary_card() -> None:
    sys.path.append(str(ROOT / "tests" / "helpers"))
    if workstation := import_module("ptx_on_cpu").install():
        workstation.plug_in(1)


if __name__ == "__main__":
    if is_rehearsal():
        _plug_in_an_imaginary_card()
    module, function, *arguments = sys.argv[1:]
    getattr(import_module(module), function)(*arguments)

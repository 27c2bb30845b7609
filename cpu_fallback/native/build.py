"""Builds a library with the C++ compiler, and keeps it in the user's cache folder."""

import ctypes
import logging
import os
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from filelock import FileLock
from platformdirs import user_cache_path

from cpu_fallback.advice import get_a_compiler
from cpu_fallback.native import toolchain
from cpu_fallback.native.toolchain import HERE, compiler, flags_for
from gpu_sim.kernel import BackendError
from gpu_sim.text import without_includes

_building: dict[tuple[str, str], Lock] = {}


def cache_folder() -> Path:
    return Path(
        os.path.expanduser(os.environ.get("QUANTAB_CACHE", "")) or user_cache_path("quantab")
    )


def built(source: str, instruction_set: str, notice: str = "") -> ctypes.CDLL:
    """The notice is logged if the cache does not have it."""
    with _building.setdefault((source, instruction_set), Lock()):
        return _built(source, instruction_set, notice)


@cache
def _built(source: str, instruction_set: str, notice: str) -> ctypes.CDLL:
    text = without_includes(source, Path(__file__).parent)
    recipe = flags_for(instruction_set), HERE, text
    name = sha256(repr(recipe).encode()).hexdigest()[:32] + HERE.suffix
    try:
        folder = cache_folder() / "kernels"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(folder / f"{name}.lock"):
            return _loaded(folder / name, text, instruction_set, notice)
    except OSError:  # the cache is only a saving, and may be read-only or full
        try:
            # Windows will not delete a library that is loaded.
            with TemporaryDirectory(ignore_cleanup_errors=True) as spare:
                return _loaded(Path(spare, name), text, instruction_set, notice)
        except OSError as error:
            raise BackendError(f"the kernel cannot be stored and loaded: {error}") from error


def _loaded(path: Path, text: str, instruction_set: str, notice: str) -> ctypes.CDLL:
    """The digest is written last, so a file that was cut short or damaged is built again."""
    digest = path.with_suffix(".sha256")
    if not (path.exists() and digest.exists() and digest.read_bytes() == _digest(path)):
        if not (command := compiler()):
            raise BackendError(f"there is no C++ compiler: {get_a_compiler()}")
        if notice:
            logging.getLogger("quantab").warning(notice)
        with TemporaryDirectory(dir=path.parent, ignore_cleanup_errors=True) as scratch:
            (source := Path(scratch, "kernel.cpp")).write_text(text, encoding="utf-8")
            try:
                toolchain.build_library(command, source, path, instruction_set)
            except toolchain.BuildError as error:
                raise BackendError(str(error).replace(scratch + os.sep, "")) from error
        digest.write_bytes(_digest(path))
    return ctypes.CDLL(str(path.resolve()))


def _digest(path: Path) -> bytes:
    return sha256(path.read_bytes()).hexdigest().encode()

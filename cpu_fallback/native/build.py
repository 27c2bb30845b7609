"""Builds a compiled statistic with the C++ compiler, and keeps it in the user's cache folder."""

import ctypes
import os
import shlex
import shutil
import subprocess
from functools import cache
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

from filelock import FileLock
from platformdirs import user_cache_path

from cpu_fallback.advice import get_a_compiler
from cpu_fallback.native.toolchain import FLAGS, INSTRUCTION_SETS
from gpu_sim.kernel import BackendError
from gpu_sim.text import without_includes

NO_COMPILER = f"there is no C++ compiler: {get_a_compiler()}"

_building: dict[tuple[str, str], Lock] = {}


def cache_folder() -> Path:
    return Path(os.environ.get("QUANTAB_CACHE") or user_cache_path("quantab"))


def compiler() -> list[str] | None:
    named = [shlex.split(os.environ["CXX"])] if os.environ.get("CXX") else []
    candidates = named or [["c++"], ["g++"], ["clang++"]]
    return next((words for words in candidates if words and shutil.which(words[0])), None)


def built(source: str, instruction_set: str) -> ctypes.CDLL:
    with _building.setdefault((source, instruction_set), Lock()):
        return _built(source, instruction_set)


@cache
def _built(source: str, instruction_set: str) -> ctypes.CDLL:
    text = (
        f'#define BORROWS_SORT\n#include "{instruction_set}.h"\n{source}\n#include "compiled.h"\n'
    )
    text = without_includes(text, Path(__file__).parent)
    flags = [*FLAGS, *INSTRUCTION_SETS[instruction_set], "-shared", "-fPIC", "-pipe"]
    name = sha256(f"{flags}{text}".encode()).hexdigest()[:32] + ".so"
    try:
        folder = cache_folder() / "kernels"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(folder / f"{name}.lock"):
            return _loaded(folder / name, text, flags)
    except OSError:  # the cache is only a saving, and may be read-only or full
        try:
            with TemporaryDirectory() as spare:
                return _loaded(Path(spare, name), text, flags)
        except OSError as error:
            raise BackendError(f"the kernel cannot be stored and loaded: {error}") from error


def _loaded(path: Path, text: str, flags: list[str]) -> ctypes.CDLL:
    """The digest is written last, so a file that was cut short or damaged is built again."""
    digest = path.with_suffix(".sha256")
    if not (path.exists() and digest.exists() and digest.read_bytes() == _digest(path)):
        with TemporaryDirectory(dir=path.parent) as scratch:
            _compile(text, flags, Path(scratch, path.name))
            Path(scratch, path.name).replace(path)
        digest.write_bytes(_digest(path))
    return ctypes.CDLL(str(path))


def _compile(text: str, flags: list[str], out: Path) -> None:
    if not (command := compiler()):
        raise BackendError(NO_COMPILER)
    words = [*command, *flags, "-x", "c++", "-", "-o", str(out)]
    done = subprocess.run(words, input=text, capture_output=True, text=True, errors="replace")
    if done.returncode or not out.exists():
        lines = done.stderr.splitlines() or [f"status {done.returncode}"]
        cause = next((line for line in lines if "error" in line), lines[0])
        raise BackendError(f"{command[0]} cannot build the kernel: {cause}")


def _digest(path: Path) -> bytes:
    return sha256(path.read_bytes()).hexdigest().encode()

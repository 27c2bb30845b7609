"""A Python of each platform with its wheel installed, and the command that starts it here."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from cpu_fallback.native.toolchain import WHEELS, zig

_UV = [sys.executable, "-m", "uv"]


class Machine(NamedTuple):
    python: list[str]
    settings: dict[str, str]


def linux(home: Path, wheel: Path) -> Machine:
    _run(*_UV, "venv", "--quiet", "--clear", "--python", sys.executable, home)
    _run(*_UV, "pip", "install", "--quiet", "--python", home, wheel)
    return Machine([str(home / "bin/python")], {})


def windows(home: Path, wheel: Path) -> Machine:
    """Under Wine. Fused statistics are built by the Zig for Windows that the wheel asks for."""
    _need("wine", "wine64")
    settings = {
        "WINEPREFIX": str(home.with_name("wine")),
        "WINEDEBUG": "-all",
        # NumPy needs functions that Wine's own C libraries lack.
        "WINEDLLOVERRIDES": "ucrtbase,msvcp140,vcruntime140,vcruntime140_1=n,b;mscoree,mshtml=",
        "OPENBLAS_CORETYPE": "Sandybridge",  # NumPy's Haswell routines crash under Wine
        "WINEPATH": str(home / "Library/bin"),
    }
    if _create(home, "win-64", "python=3.12"):
        (home / "DLLs/_wmi.pyd").unlink()  # it hangs under Wine, and Python does without it
        _run("winecfg", "-v", "win10", **settings)
    _install(wheel, home / "Lib/site-packages", "3.12", "x86_64-pc-windows-msvc")
    return Machine(["wine", str(home / "python.exe")], settings)


def arm(home: Path, wheel: Path) -> Machine:
    """Under qemu, which cannot start one ARM program from another, so scripts stand between."""
    _need("qemu-aarch64-static", "qemu-user-static")
    _create(home, "linux-aarch64", "python=3.13", "libstdcxx", "sysroot_linux-aarch64=2.28")
    _install(wheel, home / "lib/python3.13/site-packages", "3.13", "aarch64-manylinux_2_28")
    qemu = ["qemu-aarch64-static", "-L", home / "aarch64-conda-linux-gnu/sysroot"]
    qemu += ["-cpu", "cortex-a72"]  # with qemu 7.2's own, NumPy's matrix products are wrong
    qemu += ["-E", f"LD_LIBRARY_PATH={home / 'lib'}"]
    python = _script(home / "bin/emulated", *qemu, "-0", home / "bin/emulated", home / "bin/python")
    if not (command := zig()):
        sys.exit("this needs Zig: pip install '.[compiler]'")
    bare = ["-target", WHEELS["manylinux_2_17_aarch64"].triple, "-nostdlib", "-ffreestanding"]
    return Machine([python], {"CXX": shlex.quote(_script(home / "bin/c++", *command, *bare))})


def _need(program: str, package: str) -> None:
    if not shutil.which(program):
        sys.exit(f"there is no {program}: on Debian, install {package}")


def _create(home: Path, platform: str, *packages: str) -> bool:
    """Unless an earlier run has."""
    if home.exists():
        return False
    if not shutil.which("micromamba"):
        sys.exit("this needs micromamba, to fetch each platform's Python")
    place = ["--prefix", home, "--platform", platform, "--channel", "conda-forge"]
    _run("micromamba", "create", "--quiet", "--yes", *place, *packages)
    return True


def _install(wheel: Path, folder: Path, version: str, platform: str) -> None:
    target = ["--target", folder, "--python-version", version, "--python-platform", platform]
    _run(*_UV, "pip", "install", "--quiet", "--reinstall-package", "quantab", *target, wheel)


def _script(path: Path, *words: object) -> str:
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
    path.chmod(0o755)
    return str(path)


def _run(*words: object, **settings: str) -> None:
    subprocess.run(list(map(str, words)), check=True, env={**os.environ, **settings})

"""How the kernels are built, by setup.py and later. It may import only the standard library."""

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

# Never -ffast-math or -march=native: selection relies on exact rounding, and wheels travel.
FLAGS = [
    *("-std=c++17", "-O2", "-g0", "-fno-wrapv", "-fno-math-errno", "-ffp-contract=fast"),
    *("-fvisibility=hidden", "-fno-exceptions", "-fno-rtti", "-fno-threadsafe-statics", "-fPIC"),
]
INSTRUCTION_SETS = {
    "portable": [],
    "avx2": ["-mavx2", "-mfma"],
    "avx512": ["-mavx512f", "-mavx512dq", "-mfma"],
}
LANES = {"avx512": 16, "avx2": 8, "portable": 4}  # the widest first


class BuildError(Exception):
    pass


class Target(NamedTuple):
    system: str  # as sys.platform
    is_x86: bool
    triple: str = "native"  # as Zig names it

    @property
    def libraries(self) -> list[str]:
        """Each has a .cpp file. `cpu` tells which of the others a processor can run."""
        return ["cpu", *INSTRUCTION_SETS] if self.is_x86 else ["portable"]

    @property
    def suffix(self) -> str:
        return ".dll" if self.system == "win32" else ".so"


# Windows on ARM reports its own processor, even to a Python that was built for x86-64.
_MACHINE = sysconfig.get_platform() if sys.platform == "win32" else platform.machine()
HERE = Target(sys.platform, _MACHINE.lower().endswith(("x86_64", "amd64")))
WHEELS = {
    "manylinux_2_17_x86_64": Target("linux", True, "x86_64-linux-gnu.2.17"),
    "manylinux_2_17_aarch64": Target("linux", False, "aarch64-linux-gnu.2.17"),
    "win_amd64": Target("win32", True, "x86_64-windows-gnu"),
    "macosx_11_0_arm64": Target("darwin", False, "aarch64-macos.11.0"),
}


def compiler() -> list[str] | None:
    """The one that CXX names, or else the machine's own, or else Zig's clang."""
    if named := os.environ.get("CXX"):
        try:
            words = [word.strip('"') for word in shlex.split(named, posix=os.name == "posix")]
        except ValueError:  # an open quote
            return None
        return words if words and shutil.which(words[0]) else None
    return _of_the_machine() or zig()


def zig() -> list[str] | None:
    """As `cc`, since `zig c++` would first spend minutes on a library that no kernel uses."""
    spec = find_spec("ziglang")
    found = spec and spec.origin and shutil.which("zig", path=Path(spec.origin).parent)
    return [found, "cc"] if found else None


def _of_the_machine() -> list[str] | None:
    if sys.platform == "win32":  # MinGW's g++ misaligns wide vectors, and MSVC has none
        return None
    # Until Apple's tools are installed, c++ only opens a window that offers them.
    if sys.platform == "darwin" and _run(["/usr/bin/xcode-select", "--print-path"]).returncode:
        return None
    return next(([name] for name in ("c++", "g++", "clang++") if shutil.which(name)), None)


def flags_for(instruction_set: str) -> list[str]:
    return [*FLAGS, *INSTRUCTION_SETS.get(instruction_set, [])]


def options(command: list[str], instruction_set: str, target: Target = HERE) -> list[str]:
    flags = flags_for(instruction_set)
    if not _is_zig(command):
        return flags
    # Zig would tune for this very processor, and first build a C library, which is slow.
    bare = [] if target.system == "darwin" else ["-nostdlib", "-ffreestanding"]
    return ["-target", target.triple, "-mcpu=baseline", *bare, "-s", *flags]


def build_library(
    command: list[str], source: Path, out: Path, instruction_set: str, target: Target = HERE
) -> None:
    """`out` appears whole, or not at all."""
    with TemporaryDirectory(dir=out.parent, ignore_cleanup_errors=True) as scratch:
        made = Path(scratch, out.name)
        if target.system == "win32" and _is_zig(command):
            steps = _for_windows(command[0], source, made, instruction_set)
        else:
            words = [*command, *options(command, instruction_set, target), "-shared", "-pipe"]
            if target.system == "darwin":  # or the library would record where it was built
                words.append(f"-Wl,-install_name,@rpath/{out.name}")
            steps = [[*words, "-x", "c++", str(source), "-o", str(made)]]
        # Zig would keep every build in the user's home. Only macOS' runtime is worth keeping.
        caches = {"ZIG_LOCAL_CACHE_DIR": scratch}
        if target.system != "darwin":
            caches["ZIG_GLOBAL_CACHE_DIR"] = scratch
        for words in steps:
            if (done := _run(words, **caches)).returncode:
                break
        if done.returncode or not made.exists():
            lines = done.stderr.splitlines() or [f"status {done.returncode}"]
            cause = next((line for line in lines if "error" in line), lines[0])
            raise BuildError(f"{Path(command[0]).name} cannot build the kernel: {cause}")
        made.replace(out)


def needed_here(probe: Path) -> list[str]:
    """The libraries that this processor uses. `probe` is cpu.cpp, which is built and asked."""
    if not HERE.is_x86 or not (command := compiler()):
        return HERE.libraries
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            build_library(command, probe, out := Path(scratch, f"cpu{HERE.suffix}"), "portable")
            widest = ctypes.CDLL(str(out)).widest_lanes()
        except (BuildError, OSError):
            return HERE.libraries
    return ["cpu", next(name for name, lanes in LANES.items() if lanes <= widest)]


def _for_windows(zig: str, source: Path, out: Path, instruction_set: str) -> list[list[str]]:
    """Zig's clang and linker, called directly: its driver takes locks that Wine does not have."""
    headers, middle = Path(zig).with_name("lib") / "include", str(out.with_suffix(".obj"))
    bare = ["-target", WHEELS["win_amd64"].triple, "-ffreestanding", "-isystem", str(headers)]
    flags = flags_for(instruction_set)
    return [
        [zig, "clang", *bare, *flags, "-c", "-x", "c++", str(source), "-o", middle],
        [zig, "lld-link", "-dll", "-noentry", "-lldmingw", middle, f"-out:{out}"],
    ]


def _is_zig(command: list[str]) -> bool:
    return Path(command[0]).stem.lower() == "zig"


def _run(words: list[str], **settings: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        words,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, **settings},
    )

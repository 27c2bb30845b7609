"""What must travel with the checkout, to a Linux machine that has no network."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

from scripts.gpu_trial.child import ROOT

FOLDER = ROOT / "gpu-trial-pack"
# Of quantab's needs, these are seldom on a machine for GPU work. They are pure Python, and so can
# be imported straight from their wheels.
WHEELS = ("platformdirs",)

_NATIVE = ROOT / "cpu_fallback" / "native"


def fill() -> None:
    """The other machine's processor is not known, so each instruction set gets its library."""
    toolchain = SimpleNamespace(**run_path(str(_NATIVE / "toolchain.py")))
    target = toolchain.WHEELS["manylinux_2_17_x86_64"]
    is_alike = toolchain.HERE[:2] == target[:2]
    if not (compiler := toolchain.compiler() if is_alike else toolchain.zig()):
        sys.exit("there is no C++ compiler for x86-64 Linux: run pip install ziglang")
    shutil.rmtree(FOLDER, ignore_errors=True)
    (libraries := FOLDER / _sources_digest()).mkdir(parents=True)
    download = [
        sys.executable,
        "-m",
        "pip",
        "download",
        "--quiet",
        "--no-deps",
        "--dest",
        str(FOLDER),
    ]
    if subprocess.run([*download, "--only-binary=:all:", *WHEELS]).returncode:
        sys.exit("pip could not download the wheels: pack on a machine that has a network")

    def build(name: str) -> None:
        source, out = _NATIVE / f"{name}.cpp", libraries / f"_{name}.so"
        toolchain.build_library(compiler, source, out, name, target)

    print("Building the CPU's kernels; allow two minutes.", flush=True)
    with ThreadPoolExecutor() as builders:
        list(builders.map(build, target.libraries))
    print(f"Take {FOLDER.name}/ along with the checkout.")


def unpack() -> list[Path]:
    """Puts any library that the checkout lacks where an install would. Returns the wheels."""
    libraries = list((FOLDER / _sources_digest()).glob("*.so"))
    if not libraries and not any(_NATIVE.glob("*.so")):
        state = "was packed from other sources" if FOLDER.exists() else "is not here"
        sys.exit(f"{FOLDER.name}/ {state}: run python -m scripts.gpu_trial --pack, with a network")
    for library in libraries:
        if not (_NATIVE / library.name).exists():
            shutil.copy(library, _NATIVE)
    return sorted(FOLDER.glob("*.whl"))


def _sources_digest() -> str:
    sources = [*ROOT.glob("gpu_sim/kernels/*.cuh"), *_NATIVE.glob("*.h"), *_NATIVE.glob("*.cpp")]
    return sha256(b"".join(map(Path.read_bytes, sorted(sources)))).hexdigest()[:16]

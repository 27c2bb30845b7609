"""Builds the kernels for the CPU. Without a C++ compiler the install goes on, and leaves them out.

QUANTAB_WHEEL names one of the toolchain's WHEELS, to be built with Zig on any machine. Otherwise
only the library that this processor needs is built, unless QUANTAB_BUILD is "all".
"""

import os
from glob import glob
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

from setuptools import Extension, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

OURS = ["quantab*", "gpu_sim*", "cpu_fallback*"]
TOOLCHAIN = "cpu_fallback/native/toolchain.py"
HEADERS = sorted(glob("gpu_sim/kernels/*.cuh") + glob("cpu_fallback/native/*.h"))

# The package cannot be imported before it is installed.
toolchain = SimpleNamespace(**run_path(TOOLCHAIN))
WHEEL = os.environ.get("QUANTAB_WHEEL")
TARGET = toolchain.WHEELS[WHEEL] if WHEEL else toolchain.HERE
BUILDS_ALL = WHEEL or os.environ.get("QUANTAB_BUILD") == "all"
LIBRARIES = (
    TARGET.libraries if BUILDS_ALL else toolchain.needed_here(Path("cpu_fallback/native/cpu.cpp"))
)


class BuildLibraries(build_ext):
    """They are loaded by ctypes, so they need neither Python's headers nor its compiler."""

    def get_ext_filename(self, fullname: str) -> str:
        return os.path.join(*fullname.split(".")) + TARGET.suffix

    def build_extension(self, ext: Extension) -> None:
        if not (command := toolchain.zig() if WHEEL else toolchain.compiler()):
            raise CompileError("there is no C++ compiler")
        source, out = Path(ext.sources[0]), Path(self.get_ext_fullpath(ext.name))
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            toolchain.build_library(command, source, out.resolve(), source.stem, TARGET)
        except toolchain.BuildError as error:
            raise CompileError(str(error)) from error


class ForEveryPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", WHEEL or super().get_tag()[2]


setup(
    packages=[*find_packages(include=OURS), "gpu_sim.kernels", "quantab._shipped"],
    ext_modules=[
        Extension(
            f"cpu_fallback.native._{name}",
            sources=[f"cpu_fallback/native/{name}.cpp"],
            depends=[TOOLCHAIN, *HEADERS],
            optional=not WHEEL,
        )
        for name in LIBRARIES
    ],
    setup_requires=["ziglang>=0.17,<0.18"] if WHEEL else [],
    cmdclass={"build_ext": BuildLibraries, "bdist_wheel": ForEveryPython},
    options={"build_ext": {"parallel": len(LIBRARIES)}},
)

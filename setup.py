"""Builds the kernels for the CPU. Without a C++ compiler the install goes on, and NumPy serves."""

import platform
from glob import glob

from setuptools import Extension, setup

INSTRUCTION_SETS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mfma"]

# Never -ffast-math or -march=native: selection relies on exact rounding, and wheels travel.
FLAGS = ["-std=c++17", "-O2", "-g0", "-fno-wrapv", "-fno-math-errno", "-fvisibility=hidden"]

setup(
    ext_modules=[
        Extension(
            f"cpu_fallback.native._{name}",
            sources=[f"cpu_fallback/native/{name}.cpp"],
            depends=sorted(glob("gpu_sim/kernels/*.cuh") + glob("cpu_fallback/native/*.h")),
            extra_compile_args=FLAGS + flags,
            optional=True,
        )
        for name, flags in INSTRUCTION_SETS.items()
    ],
    options={"build_ext": {"parallel": len(INSTRUCTION_SETS)}},
)

"""Builds the kernels for the CPU. Without a C++ compiler the install goes on, and NumPy serves."""

from glob import glob
from runpy import run_path

from setuptools import Extension, find_packages, setup

OURS = ["quantab*", "gpu_sim*", "cpu_fallback*"]
FLAGS_FILE = "cpu_fallback/native/toolchain.py"
HEADERS = sorted(glob("gpu_sim/kernels/*.cuh") + glob("cpu_fallback/native/*.h"))

# The package cannot be imported before it is installed.
_flags = run_path(FLAGS_FILE)
INSTRUCTION_SETS, FLAGS = _flags["INSTRUCTION_SETS"], _flags["FLAGS"]

setup(
    packages=[*find_packages(include=OURS), "gpu_sim.kernels", "quantab._shipped"],
    ext_modules=[
        Extension(
            f"cpu_fallback.native._{name}",
            sources=[f"cpu_fallback/native/{name}.cpp"],
            depends=[FLAGS_FILE, *HEADERS],
            extra_compile_args=FLAGS + flags,
            optional=True,
        )
        for name, flags in INSTRUCTION_SETS.items()
    ],
    options={"build_ext": {"parallel": len(INSTRUCTION_SETS)}},
)

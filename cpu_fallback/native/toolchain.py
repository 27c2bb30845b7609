"""How the kernels are built, both by setup.py and for a user's statistic."""

import platform

INSTRUCTION_SETS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in ("x86_64", "amd64"):
    INSTRUCTION_SETS["avx2"] = ["-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-mavx512f", "-mavx512dq", "-mfma"]

# Never -ffast-math or -march=native: selection relies on exact rounding, and wheels travel.
FLAGS = ["-std=c++17", "-O2", "-g0", "-fno-wrapv", "-fno-math-errno", "-fvisibility=hidden"]

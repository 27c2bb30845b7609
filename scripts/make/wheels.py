"""Builds a wheel for each desktop, on any machine, with Zig's clang. Each serves every Python.

.venv/bin/python -m scripts.make.wheels [--out dist] [PLATFORM ...]
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[2]
# By its path, so that this script needs nothing installed.
WHEELS = run_path(str(ROOT / "cpu_fallback/native/toolchain.py"))["WHEELS"]
_LEFT_OUT = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "*.so", "*.dll", "tests")


def build_wheel(platform: str, out: Path) -> Path:
    """From a clean copy, or one platform's libraries would be packed for the next."""
    with TemporaryDirectory() as scratch:
        source = shutil.copytree(ROOT, Path(scratch, "source"), ignore=_LEFT_OUT)
        command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", str(source)]
        settings = {**os.environ, "QUANTAB_WHEEL": platform, "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
        subprocess.run(command, check=True, cwd=scratch, env=settings)
        (wheel,) = Path(scratch).glob("*.whl")
        out.mkdir(parents=True, exist_ok=True)
        return Path(shutil.copy(wheel, out))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", help=f"of {', '.join(WHEELS)}; by default, all")
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    given = parser.parse_args()
    if unknown := set(given.platforms) - set(WHEELS):
        parser.error(f"no platform is called {unknown.pop()}")
    for platform in given.platforms or WHEELS:
        print(build_wheel(platform, given.out), flush=True)

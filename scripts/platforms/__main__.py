"""Installs the wheels on x86-64 Linux, under Wine and under qemu, and compares their answers.

.venv/bin/python -m scripts.make.wheels
.venv/bin/python -m scripts.platforms [windows] [arm]
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from typing import Any

from quantab import __version__
from scripts.make.wheels import ROOT
from scripts.platforms import machines

Answers = dict[str, dict[str, Any]]

PLATFORMS = {
    "linux": (machines.linux, "manylinux_2_17_x86_64"),
    "windows": (machines.windows, "win_amd64"),
    "arm": (machines.arm, "manylinux_2_17_aarch64"),
}
_ROUNDING = 0.02  # of a standard error: the samples are the same, but float32 rounds otherwise


def answers_of(name: str, wheels: Path, work: Path) -> Answers:
    set_up, platform = PLATFORMS[name]
    if not (wheel := wheels / f"quantab-{__version__}-py3-none-{platform}.whl").exists():
        sys.exit(f"there is no {wheel}: run python -m scripts.make.wheels")
    print(f"{name}: {wheel.name}", flush=True)
    machine, found = set_up(work / name, wheel), work / f"{name}.json"
    found.unlink(missing_ok=True)
    settings = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    words = [*machine.python, str(Path(__file__).with_name("trial.py")), str(found)]
    # Under Wine, Python may refuse the streams that it inherits, but never a pipe.
    pipes: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "errors": "replace",
    }
    with subprocess.Popen(
        words, env=settings | machine.settings, stderr=subprocess.STDOUT, **pipes
    ) as trial:
        for line in trial.stdout or ():
            print(line.rstrip(), flush=True)
    if trial.returncode:
        sys.exit(f"the trial failed on {name}")
    return dict(json.loads(found.read_text()))


def differences(found: Answers, expected: Answers) -> Iterator[str]:
    for part, values in expected.items():
        allowed = _ROUNDING * values.get("std_error", 0)
        for key, value in values.items():
            other = found[part][key]
            if isinstance(value, float) and isclose(other, value, rel_tol=1e-9, abs_tol=allowed):
                continue
            if other != value:
                yield f"{part}'s {key} is {other!r}, and on Linux {value!r}"


def main(platforms: list[str], wheels: Path, work: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    expected = answers_of("linux", wheels.resolve(), work.resolve())
    for name in platforms or ["windows", "arm"]:
        if wrong := list(differences(answers_of(name, wheels.resolve(), work.resolve()), expected)):
            sys.exit("\n".join(f"{name}: {line}" for line in wrong))
        print(f"{name}: the answers are Linux's")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", help="windows or arm; by default, both")
    parser.add_argument("--wheels", type=Path, default=ROOT / "dist")
    parser.add_argument("--work", type=Path, default=ROOT / "build/platforms", help="it is kept")
    given = parser.parse_args()
    if unknown := set(given.platforms) - set(PLATFORMS):
        parser.error(f"no platform is called {unknown.pop()}")
    main(**vars(given))

"""Prints the oldest versions that pyproject.toml allows, with those of the extras named."""

import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any


def floors(project: dict[str, Any], extras: Sequence[str]) -> list[str]:
    optional = [each for extra in extras for each in project["optional-dependencies"][extra]]
    requirements = [*project["dependencies"], *optional]
    if unbounded := [each for each in requirements if ">=" not in each]:
        raise SystemExit(f"pyproject.toml gives no oldest version of {', '.join(unbounded)}")
    return [each.replace(">=", "==", 1) for each in requirements]


if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    print(*floors(settings["project"], sys.argv[1:]), sep="\n")

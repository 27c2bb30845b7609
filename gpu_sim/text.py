"""The kernels' source as one text, so that a cache keyed on it can never hold a stale kernel."""

import re
from functools import cache
from pathlib import Path

KERNELS = Path(__file__).with_name("kernels")


def without_includes(text: str, *folders: Path) -> str:
    """Each quoted include is put in once. It is looked for by name, here and in those folders."""
    seen = set()

    def included(line: re.Match[str]) -> str:
        if (name := Path(line[1]).name) in seen:
            return ""
        seen.add(name)
        return expanded(_read(name, (KERNELS, *folders)))

    def expanded(text: str) -> str:
        return re.sub(r'#include "(.+)"', included, text)

    return expanded(text)


@cache
def _read(name: str, folders: tuple[Path, ...]) -> str:
    path = next(folder / name for folder in folders if (folder / name).exists())
    return path.read_text(encoding="utf-8").replace("#pragma once\n", "")

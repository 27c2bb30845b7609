"""How much of a file is read, and how a long read shows itself."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from quantab.errors import QuantabError

MOST_BYTES = 100 * 10**6
MOST_UNPACKED_BYTES = 400 * 10**6
MOST_CELLS = 15 * 10**6
MOST_SHEET_CELLS = 10 * 10**6  # a workbook's cell takes several times the memory of another
MOST_MEMORY_BYTES = 2 * 10**9  # of a reader that runs in a process of its own

_QUIET_SECONDS = 2.0


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise QuantabError(
            f"it has more than {MOST_CELLS:,} cells: save only the rows and columns that you need"
        )


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise QuantabError(
            f"it unpacks to more than {MOST_UNPACKED_BYTES // 10**6} MB: "
            "save only the rows and columns that you need"
        )


@contextmanager
def progress(what: str, total: int) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with the amount that each step has done, out of `total`."""
    with _bar(what, total, "{percentage:3.0f}%|{bar:24}| {elapsed}<{remaining} {desc}") as bar:
        yield lambda done: bar.update(min(done, total - bar.n))


@contextmanager
def waiting(what: str) -> Iterator[Callable[[], object]]:
    """Gives a function to call now and then, during work whose length is not known."""
    with _bar(what, None, "{elapsed} {desc}") as bar:
        yield bar.update


def _bar(what: str, total: int | None, form: str) -> Any:
    from tqdm import tqdm  # slow to import

    return tqdm(
        desc=what,
        total=total,
        bar_format=form,
        delay=_QUIET_SECONDS,
        mininterval=0.2 if sys.stderr.isatty() else _QUIET_SECONDS,
        miniters=0,
        leave=not sys.stderr.isatty(),
    )

"""How many rows a user's function can take at once, by the arrays that it is seen to hold.

Not by tracemalloc: stopping that while another thread allocates crashes Python (CPython's issue
128679), and it would count the other threads' arrays too.
"""

import sys
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from types import FrameType
from typing import Any

import numpy as np

_MOST_BYTES = 2**26  # that one call may use
_FIRST_ROWS = 4

Function = Callable[..., object]


def rows_that_fit(function: Function, samples: Sequence[np.ndarray]) -> int:
    with ThreadPoolExecutor(1) as thread:  # of its own, as the caller's may have a profiler
        return thread.submit(_rows_that_fit, function, samples).result()


def _rows_that_fit(function: Function, samples: Sequence[np.ndarray]) -> int:
    """Tries more rows for as long as the function's own constants may be most of what it uses."""
    watch, everyone = _Watch(), np.arange(len(samples[0]))

    def fitting_by(rows: int) -> int:
        given = [each[np.resize(everyone, rows)].view(_Shown) for each in samples]
        return max(rows * _MOST_BYTES // watch.peak_bytes(function, given), 1)

    rows = _FIRST_ROWS
    fitting = fitting_by(rows)  # too few, if the function keeps large constants
    while fitting < len(everyone):
        rows = min(max(fitting, _FIRST_ROWS), 16 * rows)
        if (fitting := fitting_by(rows)) < 2 * rows:
            break
    return fitting


class _Shown(np.ndarray):
    def __array_finalize__(self, _: object) -> None:
        """Being called, it shows a watch each array that an operator makes."""


class _Watch:
    """Sees the local variables of each function that returns, and the owner of each method."""

    def __init__(self) -> None:
        self._alive: dict[int, weakref.ref[np.ndarray]] = {}
        self._bytes = self._peak = 0

    def peak_bytes(self, function: Function, given: Sequence[np.ndarray]) -> int:
        """Without the arrays that outlived an earlier call, which are constants."""
        before = self._peak = self._bytes
        sys.setprofile(self._look)
        with suppress(Exception), np.errstate(all="ignore"):  # the real call meets the same fault
            function(*given)
        sys.setprofile(None)
        return max(self._peak - before, 1)

    def _look(self, frame: FrameType, event: str, subject: Any) -> None:
        if event == "return":
            for each in (subject, *frame.f_locals.values()):
                self._note(each)
        elif event == "c_call":
            self._note(getattr(subject, "__self__", None))

    def _note(self, thing: Any) -> None:
        while isinstance(thing, np.ndarray) and not thing.flags.owndata:
            thing = thing.base
        if isinstance(thing, np.ndarray) and (key := id(thing)) not in self._alive:
            self._alive[key] = weakref.ref(thing, partial(self._forget, key, thing.nbytes))
            self._bytes += thing.nbytes
            self._peak = max(self._peak, self._bytes)

    def _forget(self, key: int, size: int, _: object) -> None:
        del self._alive[key]
        self._bytes -= size

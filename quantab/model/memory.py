"""How many rows a user's function can take at once, by the arrays that it is seen to hold.

Not by tracemalloc: stopping that while another thread allocates crashes Python (CPython's issue
128679), and it would count the other threads' arrays too.
"""

import sys
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import FrameType
from typing import Any

import numpy as np

_MOST_BYTES = 2**26  # that one call may use
_FIRST_ROWS = 4
_LEFT_AS_THEY_ARE = ("numpy", "scipy", "pandas")

Function = Callable[..., object]


def rows_that_fit(function: Function, samples: Sequence[np.ndarray]) -> int:
    with ThreadPoolExecutor(1) as thread:  # of its own, as the caller's may have a profiler
        return thread.submit(_rows_that_fit, function, samples).result()


def _rows_that_fit(function: Function, samples: Sequence[np.ndarray]) -> int:
    """Tries more rows for as long as the function's own constants may be most of what it uses."""
    watch, everyone = _Watch(), np.arange(len(samples[0]))

    def fitting_by(rows: int) -> int:
        given = [each[np.resize(everyone, rows)] for each in samples]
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


def _show_variables(rows: int, frame: FrameType, event: str, _: object) -> Any:
    """At each line, since a library's results are plain arrays, whatever it was given."""
    if str(frame.f_globals.get("__name__")).partition(".")[0] in _LEFT_AS_THEY_ARE:
        return None
    if event == "line":
        variables = frame.f_locals
        for name, value in list(variables.items()):
            is_own = name in frame.f_code.co_varnames or name in frame.f_code.co_cellvars
            if is_own and type(value) is np.ndarray and rows in value.shape:
                variables[name] = value.view(_Shown)
    return partial(_show_variables, rows)


class _Watch:
    """Sees the local variables of each function that returns, and the owner of each method."""

    def __init__(self) -> None:
        self._alive: dict[int, weakref.ref[np.ndarray]] = {}
        self._bytes = self._peak = 0

    def peak_bytes(self, function: Function, given: Sequence[np.ndarray]) -> int:
        """Without the arrays that outlived an earlier call, which are constants."""
        before = self._peak = self._bytes
        if not self._runs(function, given, partial(_show_variables, len(given[0]))):
            self._runs(function, given, None)  # it may insist on plain arrays
        return max(self._peak - before, 1)

    def _runs(self, function: Function, given: Sequence[np.ndarray], trace: Any) -> bool:
        sys.settrace(trace)
        sys.setprofile(self._look)
        try:
            with np.errstate(all="ignore"):
                function(*given)
        except Exception:  # the real call meets the same fault
            return False
        finally:
            sys.setprofile(None)
            sys.settrace(None)
        return True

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

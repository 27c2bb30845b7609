"""Runs slow Python functions in other processes, since threads would take turns at them."""

from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from signal import SIG_IGN, SIGINT, signal
from typing import Any, TypeVar
from warnings import catch_warnings, simplefilter, warn_explicit

T = TypeVar("T")

_ONE_BLAS_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_STARTED: dict[str, Any] = {}
_SHOWN: dict[Any, Any] = {}  # the warnings, so that each is given once


def in_processes(processes: int, calls: Sequence[Callable[[], T]]) -> list[T]:
    """A call that fails there, or cannot be sent, is made here, where any error is its own."""
    if processes > 1 and calls:
        from loky import get_reusable_executor  # which needs no guard in the user's script

        executor = _STARTED["executor"] = get_reusable_executor(
            processes, env=_ONE_BLAS_THREAD, initializer=signal, initargs=(SIGINT, SIG_IGN)
        )
        with suppress(Exception):
            outcomes = list(executor.map(_with_warnings, calls))
            for message, kind, file, line in (each for _, given in outcomes for each in given):
                warn_explicit(message, kind, file, line, registry=_SHOWN)
            return [result for result, _ in outcomes]
        if not _STARTED:
            raise CancelledError
    return [call() for call in calls]


def stop_processes() -> None:
    """At once, as after Ctrl-C."""
    if executor := _STARTED.pop("executor", None):
        executor.shutdown(wait=False, kill_workers=True)


def _with_warnings(call: Callable[[], T]) -> tuple[T, list[tuple[Any, Any, str, int]]]:
    with catch_warnings(record=True) as given:
        simplefilter("default")
        result = call()
    return result, [(each.message, each.category, each.filename, each.lineno) for each in given]

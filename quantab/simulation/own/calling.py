"""Calls a user's function in batches that fit in memory, and checks what it gives."""

import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from threading import Lock
from typing import Any

import numpy as np

from quantab.errors import QuantabError

WHY_NO_VALUE = "NaN, infinity or a singular matrix"
_MOST_BYTES = 2**26  # that one call may use
_FIRST_ROWS = 4
_COMMON = 0.02  # a share of a pilot with no value, at which a run would surely be refused

_measuring = Lock()

Function = Callable[..., Any]


class Careful:
    """A function of samples, with a row for each replicate. One that NumPy refuses gives NaN."""

    def __init__(self, name: str, function: Function) -> None:
        self._name, self._function = name, function
        self._rows_at_once: dict[tuple[Any, ...], int] = {}

    def __call__(self, *samples: Any, through: Callable[..., Any] | None = None) -> Any:
        """`through(function, *samples)` makes each call, as on a GPU's arrays."""
        if not isinstance(samples[0], np.ndarray):  # the compiler's stand-ins
            return self._function(*samples)

        def call(rows: Any) -> np.ndarray:
            given = [each[rows] for each in samples]  # copies, for it may work in place
            found = through(self._function, *given) if through else self._function(*given)
            return self._checked(np.asarray(found), given[0].shape)

        everyone = np.arange(len(samples[0]))
        if (key := tuple(each.shape[1:] for each in samples)) not in self._rows_at_once:
            self._rows_at_once[key] = _rows_that_fit(call, everyone)
        batches = np.array_split(everyone, -(-len(everyone) // self._rows_at_once[key]))
        return np.concatenate([self._or_nan(call, rows) for rows in batches])

    def _or_nan(self, call: Callable[[Any], np.ndarray], rows: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):  # what has no value is counted, and reported once
                return call(rows.repeat(2))[:1] if len(rows) == 1 else call(rows)
        except np.linalg.LinAlgError as error:
            if not any(word in str(error) for word in ("ingular", "definite", "converge", "NaN")):
                raise
            if len(rows) == 1:
                return np.array([np.nan])
            return np.concatenate([self._or_nan(call, half) for half in np.array_split(rows, 2)])
        except ValueError as error:
            if isinstance(error, QuantabError) or "could not be broadcast" not in str(error):
                raise
            raise QuantabError(
                f"in {self._name}, {str(error).strip()}: is keepdims=True missing?"
            ).with_traceback(error.__traceback__) from None

    def _checked(self, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        if values.shape != shape[:1]:
            raise QuantabError(
                f"{self._name} must give one value per row, shape {shape[:1]}, for samples of "
                f"shape {shape}, but gave shape {values.shape}: is axis=1 missing, or does the "
                "result have keepdims=True?"
            )
        if values.dtype.kind not in "biuf":
            raise QuantabError(f"{self._name} must give real numbers, not {values.dtype}")
        return values.astype(float)


def finite_of_pilot(name: str, values: np.ndarray, n: int) -> np.ndarray:
    """A rare replicate may have no value. If many have none, the user hears at once."""
    if np.mean(~np.isfinite(values)) > _COMMON:
        what = "NaN" if np.isnan(values).any() else "infinity"
        count = np.count_nonzero(~np.isfinite(values))
        raise QuantabError(
            f"{name} gave {what} for {count:,} of {len(values):,} samples of n = {n}"
        )
    return values[np.isfinite(values)]


def _rows_that_fit(call: Callable[[Any], object], everyone: np.ndarray) -> int:
    """Tries more rows for as long as the function's own constants may be most of what it uses."""
    rows = fitting = _FIRST_ROWS
    with suppress(Exception), np.errstate(all="ignore"):  # the real call meets the same fault
        while True:
            fitting = max(rows * _MOST_BYTES // _peak_bytes(call, np.resize(everyone, rows)), 1)
            if fitting >= len(everyone) or fitting < 2 * rows:
                return fitting
            rows = min(fitting, 16 * rows)
    return max(fitting, len(everyone))


def _peak_bytes(call: Callable[[Any], object], rows: np.ndarray) -> int:
    with _measuring:
        was_tracing = tracemalloc.is_tracing()
        tracemalloc.start()
        try:
            tracemalloc.reset_peak()
            before = tracemalloc.get_traced_memory()[0]
            call(rows)
            return max(tracemalloc.get_traced_memory()[1] - before, 1)
        finally:
            if not was_tracing:
                tracemalloc.stop()

"""Calls a user's function in batches that fit in memory, and checks what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from math import prod
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.statistics.parameters import whole_number

WHY_NO_VALUE = "NaN or a singular matrix"
_COMMON = 0.02  # a share of a pilot with no value, at which a run would surely be refused

MOST_NUMBERS = 2**23  # that a call may hold, unless the user gives a batch

PLAIN = ("",)  # the keys of a function that gives no dict

Values = dict[str, Any]


@dataclass(frozen=True)
class Call:
    """A user's function, as one that takes a row for each replicate and gives a dict."""

    function: Callable[..., Any]
    keywords: dict[str, Any] = field(default_factory=dict)
    vectorized: bool = True

    def __call__(self, *samples: Any) -> Values:
        if self.vectorized:
            return self._once(samples)
        if not isinstance(samples[0], np.ndarray):  # the compiler's stand-ins
            found = self._once([each[0] for each in samples])
            return {key: samples[0].for_each_replicate(value) for key, value in found.items()}
        rows = [self._once(each) for each in zip(*samples, strict=True)]
        return {key: [row[key] for row in rows] for key in rows[0]}

    def _once(self, samples: Any) -> Values:
        result = self.function(*samples, **self.keywords)
        if hasattr(result, "statistic") or not isinstance(result, Mapping):
            result = {"": result}
        return {str(key): getattr(value, "statistic", value) for key, value in result.items()}


@dataclass(frozen=True)
class Careful:
    """A replicate that NumPy refuses gives NaN."""

    name: str
    call: Call
    keys: tuple[str, ...]
    batch: int | None = None  # rows at a time

    def __call__(self, *samples: Any, through: Callable[..., Any] | None = None) -> Values:
        """`through(function, *samples)` makes each call, as on a GPU's arrays."""
        if not isinstance(samples[0], np.ndarray):  # the compiler's stand-ins
            return self._in_order(self.call(*samples))

        function = partial(through, self.call) if through else self.call

        def call(rows: Any) -> np.ndarray:
            given = [each[rows] for each in samples]  # copies, for it may work in place
            found = checked(self.name, function(*given), given[0].shape)
            return np.array([*self._in_order(found).values()])

        everyone, step = np.arange(len(samples[0])), self.batch or _rows_whose_pairs_fit(samples)
        batches = (everyone[first : first + step] for first in range(0, len(everyone), step))
        values = np.hstack([self._or_nan(call, rows) for rows in batches])
        return dict(zip(self.keys, values, strict=True))

    def _in_order(self, found: Values) -> Values:
        if set(found) != set(self.keys):
            raise QuantabError(
                f"{self.name} must give the same keys at every call, but gave "
                f"{list(self.keys)} and then {list(found)}"
            )
        return {key: found[key] for key in self.keys}

    def _or_nan(self, call: Callable[[Any], np.ndarray], rows: np.ndarray) -> np.ndarray:
        try:
            with np.errstate(all="ignore"):  # what has no value is counted, and reported once
                return call(rows.repeat(2))[:, :1] if len(rows) == 1 else call(rows)
        except np.linalg.LinAlgError as error:
            if not any(word in str(error) for word in ("ingular", "definite", "converge", "NaN")):
                raise
            if len(rows) == 1:
                return np.full((len(self.keys), 1), np.nan)
            return np.hstack([self._or_nan(call, half) for half in np.array_split(rows, 2)])
        except ValueError as error:
            if isinstance(error, QuantabError) or "could not be broadcast" not in str(error):
                raise
            raise QuantabError(
                f"in {self.name}, {str(error).strip()}: is keepdims=True missing?"
            ).with_traceback(error.__traceback__) from None


def checked_calling(fused: object, batch: Any) -> int | None:
    """Returns the batch."""
    if fused not in (None, True, False):
        raise QuantabError(f"fused must be None, True or False, not {fused!r}")
    return None if batch is None else whole_number("batch", batch, 1, 10**9)


def _rows_whose_pairs_fit(samples: tuple[np.ndarray, ...]) -> int:
    """A power of two, so that BLAS rounds each row as it would in a larger batch."""
    values = sum(prod(each.shape[1:]) for each in samples)
    pairs = values * sum(max(each.shape[1:]) for each in samples)
    return 1 << max((MOST_NUMBERS // pairs).bit_length() - 1, 0)


def checked(name: str, found: Values, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
    """What a function gave for samples of that shape, as floats."""
    if not found:
        raise QuantabError(f"{name} gave an empty dict")
    arrays = {key: np.asarray(values) for key, values in found.items()}
    for key, values in arrays.items():
        label = f"{name}[{key!r}]" if key else name
        if values.shape != shape[:1]:
            raise QuantabError(
                f"{label} must give one value per row, shape {shape[:1]}, for samples of shape "
                f"{shape}, but gave shape {values.shape}: is axis=1 missing, or does the result "
                "have keepdims=True? Several statistics go in a dict"
            )
        if values.dtype.kind not in "biuf":
            hint = ": take .real of any eigenvalues, or abs of a transform" * (
                values.dtype.kind == "c"
            )
            raise QuantabError(f"{label} must give real numbers, not {values.dtype}{hint}")
    return {key: values.astype(float) for key, values in arrays.items()}


def check_pilot(label: str, values: np.ndarray) -> None:
    """A rare replicate may have no value. If many have none, the user hears at once."""
    if np.isnan(values).mean() > _COMMON:
        raise QuantabError(
            f"{label} gave NaN for {np.isnan(values).sum():,} of {len(values):,} samples"
        )
    if np.isinf(values).mean() > 0.9:
        raise QuantabError(
            f"{label} gave infinity for {np.isinf(values).sum():,} of {len(values):,} samples"
        )

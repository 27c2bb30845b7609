"""Calls a user's function in batches that fit in memory, and checks what it gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.randomness import drawing_from, source_at, source_for
from quantab.statistics.parameters import whole_number

if TYPE_CHECKING:
    from quantab.compiler.replay import Drawing

WHY_NO_VALUE = "NaN or a singular matrix"
_COMMON = 0.02  # a share of a pilot with no value, at which a run would surely be refused

MOST_NUMBERS = 2**23  # that a call may hold, unless the user gives a batch
LONGEST_VECTOR = 2000

PLAIN = ("",)  # the keys of a function that gives no dict

Values = dict[str, Any]


@dataclass(frozen=True)
class Call:
    """A user's function, as one that takes a row for each replicate and gives a dict.

    Attributes:
        drawing: Given if it is to have a generator, as its argument `rng`.
    """

    function: Callable[..., Any]
    keywords: dict[str, Any] = field(default_factory=dict)
    vectorized: bool = True
    drawing: "Drawing | None" = None

    def __call__(self, *samples: Any) -> Values:
        if self.drawing:
            from quantab.model.own_draws import called  # it loads the compiler

            return called(self.with_generator, self.drawing, samples, source_for(self))
        if self.vectorized:
            return self._once(samples)
        if (traced := stand_in_among(samples)) is not None:
            found = self._once([each[0] for each in samples])
            return {key: traced.for_each_replicate(value) for key, value in found.items()}
        rows = [self._once(each) for each in zip(*samples, strict=True)]
        return {key: [row[key] for row in rows] for key in rows[0]}

    def with_generator(self, samples: Any, rng: Any) -> Values:
        """A function of one sample is given one row at a time."""
        if self.vectorized:
            return self._once(samples, rng=rng)
        found = self._once([each[0] for each in samples], rng=rng)
        return {key: np.asarray(value)[None] for key, value in found.items()}

    def _once(self, samples: Any, **more: Any) -> Values:
        result = self.function(*samples, **self.keywords, **more)
        if (
            isinstance(result, tuple)
            and not hasattr(result, "statistic")
            and _is_several(result, samples)
        ):
            name = getattr(self.function, "__name__", "the function")
            raise QuantabError(
                f"{name} gives {len(result)} results: choose one of them, as f(x)[0] does, or "
                "return a dict"
            )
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
    lengths: dict[str, int] = field(default_factory=dict)  # of the results that are vectors

    @property
    def width(self) -> int:
        """The values that it gives for each replicate."""
        return sum(self.lengths.get(key, 1) for key in self.keys)

    def __call__(self, *samples: Any, through: Callable[..., Any] | None = None) -> Values:
        """`through(function, *samples)` makes each call, as on a GPU's arrays."""
        if stand_in_among(samples) is not None:
            return self._in_order(self.call(*samples))
        values = self.values(*samples, through=through)
        ends = accumulate(self.lengths.get(key, 1) for key in self.keys)
        return {
            key: values[end - self.lengths[key] : end].T if key in self.lengths else values[end - 1]
            for key, end in zip(self.keys, ends, strict=True)
        }

    def values(self, *samples: np.ndarray, through: Callable[..., Any] | None = None) -> np.ndarray:
        """In a row for each number that it gives."""
        function = partial(through, self.call) if through and not self.call.drawing else self.call

        def call(rows: Any) -> np.ndarray:
            given = [each[rows] for each in samples]  # copies, for it may work in place
            with drawing_from(source_at(rows)):
                found = checked(self.name, function(*given), given[0].shape, bool(self.lengths))
            if (lengths := lengths_of(self._in_order(found))) != self.lengths:
                raise QuantabError(
                    f"{self.name} must give equally many values at every call, but gave "
                    f"{sum(self.lengths.values())} and then {sum(lengths.values())}"
                )
            return np.vstack([found[key].T for key in self.keys])

        everyone, step = np.arange(len(samples[0])), self.batch or self._rows_that_fit(samples)
        batches = (everyone[first : first + step] for first in range(0, len(everyone), step))
        return np.hstack([self._or_nan(call, rows) for rows in batches])

    def _rows_that_fit(self, samples: tuple[np.ndarray, ...]) -> int:
        """A power of two, so that BLAS rounds each row as it would in a larger batch."""
        values = sum(prod(each.shape[1:]) for each in samples)
        pairs = values * sum(max(each.shape[1:]) for each in samples)
        held = max(pairs, 4 * self.call.drawing.size if self.call.drawing else 0)
        return 1 << max((MOST_NUMBERS // held).bit_length() - 1, 0)

    def _in_order(self, found: Values) -> Values:
        if set(found) != set(self.keys):
            raise QuantabError(
                f"{self.name} must give the same keys at every call, but gave "
                f"{list(self.keys)} and then {list(found)}"
            )
        return {key: found[key] for key in self.keys}

    def _or_nan(self, call: Callable[[Any], np.ndarray], rows: np.ndarray) -> np.ndarray:
        is_alone = len(rows) == 1 and self.call.vectorized
        try:
            with np.errstate(all="ignore"):  # what has no value is counted, and reported once
                return call(rows.repeat(2))[:, :1] if is_alone else call(rows)
        except np.linalg.LinAlgError as error:
            if not any(word in str(error) for word in ("ingular", "definite", "converge", "NaN")):
                raise
            if len(rows) == 1:
                return np.full((self.width, 1), np.nan)
            return np.hstack([self._or_nan(call, half) for half in np.array_split(rows, 2)])
        except ValueError as error:
            if isinstance(error, QuantabError) or "could not be broadcast" not in str(error):
                raise
            raise QuantabError(
                f"in {self.name}, {str(error).strip()}: is keepdims=True missing?"
            ).with_traceback(error.__traceback__) from None


def _is_several(result: tuple[Any, ...], samples: Sequence[Any]) -> bool:
    """And not a number for each row, which a function may list in a tuple."""
    return len(result) != len(samples[0]) or hasattr(result, "_fields")


def stand_in_among(samples: Sequence[Any]) -> Any:
    """One of the compiler's, if the call is being traced."""
    return next((each for each in samples if not isinstance(each, np.ndarray)), None)


def checked_calling(fused: object, batch: Any) -> int | None:
    """Returns the batch."""
    if fused not in (None, True, False):
        raise QuantabError(f"fused must be None, True or False, not {fused!r}")
    return None if batch is None else whole_number("batch", batch, 1, 10**9)


def lengths_of(found: dict[str, np.ndarray]) -> dict[str, int]:
    return {key: values.shape[1] for key, values in found.items() if values.ndim > 1}


def checked(
    name: str, found: Values, shape: tuple[int, ...], takes_vectors: bool = False
) -> dict[str, np.ndarray]:
    """What a function gave for samples of that shape, as floats."""
    if not found:
        raise QuantabError(f"{name} gave an empty dict")
    arrays = {key: np.asarray(values) for key, values in found.items()}
    for key, values in arrays.items():
        label, is_vector = f"{name}[{key!r}]" if key else name, values.shape[:-1] == shape[:1]
        if values.shape != shape[:1] and not (is_vector and takes_vectors):
            wanted = "value or one vector" if takes_vectors else "value"
            advice = "a vector needs along=" if is_vector and values.shape[1] > 1 else ""
            cause = "is axis=1 missing, or does the result have keepdims=True?"
            if len(shape) > 2:
                cause = f"each sample has shape {shape[1:]}, so reduce all of its axes."
            if found[key] is None:
                cause = "it is None, so is a return statement missing?"
            raise QuantabError(
                f"{label} must give one {wanted} per row, shape {shape[:1]}, for samples of shape "
                f"{shape}, but gave shape {values.shape}: {cause} For several statistics, return a "
                f"dict{advice and f'; {advice}'}"
            )
        if is_vector and not 0 < values.shape[1] <= LONGEST_VECTOR:
            raise QuantabError(
                f"{label} gives {values.shape[1]:,} values: a vector has 1 to {LONGEST_VECTOR:,}"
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

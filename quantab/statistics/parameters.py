"""The parameters that pick one distribution out of a statistic's family."""

from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from math import isclose
from numbers import Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from gpu_sim.kernel import LARGEST_SAMPLE
from quantab.errors import QuantabError, choose

Setting = dict[str, Any]  # one value for each parameter

LARGEST_OWN_SAMPLE = 100_000  # along one axis, in `generate` and `power`
_MOST_LISTED = 200_000


class Parameter(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def default(self) -> range | str | None:
        """What `generate` takes when given nothing; None if it must be given."""

    def values(self, given: Any) -> list[Any]:
        """The checked values, as a table stores them, of one value or several."""

    def examples(self, n: int) -> object:
        """Values that exercise every kernel, on samples of n."""


def whole_number(what: str, value: object, least: int, most: int) -> int:
    """Accepts 1e6 as well as 1000000."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or value != value:
        raise QuantabError(f"{what} must be a whole number, not {value!r}")
    number: Any = value
    if not least <= number <= most:
        raise QuantabError(f"{what} must be from {least:,} to {most:,}, not {value}")
    if number != int(number):
        raise QuantabError(f"{what} must be a whole number, not {value}")
    return int(number)


def several(what: str, given: Any) -> Iterable[Any]:
    """One value or many, as many."""
    if isinstance(given, str) or not np.iterable(given):
        return [given]
    if not isinstance(given, Sized):  # it may never end
        given = list(islice(given, _MOST_LISTED + 1))
        if len(given) > _MOST_LISTED:
            raise QuantabError(f"{what} has over {_MOST_LISTED:,} values, too many for a grid")
    values = given if isinstance(given, range) else list(given)
    if not values:
        raise QuantabError(f"{what} is empty")
    return values


@dataclass(frozen=True)
class Size:
    name: str
    least: int
    most: int
    default: range | None
    example: Callable[[int], int] = int  # its value when the whole sample has n

    def values(self, given: Any) -> list[int]:
        sizes = several(self.name, given)
        return sorted({whole_number(self.name, size, self.least, self.most) for size in sizes})

    def examples(self, n: int) -> int:
        return self.example(n)


@dataclass(frozen=True)
class Choice:
    name: str
    choices: tuple[str, ...]

    @property
    def default(self) -> str:
        return self.choices[0]

    def values(self, given: Any) -> list[str]:
        return sorted({choose(self.name, one, self.choices) for one in several(self.name, given)})

    def examples(self, n: int) -> tuple[str, ...]:
        return self.choices


@dataclass(frozen=True)
class Keyword:
    """Of a user's function or law. Its values are all numbers, all words, or all truth values."""

    name: str
    default: None = None

    def values(self, given: Any) -> list[Any]:
        if isinstance(given, Mapping | bytes):
            given = [given]
        values = [self._one(each) for each in islice(several(self.name, given), _MOST_LISTED + 1)]
        if len(values) > _MOST_LISTED:
            raise QuantabError(f"{self.name} has over {_MOST_LISTED:,} values, too many for a grid")
        if len(kinds := set(map(kind_of, values))) > 1:
            raise QuantabError(f"{self.name} mixes {' and '.join(sorted(kinds))}, as no column can")
        return sorted(set(values))

    def examples(self, n: int) -> None:
        """It is in no kernel of the catalogue."""

    def _one(self, value: Any) -> str | float:
        if isinstance(value, np.generic | np.ndarray) and not np.ndim(value):
            value = float(str(value)) if value.dtype.kind == "f" else value.item()
        if isinstance(value, float) and value == value:
            short = float(f"{value:.10g}")  # 0.1 + 0.2 is the 0.3 that a reader will ask for
            return short + 0.0 if isclose(short, value, rel_tol=1e-14) else value
        if isinstance(value, str) or (isinstance(value, int) and abs(value) <= 2**53):
            return value
        raise QuantabError(
            f"{self.name} is a column of the table, so each value must be a number, a word, or "
            f"True or False, not {value!r:.40}: fix anything else with functools.partial"
        )


def kind_of(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "truth values"
    return "words" if isinstance(value, str) else "numbers"


@dataclass(frozen=True)
class Design:
    """A regressor's values, as one comma-separated text. Sorted: their order changes no law."""

    name: str
    default: None = None

    def values(self, given: Any) -> list[str]:
        try:
            x = self.read(given)
        except (TypeError, ValueError):
            raise QuantabError(f"{self.name} must be a list of numbers") from None
        if x.ndim != 1 or not 4 <= len(x) <= LARGEST_SAMPLE:
            raise QuantabError(f"{self.name} must be one list of 4 to {LARGEST_SAMPLE:,} numbers")
        if not np.isfinite(x).all() or np.ptp(x) == 0:
            raise QuantabError(f"the values of {self.name} must be finite, and not all equal")
        return [",".join(repr(value).removesuffix(".0") for value in np.sort(x).tolist())]

    def examples(self, n: int) -> np.ndarray:
        return np.arange(n) ** 2

    @staticmethod
    def read(x: ArrayLike) -> np.ndarray:
        return np.asarray(x.split(",") if isinstance(x, str) else x, float)


SAMPLE_SIZE = Size("n", 4, LARGEST_SAMPLE, range(4, 51))

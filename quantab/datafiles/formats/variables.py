"""What Stata, SAS and SPSS files share: variables, with their labels, dates and encodings."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from quantab.datafiles import cells, limits, numbers
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid
from quantab.errors import QuantabError, log

Spelling = Callable[[float], str]

_MOST_LISTED = 5


class Variable(NamedTuple):
    """
    Attributes:
        values: Numbers, or else strings. NaN or None is a missing value.
        labels: The words that its codes stand for.
        spelling: How a value is written, if it is a date or a time.
    """

    name: str
    values: np.ndarray
    labels: Mapping[float, str] = {}
    spelling: Spelling | None = None


class Decoder:
    """For text that was read as Latin-1, which keeps every byte, and is in `encoding`."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._noticed = encoding, False

    def __call__(self, text: str) -> str:
        data = text.encode("latin-1")
        try:
            return data.decode(self._encoding or "utf-8")
        except LookupError:
            raise QuantabError(f"unknown encoding {self._encoding!r}") from None
        except UnicodeError as error:
            if self._encoding:
                raise QuantabError(f"its text is not {self._encoding}: try --encoding") from error
        if not self._noticed:
            log.warning("the file's text is not UTF-8, so is read as Windows-1252; see --encoding")
        self._noticed = True
        return data.decode("cp1252", errors="backslashreplace")


def since(epoch: str, unit: str) -> Spelling:
    """A date that counts NumPy's `unit` from the epoch."""

    def spell(count: float) -> str:
        if not abs(count) < 2**53:
            return "(no date)"
        date = np.datetime64(epoch) + np.timedelta64(int(count // 1), unit)  # type: ignore[call-overload]
        return str(date).replace("T", " ").removesuffix(".000").removesuffix(" 00:00:00")

    return spell


def seconds(count: float) -> str:
    """A time of day or a duration, as a clock shows it."""
    minutes, rest = divmod(round(abs(count), 6), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:09.6f}".rstrip("0").rstrip(".")
    return "-" * (count < 0) + clock


def check_size(rows: int, columns: int, row_bytes: int) -> None:
    """Of what a header declares."""
    if not (rows and columns):
        raise QuantabError("it has no rows of numbers")
    limits.check_cells(rows * columns)
    limits.check_unpacked(rows * row_bytes)


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)


def as_grid(
    variables: Iterable[Variable], dialect: Dialect, decode: Callable[[str], str] = str
) -> Grid:
    names, columns, labelled, size = [], [], [], 0
    for name, values, labels, spelling in variables:
        names.append(decode(name))
        stored = pa.nulls(len(values), pa.float64())
        if values.dtype.kind == "O":
            codes, distinct = pd.factorize(values)
            words = [decode(each) for each in distinct]
        else:
            values = _widened(values)
            named = {} if dialect.codes else _names(values, labels, spelling, dialect, decode)
            codes, words = pd.Index(list(named), float).get_indexer(values), list(named.values())
            stored = pa.array(values, mask=codes >= 0)
            labelled += [names[-1]] * bool(named and not spelling)
        words.append("")  # for the code -1
        size += int(np.array([len(word.encode()) for word in words])[codes].sum())
        limits.check_unpacked(size)
        columns.append(Column(pa.array(words, pa.string()).take(codes % len(words)), stored))
    if labelled:
        log.warning(
            "%s: codes are read as their labels; for numbers, give --codes", listed(labelled)
        )
    return Grid(columns, np.arange(1, len(columns[0].text) + 1), header=names)


def _widened(values: np.ndarray) -> np.ndarray:
    """A float32 10.52 becomes 10.52, as it was typed, and not 10.520000458."""
    wide = values.astype(float)
    if values.dtype != np.float32:
        return wide
    shortest = pa.array(values).cast(pa.string()).cast(pa.float64()).to_numpy()
    return np.where(wide == wide.round(), wide, shortest)


def _names(
    values: np.ndarray,
    labels: Mapping[float, str],
    spelling: Spelling | None,
    dialect: Dialect,
    decode: Callable[[str], str],
) -> dict[float, str]:
    """The text for each value that is not to be read as a number."""
    if not (labels or spelling):
        return {}
    present = np.unique(values[np.isfinite(values)])
    present = present[~numbers.is_coded(present, dialect.missing)].tolist()
    if spelling:
        return {value: spelling(value) for value in present}
    named = {value: cells.tidy(decode(labels[value])) for value in present if value in labels}
    uses = Counter(named.values())
    return {
        # A label must not pass for a missing value, a number or another code's label.
        value: word
        if cells.is_word(word) and uses[word] == 1
        else f"{word} [code {cells.label(value)}]"
        for value, word in named.items()
        if word and cells.value(word) != value
    }

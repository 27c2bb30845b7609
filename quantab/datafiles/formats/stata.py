"""A Stata file as a grid. pandas tells a file's size and formats only in private attributes."""

import io
import re
import warnings

import pandas as pd

from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.variables import (
    Decoder,
    Spelling,
    Variable,
    as_grid,
    check_size,
    since,
)
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError, log

_FIRST_IN_UTF8 = 118


def _periods(letter: str, in_a_year: int) -> Spelling:
    return lambda count: f"{1960 + count // in_a_year:.0f}{letter}{count % in_a_year + 1:.0f}"


# A year, %ty, is stored as itself.
_DATES: dict[str, Spelling] = {
    "c": since("1960-01-01", "ms"),
    "C": lambda count: f"{count:.0f} ms from 1960",  # with leap seconds
    "d": since("1960-01-01", "D"),
    "b": lambda count: f"business day {count:.0f}",
    "w": _periods("w", 52),
    "m": _periods("m", 12),
    "q": _periods("q", 4),
    "h": _periods("h", 2),
}


def read(data: bytes, dialect: Dialect) -> Grid:
    options = {"convert_dates": False, "convert_categoricals": False, "iterator": True}
    with (
        warnings.catch_warnings(record=True) as caught,
        pd.read_stata(io.BytesIO(data), **options) as reader,
    ):
        warnings.simplefilter("always", UnicodeWarning)
        reader.variable_labels()  # reads the header
        check_size(reader._nobs, reader._nvar, 0)  # nothing is packed
        is_utf8 = reader._format_version >= _FIRST_IN_UTF8
        if is_utf8 and dialect.encoding:
            raise QuantabError("--encoding applies only to files of Stata 13 or older")
        frame, labels = reader.read(), reader.value_labels()
    if any(each.category is UnicodeWarning for each in caught):
        log.warning("some of the file's text is not UTF-8, so is read as Latin-1")
    variables = (
        Variable(name, values.to_numpy(), labels.get(label_set, {}), _spelling(form))
        for (name, values), label_set, form in zip(
            frame.items(), reader._lbllist, reader._fmtlist, strict=True
        )
    )
    return as_grid(variables, dialect, str if is_utf8 else Decoder(dialect.encoding))


def _spelling(form: str) -> Spelling | None:
    found = re.match(r"%-?(?:t(.)|d)", form)
    return _DATES.get(found[1] or "d") if found else None

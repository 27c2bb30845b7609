"""Stata, SAS and SPSS files as grids.

Each is read twice: as its numbers are stored, and as they are shown, with labels and dates.
"""

import io
import re
from collections import Counter
from dataclasses import replace
from struct import unpack_from
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from quantab.datafiles import cells, limits, numbers
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.text.reader import decoded
from quantab.datafiles.grid import Column, Grid
from quantab.errors import QuantabError, import_extra

_CARD = 80  # a transport file is padded with spaces to a multiple of this
_HAS_DELETED_ROWS = 0x80  # a bit of a SAS page's type
_WEIGHT = slice(76, 80)  # of an SPSS header: which variable weights the cases, or 0


def read_stata(data: bytes, dialect: Dialect) -> Grid:
    stored = pd.read_stata(io.BytesIO(data), convert_dates=False, convert_categoricals=False)
    try:
        shown = stored if dialect.codes else pd.read_stata(io.BytesIO(data))
    except ValueError as error:
        raise QuantabError(
            "two codes share a label, or a date cannot be read: give --codes to read the numbers"
        ) from error
    for name, dates in shown.select_dtypes("datetime").items():
        if dates.dt.year.astype(float).equals(stored[name].astype(float)):  # a year is a number
            shown[name] = stored[name]
    return _grid(stored, shown, dialect, is_latin=not re.search(rb"<release>1(1[89]|2)", data[:50]))


def read_sas(data: bytes, dialect: Dialect) -> Grid:
    reader: Any = pd.read_sas(io.BytesIO(data), format="sas7bdat", iterator=True, encoding="latin1")
    limits.check_size(reader.row_count * reader.column_count, reader.row_count * reader.row_length)
    # pandas would read deleted rows with the rest.
    (page_size,) = unpack_from(f"{reader.byte_order}I", data, 204 if data[35] == 0x33 else 200)
    for page in range(reader.header_length + (32 if reader.U64 else 16), len(data), page_size):
        if unpack_from(f"{reader.byte_order}H", data, page)[0] & _HAS_DELETED_ROWS:
            raise QuantabError("it has rows marked as deleted: in SAS, copy it with a DATA step")
    reader.convert_dates = not dialect.codes
    if len(frame := reader.read()) != reader.row_count:
        raise ValueError("it is cut short")
    if not (dialect.encoding or reader.inferred_encoding.startswith("unknown")):
        dialect = replace(dialect, encoding=reader.inferred_encoding)
    return _grid(frame, frame, dialect, is_latin=True)


def read_transport(data: bytes, dialect: Dialect) -> Grid:
    if (count := data.count(b"HEADER RECORD*******MEMBER ")) > 1:  # pandas would run them together
        raise QuantabError(f"it holds {count} data sets: export only the one that you need")
    reader: Any = pd.read_sas(io.BytesIO(data), format="xport", iterator=True, encoding="latin1")
    # pandas takes any eight spaces in the last card for padding, and so loses rows.
    rows, rest = divmod(len(data) - reader.record_start, length := reader.record_length)
    if len(data) % _CARD or data[len(data) - rest :].strip(b" "):
        raise ValueError("it is cut short")
    while rows and rest + length < _CARD and not data[-rest - length :].strip(b" "):
        rows, rest = rows - 1, rest + length
    reader.nobs = rows
    frame = reader.read().replace([2.0**-260, -(2.0**-260)], 0.0)  # as which pandas reads 0
    return _grid(frame, frame, dialect, is_latin=True)


def read_spss(data: bytes, dialect: Dialect) -> Grid:
    def read(**options: object) -> Any:
        pyreadstat = import_extra("pyreadstat", "spss")
        try:
            return pyreadstat.read_sav(io.BytesIO(data), encoding=dialect.encoding, **options)
        except (pyreadstat.ReadstatError, UnicodeError) as error:
            if re.search("encoding|character set|codec", str(error)):
                raise QuantabError("its text cannot be decoded: try --encoding") from error
            raise

    about = read(metadataonly=True)[1]
    limits.check_size((about.number_rows or 1) * about.number_columns)
    most = 0 if about.number_rows else limits.MOST_CELLS // about.number_columns + 1  # unsaid
    stored = read(disable_datetime_conversion=True, row_limit=most)[0]
    limits.check_size(stored.size)
    shown = stored if dialect.codes else read(apply_value_formats=True, row_limit=most)[0]
    return replace(_grid(stored, shown, dialect), is_weighted=any(data[_WEIGHT]))


def _grid(
    stored: pd.DataFrame, shown: pd.DataFrame, dialect: Dialect, is_latin: bool = False
) -> Grid:
    """`is_latin` says that pandas took the text for Latin-1, which keeps every byte."""

    def recoded(words: list[str]) -> list[str]:
        if not is_latin or (text := "\x1f".join(words)).isascii():
            return words
        return decoded(text.encode("latin1"), dialect.encoding).split("\x1f")

    columns = []
    for name, values in stored.items():
        if values.dtype.kind in "iuf":
            figures = _widened(values.to_numpy())
            labels = _labels(figures, shown[name], dialect)
            codes, words = pd.Index(list(labels), float).get_indexer(figures), [*labels.values()]
        else:
            (codes, distinct), figures = pd.factorize(values), np.full(len(values), np.nan)
            words = [str(each).removesuffix(" 00:00:00") for each in distinct]
        text = pa.array([*map(str.strip, recoded(words)), ""], pa.string())
        columns.append(Column(text.take(codes % len(text)), pa.array(figures, mask=codes >= 0)))
    return Grid(columns, np.arange(1, len(stored) + 1), header=recoded(list(stored.columns)))


def _widened(values: np.ndarray) -> np.ndarray:
    """A float32 10.52 becomes 10.52, as it was typed, and not 10.520000458."""
    wide = values.astype(float)
    if values.dtype != np.float32:
        return wide
    shortest = pa.array(values).cast(pa.string()).cast(pa.float64()).to_numpy()
    return np.where(wide == wide.round(), wide, shortest)


def _labels(figures: np.ndarray, shown: pd.Series, dialect: Dialect) -> dict[float, str]:
    """The text for each number that is shown as a label or a date."""
    if shown.dtype.kind in "iuf":
        return {}
    codes, first = np.unique(figures, return_index=True)
    kept = np.isfinite(codes) & ~numbers.is_coded(codes, dialect.missing)
    words = {
        code: cells.tidy(str(each)).removesuffix(" 00:00:00")
        for code, each in zip(codes[kept].tolist(), shown.iloc[first[kept]], strict=True)
        if not isinstance(each, int | float | np.number)
    }
    uses = Counter(words.values())
    return {
        # A label must not pass for a missing value, a number or another code's label.
        code: f"{word} [code {cells.label(code)}]"
        if cells.is_missing(word) or cells.is_number(word) or uses[word] > 1
        else word
        for code, word in words.items()
        if word and cells.value(word) != code
    }

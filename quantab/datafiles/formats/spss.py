"""An SPSS file, sav or zsav, as a grid."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.variables import (
    Spelling,
    Variable,
    as_grid,
    check_size,
    listed,
    seconds,
    since,
)
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError, import_extra, log

_WEIGHT = slice(76, 80)  # of the header: which variable weights the cases, or 0
_MILLISECONDS = since("1582-10-14", "ms")
_DATES: dict[str, Spelling] = {
    r"[AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR": lambda count: _MILLISECONDS(round(1000 * count)),
    r"[DM]?TIME": seconds,
}


def read(data: bytes, dialect: Dialect) -> Grid:
    _, about = _parsed(data, dialect, metadataonly=True)
    width, row_bytes = about.number_columns, sum(about.variable_storage_width.values())
    check_size(about.number_rows or 1, width, row_bytes)
    # A file need not say how many rows it has.
    most = min(limits.MOST_CELLS // width, limits.MOST_UNPACKED_BYTES // row_bytes)
    frame, about = _parsed(data, dialect, row_limit=0 if about.number_rows else most + 1)
    check_size(len(frame), width, row_bytes)
    variables, masked = [], []
    for name, series in frame.items():
        values = series.to_numpy(
            object if about.readstat_variable_types[name] == "string" else float
        )
        if (missing := _declared_missing(values, about.missing_ranges.get(name, ()))).any():
            values = np.where(missing, np.nan, values)
            masked.append(name)
        labels = about.variable_value_labels.get(name, {})
        variables.append(
            Variable(name, values, labels, _spelling(about.original_variable_types[name]))
        )
    if masked:
        log.warning("%s: the codes that the file declares missing are left out", listed(masked))
    if any(data[_WEIGHT]):
        log.warning("the file weights its cases, but each row is read as one case")
    return as_grid(variables, dialect)


def _parsed(data: bytes, dialect: Dialect, **options: object) -> Any:
    pyreadstat = import_extra("pyreadstat", "spss")
    options |= {"user_missing": True, "disable_datetime_conversion": True}
    try:
        return pyreadstat.read_sav(io.BytesIO(data), encoding=dialect.encoding, **options)
    except (pyreadstat.ReadstatError, UnicodeError) as error:
        if re.search("encoding|character set|codec", str(error)):
            raise QuantabError("its text cannot be decoded: try --encoding") from error
        raise


def _declared_missing(values: np.ndarray, ranges: Sequence[Mapping[str, Any]]) -> np.ndarray:
    missing = np.zeros(len(values), bool)
    for each in ranges:
        low, high = each["lo"], each["hi"]
        missing |= values == low if low == high else (low <= values) & (values <= high)
    return missing


def _spelling(form: str | None) -> Spelling | None:
    name = (form or "").rstrip("0123456789.")
    return next((each for names, each in _DATES.items() if re.fullmatch(names, name)), None)

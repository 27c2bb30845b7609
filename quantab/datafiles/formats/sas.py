"""A SAS data set, sas7bdat or transport, as a grid."""

import io
import re
from struct import unpack_from

import numpy as np
from pandas.io.sas.sas7bdat import SAS7BDATReader
from pandas.io.sas.sas_xport import XportReader

from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.variables import (
    Decoder,
    Spelling,
    Variable,
    as_grid,
    check_size,
    seconds,
    since,
)
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

_CARD = 80  # a transport file is padded with spaces to a multiple of this
_MEMBER = b"HEADER RECORD*******MEMBER  HEADER RECORD!!!!!!!"
_HAS_DELETED_ROWS = 0x80  # a bit of a page's type
_MILLISECONDS = since("1960-01-01", "ms")
# The names of SAS's formats; the first that matches holds.
_DATES: dict[str, Spelling] = {
    r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)|([BE]|IS)8601(D[NTXZ]|LX)"
    r"|NLDATM\w*|EURDFDT": lambda count: _MILLISECONDS(round(1000 * count)),
    r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|([BE]|IS)8601(T[MXZ]|LZ)|NLTIM\w*": seconds,
    r"DATE|DAY|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|DOWNAME|JUL(DAY|IAN)|QTRR?|YEAR"
    r"|MON(NAME|TH|YY)|YYMON|WEEK(DAT[EX]|DAY|[UVW])|WORDDAT[EX]|([BE]|IS)8601DA|NLDATE\w*"
    r"|EURDF\w+|NENGO|MINGUO": since("1960-01-01", "D"),
}


def read(data: bytes, dialect: Dialect) -> Grid:
    reader = SAS7BDATReader(io.BytesIO(data), convert_dates=False, encoding="latin-1")
    check_size(reader.row_count, reader.column_count, reader.row_length)
    # pandas would read the deleted rows with the rest.
    for page in range(reader.header_length, len(data), reader._page_length):
        (kind,) = unpack_from(f"{reader.byte_order}H", data, page + reader._page_bit_offset)
        if kind & _HAS_DELETED_ROWS:
            raise QuantabError(
                "it has rows that are marked as deleted: in SAS, copy it with a DATA step"
            )
    frame = reader.read()
    if len(frame) != reader.row_count:
        raise ValueError("it is cut short")
    declared = None if reader.inferred_encoding.startswith("unknown") else reader.inferred_encoding
    variables = (
        Variable(name, values.to_numpy(), spelling=_spelling(form))
        for (name, values), form in zip(frame.items(), reader.column_formats, strict=True)
    )
    return as_grid(variables, dialect, Decoder(dialect.encoding or declared))


def read_transport(data: bytes, dialect: Dialect) -> Grid:
    if (count := data.count(_MEMBER)) > 1:  # pandas would read the later ones as rows of the first
        raise QuantabError(f"it holds {count} data sets: export only the one that you need")
    reader = XportReader(io.BytesIO(data), encoding="latin-1")
    reader.nobs = _rows(data, reader.record_start, reader.record_length)
    check_size(reader.nobs, len(reader.fields), reader.record_length)
    variables = (
        Variable(name, _with_zeros(values.to_numpy()), spelling=_spelling(field["nform"].decode()))
        for (name, values), field in zip(reader.read().items(), reader.fields, strict=True)
    )
    return as_grid(variables, dialect, Decoder(dialect.encoding))


def _rows(data: bytes, start: int, length: int) -> int:
    """pandas takes any eight spaces in the last card for padding, and so loses rows."""
    rows, rest = divmod(len(data) - start, length)
    if len(data) % _CARD or data[len(data) - rest :].strip(b" "):
        raise ValueError("it is cut short")
    while rows and rest + length < _CARD and not data[-rest - length :].strip(b" "):
        rows, rest = rows - 1, rest + length
    return rows


def _with_zeros(values: np.ndarray) -> np.ndarray:
    """pandas reads 0 as 5.4e-79."""
    return np.where(abs(values) == 2.0**-260, 0.0, values) if values.dtype == float else values


def _spelling(form: str) -> Spelling | None:
    name = form.upper().rstrip("0123456789. \0")
    return next((each for names, each in _DATES.items() if re.fullmatch(names, name)), None)

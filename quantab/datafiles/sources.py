"""Opens a file, and hands it to the reader of its format, which its content shows."""

import re
import sys
from pkgutil import resolve_name
from typing import NamedTuple

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.text.decoding import decoded
from quantab.datafiles.formats.text.reader import read_text
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError


class Format(NamedTuple):
    """
    Attributes:
        signature: A regular expression that the file matches, from its first byte.
        reader: A function in formats/, from bytes and a `Dialect` to a `Grid`. It is imported only
            for a file that needs it.
        option: The one of `_OWN_OPTIONS` that applies.
        apart: Whether it runs in a process of its own, where any failure becomes an error.
    """

    name: str
    signature: bytes
    reader: str
    option: str | None = None
    apart: bool = True


def _zip_with(part: bytes) -> bytes:
    """The name stands 46 bytes into its entry in the archive's directory."""
    return rb"PK\x03\x04.*PK\x01\x02.{42}(?i:" + re.escape(part) + b")"


# The first that matches is taken.
FORMATS = (
    Format("ods spreadsheet", _zip_with(b"content.xml"), "ods:read", "sheet"),
    Format("xlsb workbook", _zip_with(b"xl/workbook.bin"), "xlsb:read", "sheet"),
    Format("xlsx workbook", rb"PK\x03\x04", "xlsx:read", "sheet", apart=False),
    Format("xls workbook", rb"\xd0\xcf\x11\xe0", "xls:read", "sheet"),
    Format("Parquet file", rb"PAR1.*(\0|PAR1\Z)", "parquet:read", apart=False),
    Format("Stata file", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", "stata:read", "codes"),
    Format("SAS file", rb"\0{12}\xc2\xea\x81\x60", "sas:read", "codes"),
    Format("SAS transport file", rb"HEADER RECORD\*{7}LIBRARY ", "sas:read_transport", "codes"),
    Format("SPSS file", rb"\$FL[23].{60}(\0|[\x02\x03]\0)", "spss:read", "codes"),
)
_OWN_OPTIONS = {"sheet": "workbooks", "codes": "Stata, SAS and SPSS files"}
_UNSUPPORTED = {
    rb"\x1f\x8b": "compressed",
    rb"%PDF": "a PDF",
    rb"\x09[\0\x02\x04][\x04\x06]\0.\0[\x10\0][\0\x01]": "a worksheet of Excel 4 or older",
    rb"HEADER RECORD\*{7}LIBV8": "a SAS transport file of version 8",
    rb"\*\*COMPRESSED\*\* ": "a SAS CPORT file",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalogue",
    rb".{40}ASCII SPSS PORT FILE": "an SPSS portable file",
}


def read_grid(path: str, dialect: Dialect) -> Grid:
    data = _content(path)
    found = next((each for each in FORMATS if re.match(each.signature, data, re.DOTALL)), None)
    for signature, kind in _UNSUPPORTED.items():
        if not found and re.match(signature, data, re.DOTALL):
            raise QuantabError(f"it is {kind}: save it as CSV, xlsx or Parquet")
    for option, kinds in _OWN_OPTIONS.items():
        if getattr(dialect, option) not in (None, False) and not (found and found.option == option):
            raise QuantabError(f"--{option} applies only to {kinds}")
    if not found:
        return read_text(decoded(data, dialect.encoding), dialect)
    reader = f"quantab.datafiles.formats.{found.reader}"
    if found.apart:
        from quantab.datafiles.formats.apart import read_apart

        return read_apart(reader, found.name, data, dialect)
    return resolve_name(reader)(data, dialect)


def _content(path: str) -> bytes:
    try:
        with sys.stdin.buffer if path == "-" else open(path, "rb") as file:
            data = file.read(limits.MOST_BYTES + 1)
    except OSError as error:
        raise QuantabError(f"cannot read it: {error.strerror}") from error
    if len(data) > limits.MOST_BYTES:
        raise QuantabError(f"it is larger than {limits.MOST_BYTES // 10**6} MB")
    return data

"""Opens a file, and hands it to the reader of its format, which its content shows."""

import re
import sys

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.apart import read_apart
from quantab.datafiles.formats.text.reader import read_text
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError

# What a file matches from its first byte, with the format's name and its reader in formats/.
FORMATS = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": ("workbook", "workbooks:read"),
    rb"PAR1.*(\0|PAR1\Z)": ("Parquet file", "parquet:read"),
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": ("Stata file", "packages:read_stata"),
    rb"\0{12}\xc2\xea\x81\x60": ("SAS file", "packages:read_sas"),
    rb"HEADER RECORD\*{7}LIBRARY ": ("SAS transport file", "packages:read_transport"),
    rb"\$FL[23].{60}(\0|[\x02\x03]\0)": ("SPSS file", "packages:read_spss"),
}
_UNSUPPORTED = rb"%PDF|HEADER RECORD\*{7}LIBV8|\*\*COMPRESSED\*\* |.{40}ASCII SPSS PORT FILE"


def read_grid(path: str, dialect: Dialect) -> Grid:
    try:
        with sys.stdin.buffer if path == "-" else open(path, "rb") as file:
            data = file.read(limits.MOST_BYTES + 1)
    except OSError as error:
        raise QuantabError(f"cannot read it: {error.strerror}") from error
    if len(data) > limits.MOST_BYTES:
        raise QuantabError(f"it is larger than {limits.MOST_BYTES // 10**6} MB")
    if re.match(_UNSUPPORTED, data, re.DOTALL):
        raise QuantabError("its format is not read: save it as CSV, xlsx or Parquet")
    found = (FORMATS[signature] for signature in FORMATS if re.match(signature, data, re.DOTALL))
    name, reader = next(found, ("", ""))
    if dialect.sheet is not None and name != "workbook":
        raise QuantabError("--sheet applies only to workbooks")
    if dialect.codes and not reader.startswith("packages"):
        raise QuantabError("--codes applies only to Stata, SAS and SPSS files")
    if not reader:
        return read_text(data, dialect)
    return read_apart(f"quantab.datafiles.formats.{reader}", name, data, dialect)

"""From a column's cells to numbers: its decimal mark, and its missing values."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import cells
from quantab.datafiles.arrays import as_numpy, kept, matches
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column
from quantab.errors import QuantabError

_MARKS = {"point": ".", "comma": ","}
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EITHER_WAY = "^[+\N{MINUS SIGN}-]?" + r"[1-9]\d{0,2}[.,]\d{3}$"
_CODE = re.compile(r"-\d?99+(\.\d+)?|999+(\.9+)?|99\.9+|-888+|-777+|-?3276[78]|.*e\+[3-9]\d")
# A small whole number beside the word may be a count of the missing values.
_DECLARED = re.compile(
    r"(?i)\bmissing(?:[ _](?:values?|data|code|flag))*(?: is| are| ?[:=,;]|\s)(?: coded)?(?: as)?"
    r"\s*(-\d+(?:\.\d+)?|9\.?9[\d.]*(?<!\.))(?![\d%])"
)


def converted(column: Column, decimal: str) -> np.ndarray:
    """NaN for whatever is no number under this mark."""
    text, valid = column.text, matches(column.text, _PLAIN)
    if decimal == "comma" or matches(kept(text, ~valid), r"\d").any():
        text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
        valid = matches(text, f"^(?:{cells.PATTERNS[decimal].pattern})$")
        text = pc.replace_substring_regex(text, rf"[^\d{_MARKS[decimal]}eE+-]", "")
        text = pc.replace_substring(text, ",", ".")
    values = as_numpy(column.stored).copy()
    values[valid] = as_numpy(kept(text, valid).cast(pa.float64()))
    return values


def roughly(column: Column) -> np.ndarray:
    """Under the mark that the first cells show. For judging a layout, never for data."""
    usual = "comma" if matches(first := column.text[:1000], ",").any() else "point"
    return converted(column, mark_shown(first) or usual)


def is_missing(column: Column, codes: Sequence[str] = ()) -> np.ndarray:
    written = matches(column.text, cells.MISSING)
    if codes:
        words = pa.array([code.strip().lower() for code in codes])
        written = written | as_numpy(pc.is_in(pc.utf8_lower(column.text), words))
    return written & as_numpy(pc.is_null(column.stored, nan_is_null=True))


def is_coded(values: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    return np.isin(values, [value for code in codes if (value := cells.value(code)) is not None])


def mark_shown(text: pa.Array) -> str | None:
    """The mark in the first cell that can be read only one way."""
    for start in range(0, len(text), 10_000):
        part = pc.replace_substring(text[start : start + 10_000], "\N{MINUS SIGN}", "-")
        point, comma = (matches(part, f"^(?:{p.pattern})$") for p in cells.PATTERNS.values())
        if (point != comma).any():
            return "point" if point[(point != comma).argmax()] else "comma"
    return None


def decimal_mark(
    column: Column, others: Iterable[Column], rows: np.ndarray, delimiter: str | None
) -> str:
    """1.250 and 1,250 can each be read two ways, unless another cell shows the mark."""
    if shown := mark_shown(column.text):
        return shown
    doubtful = matches(column.text, _EITHER_WAY)
    if not doubtful.any():
        return "point"
    cell = column.text[int(doubtful.argmax())].as_py()
    own = "point" if "." in cell else "comma"
    if shown := next(filter(None, (mark_shown(other.text) for other in others)), None):
        return "point" if delimiter == "," and shown != own else shown
    beside_hundreds = delimiter != "," and matches(column.text, r"^-?\d{3}$").any()  # 987, 1.230
    if (own == "comma") != (delimiter == ";") or beside_hundreds:
        raise QuantabError(
            f"row {rows[doubtful.argmax()]}: {cell!r} may have a decimal mark or a thousands "
            "separator: give --decimal point or --decimal comma"
        )
    return own


def declared_codes(notes: Iterable[str]) -> list[str]:
    """The codes that are said to mean "missing", or that look like -999 in a line about that."""
    lines = "\n".join(line[:300] for line in notes if "missing" in line.casefold())
    return _DECLARED.findall(lines) + re.findall(r"(?<![\w-])-99+(?:\.9+)?\b(?!\.\d)", lines)


def doubt_codes(values: np.ndarray, title: str, dialect: Dialect) -> None:
    """A value such as -999, far from all the rest, may be a code or a true outlier."""
    known = values[~np.isnan(values)]
    for end in (known.min(), known.max()) if len(known) else ():
        code = cells.label(float(end))
        rest = known[known != end] if _CODE.fullmatch(code) else known[:0]
        if len(rest) and (end < 0 <= rest.min() or np.abs(rest - end).min() > np.ptp(rest) / 2):
            what = f"{title} has {code} in {len(known) - len(rest):,} row(s)"
            dialect.doubt(what, f"if that means a missing value, give --missing={code}")

"""From a column's cells to numbers: its decimal mark, and its missing values."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import cells
from quantab.datafiles.arrays import as_numpy, mapped, matches
from quantab.datafiles.grid import Column
from quantab.errors import QuantabError, log

_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_EITHER_WAY = "^[+\N{MINUS SIGN}-]?" + r"[1-9]\d{0,2}[.,]\d{3}$"
_CODE = re.compile(r"-99+(\.9+)?|999+(\.9+)?|99\.9+|-888+|-777+|-32768|-?1e\+(30|99)")


def converted(column: Column, decimal: str) -> np.ndarray:
    """NaN for whatever is no number under this mark."""

    def convert(text: pa.Array) -> pa.Array:
        valid = pc.match_substring_regex(text, _PLAIN) if decimal == "point" else None
        if valid is None or not pc.all(pc.or_(valid, pc.equal(text, ""))).as_py():
            text = pc.replace_substring(text, "\N{MINUS SIGN}", "-")
            valid = pc.match_substring_regex(text, f"^(?:{cells.PATTERNS[decimal].pattern})$")
            mark = "." if decimal == "point" else ","
            text = pc.replace_substring_regex(text, rf"[^\d{mark}eE+-]", "")
            text = pc.replace_substring(text, ",", ".")
        found = text.filter(valid).cast(pa.float64())
        return pc.replace_with_mask(pa.nulls(len(text), pa.float64()), valid, found)

    values = mapped(convert, column.text)
    if column.stored.null_count == len(values):
        return values
    return np.where(as_numpy(column.stored.is_valid()), as_numpy(column.stored), values)


def roughly(column: Column) -> np.ndarray:
    """Under the mark that the first cells show. For judging a layout, never for data."""
    return converted(column, mark_shown(column.text[:1000]) or "point")


def is_missing(column: Column, codes: Sequence[str] = ()) -> np.ndarray:
    words = pa.array([*cells.MISSING, *(code.strip().lower() for code in codes)])
    written = mapped(lambda text: pc.is_in(pc.utf8_lower(text), words), column.text)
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
    where = f"row {rows[doubtful.argmax()]}: {cell!r}"
    own = "point" if "." in cell else "comma"
    shown = next(filter(None, (mark_shown(other.text) for other in others)), None)
    if shown == own:
        return own
    if shown:
        mark = "point" if delimiter == "," else shown
    elif own == "comma" or delimiter == ";":
        raise QuantabError(
            f"{where} may have a decimal mark or a thousands separator: "
            "give --decimal point or --decimal comma"
        )
    elif matches(column.text, r"^-?\d{3}$").any():  # 987 beside 1.230
        padded = matches(column.text, r"\.\d\d0$").any()
        mark = "comma" if padded and delimiter != "," else "point"
    else:
        return "point"
    reading = "decimal mark" if mark == own else "thousands separator"
    other = "comma" if mark == "point" else "point"
    log.warning("%s is read as having a %s; if not, give --decimal %s", where, reading, other)
    return mark


def notice_codes(values: np.ndarray, title: str) -> None:
    """A value such as -999, far from all the rest, is kept: it may be a true outlier."""
    known = values[~np.isnan(values)]
    for end in {known.min(), known.max()} if len(known) else ():
        code, rest = cells.label(float(end)), known[known != end]
        if _CODE.fullmatch(code) and len(rest):
            alone_below_zero = end < 0 <= rest.min()
            if alone_below_zero or np.abs(rest - end).min() > np.ptp(rest) / 2:
                log.warning(
                    "%s has %s in %d row(s), which is taken for data; if it means a missing "
                    "value, give --missing=%s",
                    *(title, code, len(known) - len(rest), code),
                )

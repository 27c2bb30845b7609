"""What a cell of a data file means: a number, a missing value, or neither."""

import re
from unicodedata import normalize

Cell = str | float  # a float if the file stored it as a number

MISSING = r"(?i)^(|na|#?n/a|nan|null|#null!|none|<na>|\.|-+|\*+)$"
_GROUPING = " '\u2019\u00a0\u2009\u202f"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
DECIMAL_MARKS = tuple(PATTERNS)


def tidy(text: str) -> str:
    return " ".join(re.sub("[\ufeff\u200b\x1a]", "", text).split())


def is_missing(cell: Cell) -> bool:
    return bool(re.match(MISSING, cell)) if isinstance(cell, str) else cell != cell


def number(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    text = cell.replace("\N{MINUS SIGN}", "-")
    if not PATTERNS[decimal].fullmatch(text):
        return None
    if decimal == "comma":
        text = text.replace(".", "").replace(",", ".")
    return float(re.sub(r"[^\d.eE+-]", "", text))


def is_number(cell: Cell) -> bool:
    return any(number(cell, decimal) is not None for decimal in DECIMAL_MARKS)


def looks_like_data(cell: Cell) -> bool:
    """A number, or a spoilt one such as <0.5 or 12a, which must not pass for a header."""
    spoilt = r"\W*(\d[\d\W]*[a-z]{0,2}[\d\W]*|inf|infinity)|#[a-z/0]+[!?]|< ?(lo[dq]|m?dl)"
    return is_number(cell) or bool(re.fullmatch(spoilt, str(cell)[:40], re.IGNORECASE))


def is_word(cell: Cell) -> bool:
    return not (is_missing(cell) or looks_like_data(cell))


def value(cell: Cell) -> float | None:
    """Under whichever decimal mark reads it. For judging a layout, never for data."""
    return next((v for mark in DECIMAL_MARKS if (v := number(cell, mark)) is not None), None)


def label(cell: Cell) -> str:
    return normalize("NFC", cell) if isinstance(cell, str) else repr(cell).removesuffix(".0")


def key(name: Cell) -> str:
    """What two spellings of a column's name have in common."""
    return tidy(label(name)).removeprefix("#").removeprefix("% ").strip().casefold()

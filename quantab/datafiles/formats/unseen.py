"""Searches a workbook for what calamine does not tell: hidden rows, and formulas with no result.

The binary records are those of [MS-XLS] and [MS-XLSB].
"""

import posixpath
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

_HIDDEN_IN_XLS = rb"\x08\x02\x10\0..(..)(?!\1).{8}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]"
_HIDDEN_IN_XLSB = (
    rb"\0[\x11-\x7f]..[\0-\x0f]\0..\0\0..[\0-\3][\x10-\x1f\x30-\x3f\x50-\x5f\x70-\x7f][\0\1].\0\0\0"
)
_HIDDEN_IN_ODS = rb'-row [^>]*visibility="[cf][^>]*>(?:(?!</table:table-row>).)*office:value'
_FALSE_BLANK_IN_ODS = rb'value="0"[^>]*><text:p>(#|Err:)|formula="[^"]*"/>|rows-spanned="(?!1")'


class Unseen(NamedTuple):
    hidden_rows: Sequence[int] = ()
    uncalculated: Sequence[tuple[int, int]] = ()  # the row and the column of each, from 0
    has_unplaced_hidden_rows: bool = False
    has_false_blanks: bool = False


def search(book: ZipFile | bytes, sheet: int) -> Unseen:
    if isinstance(book, bytes):
        return Unseen(has_unplaced_hidden_rows=_has(_HIDDEN_IN_XLS, book))
    parts = {name.casefold(): name for name in book.namelist()}
    if "content.xml" in parts:
        table = book.read("content.xml").split(b"<table:table ")[sheet + 1]
        return Unseen((), (), _has(_HIDDEN_IN_ODS, table), _has(_FALSE_BLANK_IN_ODS, table))
    if "xl/workbook.bin" in parts:
        sheets = (book.read(parts[name]) for name in parts if name.startswith("xl/worksheets/s"))
        return Unseen(has_unplaced_hidden_rows=any(_has(_HIDDEN_IN_XLSB, each) for each in sheets))
    index = ElementTree.fromstring(book.read(parts["xl/workbook.xml"]))
    entry = index.findall("{*}sheets/{*}sheet")[sheet]
    links = ElementTree.fromstring(book.read(parts["xl/_rels/workbook.xml.rels"]))
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    xml = book.read(parts[posixpath.normpath(posixpath.join("/xl", target))[1:].casefold()])
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in index.iter())
    return _in_xlsx(xml, is_stale)


def _in_xlsx(xml: bytes, is_stale: bool) -> Unseen:
    """A row or a cell need not say where it is, though nearly all programs write that."""
    xml = re.sub(rb"<(/?)\w+:", rb"<\1", xml) if _has(rb"<\w+:worksheet", xml[:1000]) else xml
    tags = re.findall(rb'<row [^>]*hidden="[1t][^>]*(?<!/)>', xml) if b'hidden="' in xml else []
    hidden = [re.search(rb' r="(\d+)"', tag) for tag in tags]
    formula = rb"<c([^>]*)>\s*<f(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(?:<v>([^<]*)</v>|<v ?/>)?\s*</c>"
    results = re.findall(formula, xml) if _has(rb"<f[ >/]", xml) else []
    # A program that cannot calculate may write 0 for every formula, and ask Excel to mend it.
    is_stale &= all(result in (b"0", b"") for _, result in results)
    places = [
        re.search(rb' r="([A-Z]+)(\d+)"', cell)
        for cell, result in results
        if (is_stale or not result) and b't="str"' not in cell
    ]
    return Unseen(
        [int(row[1]) for row in hidden if row],
        [(int(place[2]) - 1, _column_number(place[1]) - 1) for place in places if place],
        not all(hidden),
        not all(places),
    )


def _column_number(letters: bytes) -> int:
    return sum(26**i * (letter - ord("@")) for i, letter in enumerate(letters[::-1]))


def _has(pattern: bytes, content: bytes) -> bool:
    return bool(re.search(pattern, content, re.DOTALL))

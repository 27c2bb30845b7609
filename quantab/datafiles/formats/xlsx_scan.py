"""One streaming pass over a sheet's XML, for its size and for what calamine does not tell."""

import re
from array import array
from collections.abc import Sequence
from functools import cache
from typing import IO
from xml.parsers import expat

from quantab.datafiles import limits
from quantab.datafiles.formats.sheets import Advance, Survey, uncalculated

Attributes = dict[str, str]

_CHUNK_BYTES = 2**18
_ROW_END = b"</row>"
# A shown row of constants, as nearly all programs write it. It has nothing to tell but its size.
_PLAIN_ROW = re.compile(
    rb'<row r="(\d+)"(?: (?!hidden="[1t])[\w:]+="[^"]*")*>'
    rb'(?:<c r="[A-Z]+\1"(?: s="\d+")?(?: t="[nsb]")?><v>[^<]+</v></c>)+</row>'
)


class SheetScan(Survey):
    def __init__(self, string_sizes: Sequence[int], awaits_calculation: bool) -> None:
        super().__init__()
        self._string_sizes = string_sizes
        self._row = self._column = 0
        self._prefix: str | None = None
        self._kind: str | None = None
        self._formula: list[str] | None = None
        self._value: list[str] | None = None
        # A program that cannot calculate may write 0 for every formula, and ask Excel to mend it.
        self._zeros: dict[int, dict[int, str]] | None = {} if awaits_calculation else None
        self._parser = xml_parser()
        self._parser.StartElementHandler = self._start

    def read(self, stream: IO[bytes], advance: Advance) -> None:
        while chunk := stream.read(_CHUNK_BYTES):
            head, end, rest = chunk.partition(_ROW_END)
            cut = rest.rfind(_ROW_END) + len(_ROW_END) if _ROW_END in rest else 0
            self._parser.Parse(head + end)
            if not self._skim(rest[:cut]):
                self._parser.Parse(rest[:cut])
            self._parser.Parse(rest[cut:])
            self.check_size()
            advance(len(chunk))
        self._parser.Parse(b"", True)
        self._end_cell()
        self.check_size()
        for column, cells in (self._zeros or {}).items():
            self.unread.setdefault(column, {}).update(cells)

    def _skim(self, rows: bytes) -> bool:
        """Measures whole rows, if all are plain, several times faster than the parser would."""
        pieces = _PLAIN_ROW.split(rows)
        others, numbers = pieces[::2], list(map(int, pieces[1::2]))
        if any(others) or not numbers:
            return False
        letters = set(re.findall(rb'<c r="([A-Z]+)', rows))
        self._end_cell()
        self._row, self.height = numbers[-1], max(self.height, *numbers)
        self.width = max(self.width, *(_column_number(each.decode()) for each in letters))
        strings = re.findall(rb't="s"><v>([^<]+)', rows)
        self.text_size += sum(self._string_sizes[int(index)] for index in strings)
        return True

    def _start(self, tag: str, attributes: Attributes) -> None:
        if self._prefix is None:  # that of the first tag; extensions have others
            self._prefix = tag.removesuffix("worksheet")
        if self._prefix:
            tag = tag.removeprefix(self._prefix)
        if tag == "c":
            self._end_cell()
            self._kind = attributes.get("t")
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._column, self._row = _column_number(letters), int(place[len(letters) :])
            else:
                self._column += 1
        elif tag in ("v", "is", "f"):
            if self._row > self.height:
                self.height = self._row
            if self._column > self.width:
                self.width = self._column
            if tag == "f":
                self._formula = self._listen()
            elif self._formula is not None or self._kind in ("s", "e"):
                self._value = self._listen()
        elif tag == "row":
            self._end_cell()
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.add(self._row)
        elif self._kind != "inlineStr":  # what follows the cells has text of its own
            self._end_cell()

    def _listen(self) -> list[str]:
        pieces: list[str] = []
        self._parser.CharacterDataHandler = pieces.append
        return pieces

    def _end_cell(self) -> None:
        if self._formula is None and self._value is None:
            return
        self._parser.CharacterDataHandler = None
        value = "".join(self._value or ()).strip()
        if self._kind == "s" and value:
            self.text_size += self._string_sizes[int(value)]
        if self._formula is not None:
            self._note_formula("".join(self._formula).strip(), value)
        if self._kind == "e" and value:
            self.overrule(self._row, self._column, value)
        self._formula = self._value = None

    def _note_formula(self, formula: str, value: str) -> None:
        self.formulas.add(self._row)
        shown = uncalculated(formula)
        if not value:
            if self._kind != "str" or self._value is None:  # or its result is the empty string
                self.overrule(self._row, self._column, shown)
        elif value != "0":
            self._zeros = None
        elif self._zeros is not None:
            self._zeros.setdefault(self._column, {})[self._row] = shown


def string_sizes(stream: IO[bytes], advance: Advance) -> Sequence[int]:
    """The bytes in each of a workbook's shared strings, which calamine copies to every cell."""
    sizes, parser = array("q"), xml_parser()

    def start(tag: str, _: Attributes) -> None:
        if tag.rpartition(":")[2] == "si":
            sizes.append(0)

    def text(piece: str) -> None:
        if sizes:
            sizes[-1] += len(piece.encode())

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    while chunk := stream.read(_CHUNK_BYTES):
        parser.Parse(chunk)
        limits.check_cells(len(sizes))
        advance(len(chunk))
    return sizes


def has_values(stream: IO[bytes]) -> bool:
    """Reads only as far as the first."""
    tags, parser = set(), xml_parser()
    parser.StartElementHandler = lambda tag, _: tags.add(tag.rpartition(":")[2])
    while not tags & {"v", "is", "f"}:
        if not (chunk := stream.read(_CHUNK_BYTES // 16)):
            return False
        parser.Parse(chunk)
    return True


def xml_parser() -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook has no document type")  # whose entities could swell it

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse
    return parser


@cache
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError(f"{letters[:9]!r} is no column")
    return sum(26**i * (ord(letter) - ord("@")) for i, letter in enumerate(letters.upper()[::-1]))

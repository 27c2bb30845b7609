"""Which character parts the cells of a text file."""

import re
from itertools import groupby

from quantab.datafiles.cells import is_missing, is_number, is_word, looks_like_data, tidy
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats.text.splitting import split_line
from quantab.datafiles.rows import RULE, counts_up, is_units
from quantab.errors import QuantabError

_LONGEST_LINE = 2000  # of a longer one, the beginning is enough
_QUOTED = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])')  # a whole cell, by any delimiter


def named_delimiter(name: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise QuantabError(f"the delimiter must be one character, tab or space, not {name!r}")
    return delimiter


def find_delimiter(lines: list[str], dialect: Dialect) -> str | None:
    """None for a single column."""
    decimal = dialect.decimal
    lines = [line[:_LONGEST_LINE] for line in lines if line.strip()]
    lines = _without_prose([x.replace('"', "") if x.count('"') % 2 else x for x in lines])
    has_numbers = any(looks_like_data(w) for line in lines for w in re.split(r'[\s,;|"]', line))
    for delimiter in "\t;|, ":
        if delimiter == "," and decimal == "comma":
            continue
        rows = [(split_line(line, delimiter), delimiter in _QUOTED.sub("", line)) for line in lines]
        data = [each for each in rows if any(map(looks_like_data, each[0]))]
        if not has_numbers and delimiter != " ":
            data = rows
        if 2 * sum(len(row) > 1 and parted for row, parted in data) > len(data):
            if delimiter in ", " and _is_one_column(lines, delimiter, dialect):
                return None
            # Split at its commas, "1,5 2,5" would have a cell "5 2".
            spaced = sum(bool(re.search(r"\d,\d+ +-?\d+,\d", line)) for line in lines)
            if delimiter == "," and not decimal and "," not in lines[0] and 2 * spaced > len(lines):
                continue
            return delimiter
    return None


def _without_prose(lines: list[str]) -> list[str]:
    """Where most of the numbers stand in one run of bare lines, that and the line above it."""
    lines = [line for line in lines if not re.match(RULE, line)]
    runs, start = [], 0
    for bare, group in groupby(lines, _is_bare):
        stop = start + len(list(group))
        runs += [range(start, stop)] * bare
        start = stop
    run = max(reversed(runs), key=len, default=range(0))
    others = (line for at, line in enumerate(lines) if at not in run)
    if len(run) < 3 or sum(bool(re.search(r"\d[,;|\t]|[,;|\t]-?\d", x)) for x in others) > len(run):
        return lines
    return lines[max(run.start - 1, 0) : run.stop]


def _is_bare(line: str) -> bool:
    return not any(map(is_word, re.split(r'[\s,;|"]+', line)))


def _is_one_column(lines: list[str], delimiter: str, dialect: Dialect) -> bool:
    """2,5 is two cells or one number, and so is 1 250. The header, if there is one, tells which."""
    whole = [re.sub(r'^"([^"]*)"$', r"\1", line.strip()) for line in lines]
    start = next((i for i, cell in enumerate(whole) if is_number(cell)), None)
    if start is None or not all(is_number(cell) or is_missing(cell) for cell in whole[start:]):
        return False
    names = split_line(lines[start - 1], delimiter) if start else []
    has_unit = ", " in lines[start - 1] and is_units(names[1:])  # as in "mass, g"
    if len(whole) == 1 or (len(names) > 1 and not has_unit):
        return False
    if dialect.decimal:
        return bool(start) or delimiter == " "
    parts = [
        line.strip().split(delimiter) for line in lines[start:] if not is_missing(line.strip())
    ]
    are_pairs = all(len(pair) == 2 and '"' not in pair[0] for pair in parts)
    is_name = re.fullmatch(r"[^\s:]+( ?[(\[].*[)\]]| (in|/) \S+)?", lines[start - 1].strip())
    if not start or (
        are_pairs and (not is_name or delimiter == " " or counts_up([pair[0] for pair in parts]))
    ):
        cell = next(cell for cell in whole[start:] if delimiter in cell)
        raise QuantabError(
            f"{tidy(cell)!r} could be one number or two cells: give --decimal for one number, "
            "or --delimiter for two cells"
        )
    return True

"""Which character parts the cells of a text file."""

import re
from itertools import groupby

from quantab.datafiles.cells import is_missing, is_number, is_word, looks_like_data, tidy
from quantab.datafiles.formats.text.splitting import split_line
from quantab.datafiles.rows import RULE, counts_up
from quantab.errors import QuantabError, log

_LONGEST_LINE = 2000  # of a longer one, the beginning is enough
_QUOTED = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*+"(?![^,;|\s])')  # a whole cell, by any delimiter


def named_delimiter(name: str) -> str:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(name, name)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise QuantabError(f"the delimiter must be one character, tab or space, not {name!r}")
    return delimiter


def find_delimiter(lines: list[str], decimal: str | None) -> str | None:
    """None for a single column."""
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
            if delimiter in ", " and _is_one_column(lines, delimiter, decimal):
                return None
            if delimiter == "," and _has_decimal_commas_between_spaces(lines, decimal):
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


def _has_decimal_commas_between_spaces(lines: list[str], decimal: str | None) -> bool:
    """Split at its commas, "1,5 2,5" would have a cell "5 2"."""
    doubtful = sum(bool(re.search(r"\d,\d+ +-?\d+,\d", line)) for line in lines)
    return decimal is None and "," not in lines[0] and 2 * doubtful > len(lines)


def _is_one_column(lines: list[str], delimiter: str, decimal: str | None) -> bool:
    """2,5 is two cells or one number, and so is 1 250. The header, if there is one, tells which."""
    whole = [re.sub(r'^"([^"]*)"$', r"\1", line.strip()) for line in lines]
    start = next((i for i, cell in enumerate(whole) if is_number(cell)), None)
    if start is None or not all(is_number(cell) or is_missing(cell) for cell in whole[start:]):
        return False
    if decimal and not start and (decimal == "comma" or delimiter == " "):
        return True
    doubtful = next((cell for cell in whole[start:] if delimiter in cell), "")
    if not start:
        if len(whole) == 1:
            return False
        raise QuantabError(
            f"{doubtful!r} could be one number or two cells: "
            "say which with --decimal or --delimiter"
        )
    if len(split_line(lines[start - 1], delimiter)) > 1:
        return False
    if delimiter == " " and not decimal and all(" " in cell for cell in whole[start:]):
        if counts_up([cell.split()[0] for cell in whole[start:]]):
            return False
        log.warning("%r is read as one number; for two, give --delimiter space", tidy(doubtful))
    if delimiter == "," and not decimal and _may_be_pairs(lines[start - 1], lines[start:]):
        log.warning(
            "%r is read as one number with a decimal comma; give --delimiter , for two cells, "
            "or --decimal comma for one",
            tidy(doubtful),
        )
    return True


def _may_be_pairs(above: str, lines: list[str]) -> bool:
    """Each line has one bare comma, and a title stands above them or their first parts count up."""
    pairs = [line.strip().split(",") for line in lines if not is_missing(line.strip())]
    if any(len(pair) != 2 or '"' in pair[0] for pair in pairs):
        return False
    is_name = re.fullmatch(r"[^\s:]+( ?[(\[].*[)\]]| (in|/) \S+)?", above.strip())
    return not is_name or counts_up([first for first, _ in pairs])

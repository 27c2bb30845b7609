"""Which row names the columns, and what the other rows above the data are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from quantab.datafiles.cells import is_missing, is_number, is_word, key, label, value
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.layout.body import Body, find_body
from quantab.datafiles.rows import Row, Shape, counts_up, form, is_data, is_rule, is_units


@dataclass
class Head:
    header: Row | None
    start: int  # the grid's position of the first row of data
    shape: Shape
    units: list[Row] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


def wanted_names(wanted: Sequence[str]) -> set[str]:
    return {key(name) for name in wanted if not (name.isdecimal() and len(name) < 4)}


def find_head(top: list[Row], dialect: Dialect, names: set[str], spaced: bool) -> Head:
    body = find_body(top, spaced)
    header = _above(top, body, names, spaced)
    if names and dialect.header is not False and not (header and has_names(header, names)):
        # Split at its spaces, a preamble may have the name as a word.
        near = [row for row in top[max(body.start - 3, 0) :] if len(row.cells) == body.shape.width]
        header = next((row for row in (near if spaced else top) if has_names(row, names)), header)
    rows = top[body.start :]
    head = Head(None, rows[0].at if rows else top[-1].at + 1, body.shape)
    if dialect.header is False:
        if header and len(header.cells) == body.shape.width and dialect.rows is None:
            head.start = head.start if _under(header, top, body).units else header.at
    elif header:
        head = _under(header, top, body)
    elif dialect.header and rows:
        head.header, head.start = rows[0], rows[0].at + 1
    elif len(rows) > 2:
        _judge_first_rows(head, rows)
    return head


def has_names(row: Row, names: set[str]) -> bool:
    return bool(names) and names <= {key(cell) for cell in row.cells}


def _holds_units(row: Row, shape: Shape) -> bool:
    return is_units(row.cells if row.line else [row.cell(i) for i in shape.numeric])


def _above(top: list[Row], body: Body, names: set[str], spaced: bool) -> Row | None:
    """The row that stands right over the body, or over its units, a rule or a spoilt first row."""
    shape, above = body.shape, [row for row in top[: body.start] if not is_rule(row)]
    next_rows = [row.at for row in top[body.start : body.start + 1]]  # the data, spoilt or not

    def could_head(row: Row) -> bool:
        return sum(cell != "" for cell in row.cells) > 1 or len(row.cells) >= shape.width - spaced

    def gives_way(upper: Row, lower: Row) -> bool:
        if has_names(lower, names) or lower.after_gap or (shape.width == 1 and " " in upper.text):
            return False
        if _holds_units(lower, shape):
            return could_head(upper)
        return not (
            upper.at + 2 not in next_rows
            or len({lower.cell(i) for i in shape.numeric}) == len(shape.numeric) > 1
            or len(upper.cells) < shape.width
            or "" in upper.cells[1:]
            or (spaced and len(upper.cells) != len(lower.cells))
            or (shape.width == 1 and ":" in lower.text)
            or re.fullmatch(r"(C\d+(-[TD])? ?)+", upper.text)  # Minitab's row over the names
        )

    while len(above) > 1 and gives_way(*above[-2:]):
        if not _holds_units(lower := above.pop(), shape):
            next_rows.append(lower.at)
    one_short = above and len(above[-1].cells) + 1 == shape.width and above[-1].at + 1 in next_rows
    return above[-1] if above and (could_head(above[-1]) or one_short) else None


def _under(header: Row, top: list[Row], body: Body) -> Head:
    """The same header may open an earlier page, and it may have more rows than one."""
    header = next(row for row in top if row.cells == header.cells)
    head, shape = Head(header, header.at + 1, body.shape), body.shape
    labels = [i for i in range(shape.width) if i not in shape.numeric]
    for row in (row for row in top[: body.start] if row.at > header.at and not is_rule(row)):
        if not _holds_units(row, shape):
            spoilt = all(form(row.cell(i)) == form(top[body.start].cell(i)) for i in labels)
            if is_data(row.cells) or (spoilt and len({row.cell(i) for i in shape.numeric}) == 1):
                break  # such as "S0,lost"
            head.notices.append(f"{row.shown} is left out as part of the header; see --rows")
        head.units.append(row)
        head.start = row.at + 1
    return head


def _judge_first_rows(head: Head, rows: list[Row]) -> None:
    """With no row of words above, the first may be a header of numbers, or notes on the run."""
    first, *rest = rows
    gap = next((i for i, row in enumerate(rows) if i and row.after_gap), 0)
    notes, after = rows[:gap], rows[gap:]
    if notes and len(notes) < len(after) and not any(row.after_gap for row in after[1:]):
        forms = {form(row.cell(0)) for row in after}
        if all(is_word(row.cell(0)) and form(row.cell(0)) not in forms for row in notes):
            head.start = after[0].at
            head.notices.append(
                f"the rows above row {after[0].number} are left out as notes, from "
                f"{first.text[:40]!r} on; choose the rows with --rows"
            )
            return
    signs = _signs_of_a_header(first, rest, head.shape)
    if not signs and gap == 1 and is_word(name := first.cell(0)) and form(name) == "a":  # "Trial 7"
        if all(row.cell(0) != name for row in rest):
            head.notices.append(f"{first.shown} stands apart, but is taken for data; see --rows")
        return
    if signs > 1:
        head.header, head.start = first, first.at + 1
        head.notices.append(f"{first.shown} is taken for the header; for data, give --no-header")
    elif signs:
        head.notices.append(f"{first.shown} is taken for data; if it is the header, give --header")


def _signs_of_a_header(first: Row, rest: list[Row], shape: Shape) -> int:
    """One sign is a doubt, and two settle it."""
    cells = [first.cell(i) for i in shape.numeric]
    labels = [i for i in range(shape.width) if i not in shape.numeric]
    if not is_data(first.cells) or not cells:
        return 0
    if len(cells) > 1 and any(is_word(cell) for cell in cells):
        return 2
    odd_label = any(form(first.cell(i)) not in {form(row.cell(i)) for row in rest} for i in labels)
    if all(re.fullmatch(r"\d[\d.]* ?[^\W\d]+", label(cell)) for cell in cells):  # 10mg, 24h
        return 2 * (odd_label or len(cells) > 1)
    if is_missing(cells[0]) and len(cells) > 1 and label(rest[0].cell(0)) == "0":  # pandas' corner
        return 2 * ([label(cell) for cell in cells[1:]] == list(map(str, range(len(cells) - 1))))
    if not all(label(cell).isdecimal() and len(label(cell)) < 9 for cell in cells):
        return 0
    numbers = [int(label(cell)) for cell in cells]
    if numbers != sorted(set(numbers)):
        return 0
    below = [cell for row in rest for i in shape.numeric if is_number(cell := row.cell(i))]
    years = all(1800 < n < 2100 for n in numbers) and not any(
        1500 < (value(cell) or 0) < 2500 for cell in below
    )
    positions = numbers == list(range(len(numbers)))  # as pandas names columns
    if counts_up([row.cell(shape.numeric[0]) for row in (first, *rest)]):
        return 0
    if positions and len(numbers) > 1 and any(value(cell) not in numbers for cell in below):
        return 1 + (len(numbers) > 2 or not all(label(cell).isdecimal() for cell in below))
    fractions = sum(not label(cell).lstrip("-").isdecimal() for cell in below) > 0.8 * len(below)
    if len(numbers) == 1:
        return (years or (positions and fractions)) + (odd_label and (years or fractions))
    return 2 * years + fractions + odd_label

"""Which row names the columns, and what the other rows above the data are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from quantab.datafiles.cells import is_missing, is_word, key, label, value
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.layout.body import Body, find_body
from quantab.datafiles.rows import Row, Shape, counts_up, form, is_data, is_rule, is_units


@dataclass
class Head:
    header: Row | None
    start: int  # the grid's position of the first row of data
    shape: Shape
    units: list[Row] = field(default_factory=list)


def wanted_names(wanted: Sequence[str]) -> set[str]:
    return {key(name) for name in wanted if not re.fullmatch(r"[1-9]\d{0,2}", name)}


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
        _judge_first_rows(head, rows, dialect)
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
        head.units.append(row)
        head.start = row.at + 1
    return head


def _judge_first_rows(head: Head, rows: list[Row], dialect: Dialect) -> None:
    """With no row of words above, the first may be a header of numbers, or notes on the run."""
    first, *rest = rows
    cells = [label(first.cell(i)) for i in head.shape.numeric]
    have_units = all(re.fullmatch(r"[\d.]+ ?[^\W\deE]+", cell) for cell in cells)  # "5mg,10mg"
    has_words = any(map(is_word, cells)) and all(is_word(c) or c.isdecimal() for c in cells)
    gap = next((i for i, row in enumerate(rows) if row.after_gap and 0 < 2 * i < len(rows)), 0)
    notes, forms = rows[:gap], {form(row.cell(0)) for row in rows[gap:]}
    are_odd = all(is_word(row.cell(0)) and form(row.cell(0)) not in forms for row in notes)
    if len(cells) > 1 and (have_units or has_words) and not notes:
        head.header, head.start = first, first.at + 1
    elif notes and are_odd and all(len(row.cells) != head.shape.width for row in notes):
        head.start = rows[gap].at
    elif dialect.rows is None:
        if notes and (are_odd or (gap == 1 and form(first.cell(0)) == "a")):
            remedy = f"if the data begin below it, give --rows {rows[gap].number}.."
            dialect.doubt(f"{first.shown} stands apart from the other rows", remedy)
        if _may_name_columns(first, rest, head.shape):
            dialect.doubt(f"{first.shown} may be the header", "if so, give --header")


def _may_name_columns(first: Row, rest: list[Row], shape: Shape) -> bool:
    """Whether it has rising whole numbers, as years and doses are, unlike the rows below."""
    places = [i for i in shape.numeric if not is_missing(first.cell(i))]
    names = [label(first.cell(i)) for i in places]
    if not names or not all(name.isdecimal() and len(name) < 9 for name in names):
        return False
    numbers, below = list(map(int, names)), [row.cell(i) for row in rest for i in places]
    counts_rows = counts_up([row.cell(places[0]) for row in (first, *rest)])
    years = min(numbers) > 1800 and not any(1500 < (value(cell) or 0) < 2500 for cell in below)
    fractions = sum(not label(cell).lstrip("-").isdecimal() for cell in below) > 0.8 * len(below)
    is_odd = form(first.cell(0)) not in {form(row.cell(0)) for row in rest} and 0 not in places
    signs = (years and max(numbers) < 2100) * 2 + fractions + (is_odd or not numbers[0])
    return numbers == sorted(set(numbers)) and not counts_rows and signs > (len(numbers) == 1)

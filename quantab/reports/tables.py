"""Tables as text. Whatever a user wrote stays text in each format."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from quantab.errors import printable
from quantab.reports.latex import as_latex

Rows = Sequence[Sequence[str]]  # the header first


def render(rows: Rows, form: str = "text") -> str:
    return FORMATS[form]([[printable(entry) for entry in row] for row in rows])


def _is_number(entry: str) -> bool:
    return bool(re.fullmatch(r"-?\d[\d.,e+-]*( \([\d.e+-]+\))?|-", entry))


def _aligned(rows: Rows) -> list[list[str]]:
    """Numbers to the right, words to the left."""
    columns = []
    for column in zip(*rows, strict=True):
        pad = str.rjust if any(map(_is_number, column[1:])) else str.ljust
        width = max(map(len, column))
        columns.append([pad(entry, width) for entry in column])
    return [list(row) for row in zip(*columns, strict=True)]


def _text(rows: Rows) -> str:
    return "\n".join("  ".join(row).rstrip() for row in _aligned(rows))


def _csv(rows: Rows) -> str:
    def inert(entry: str) -> str:  # a spreadsheet would run it as a formula
        return (
            f"'{entry}" if entry.lstrip()[:1] in tuple("=+-@") and not _is_number(entry) else entry
        )

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return out.getvalue().removesuffix("\n")


def _markdown(rows: Rows) -> str:
    special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"  # _ inside a word is plain text
    header, *body = _aligned(
        [[re.sub(special, r"\\\g<0>", entry) for entry in row] for row in rows]
    )
    rule = ["-" * max(len(entry) - 1, 1) + ":" for entry in header]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])


def _latex(rows: Rows) -> str:
    def escaped(entry: str) -> str:
        if _is_number(entry):
            return re.sub(r"^-(?=\d)", "$-$", entry)
        return as_latex(entry)

    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'r' * len(rows[0])}}}"
    return "\n".join([begin, r"\hline", header, r"\hline", *body, r"\hline", r"\end{tabular}"])


FORMATS: dict[str, Callable[[Rows], str]] = {
    "text": _text,
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
}

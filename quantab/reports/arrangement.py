"""Lays cells out, with some of their indices down the side and the others across the top."""

from collections.abc import Sequence

from quantab.errors import QuantabError, choose
from quantab.reports.cells import Cells, Labels
from quantab.reports.entries import Heading

_NAMES = "test", "statistic", "measure", "against"


def arranged(
    cells: Cells, down: Sequence[str] = (), across: Sequence[str] = (), apart: bool = False
) -> list[list[str]]:
    """The header, and then the lines. An index that is not named goes down, before any that are.

    The figures beside a value are in brackets; or, if `apart`, in columns of their own.
    """
    keys = list(cells.labels)
    named = [choose("index", each, keys) for each in (*down, *across)]
    if len(set(named)) < len(named):
        raise QuantabError("down and across name an index twice")
    is_placed, across = bool(down), across or [key for key in cells.across if key not in down]
    side = [key for key in keys if key not in (*down, *across)]
    if is_placed:  # one statistic, say, is then for the caption to name
        side = [key for key in side if key not in _NAMES or len(cells.labels[key]) > 1]
    side += down

    def parts(chosen: Sequence[str]) -> tuple[dict[Labels, Labels], list[Labels]]:
        """Those labels of each cell; and the distinct ones, in order."""
        places = [keys.index(key) for key in chosen]
        of_each = {at: tuple(at[place] for place in places) for at in cells.entries}
        ranks = [{label: k for k, label in enumerate(cells.labels[key])} for key in chosen]
        return of_each, sorted(
            set(of_each.values()), key=lambda at: [r[k] for r, k in zip(ranks, at, strict=True)]
        )

    (line_of, lines), (column_of, columns) = parts(side), parts(across)
    entries = {(line_of[at], column_of[at]): each for at, each in cells.entries.items()}

    def headings(column: Labels) -> list[str]:
        pairs = zip(across, column, strict=True)
        words = [v if k in ("p", *_NAMES) else f"{k}={v}" for k, v in pairs]
        heading = Heading(words or ["value"])
        return [heading, *(f"{heading} {note}" for note in cells.notes if apart)]

    def texts(figures: list[str]) -> list[str]:
        if apart:
            return (figures + [""] * (1 + len(cells.notes)))[: 1 + len(cells.notes)]
        value, *beside = figures or ["-"]
        return [f"{value} ({', '.join(beside)})" if beside else value]

    return [
        [*side, *(each for column in columns for each in headings(column))],
        *(
            [
                *line,
                *(each for column in columns for each in texts(entries.get((line, column), []))),
            ]
            for line in lines
        ),
    ]

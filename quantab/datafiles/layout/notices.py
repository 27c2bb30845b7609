"""No row that looks like the data is left out, and no summary is kept, without a notice.

Nothing here changes how a file is read.
"""

from collections.abc import Sequence

import numpy as np

from quantab.datafiles.arrays import matches
from quantab.datafiles.grid import Column
from quantab.datafiles.layout.foot import TOTALS
from quantab.datafiles.rows import Row, is_like
from quantab.errors import log

Suspects = Sequence[tuple[Row, str]]  # each row, and what it was taken for or may be


def about(row: Row, doubt: str) -> None:
    log.warning("%s %s; choose the rows with --rows", row.shown, doubt)


def data_left_out(suspects: Suspects, models: list[Row], given: list[str]) -> None:
    """Names the first row that is like one of the models, and has had no notice yet."""
    for row, kind in suspects:
        spoken = any(row.shown in notice for notice in given)
        if not spoken and any(is_like(row, model) for model in models):
            about(row, f"has numbers as the data do, but is left out as a {kind}")
            return


def summary_kept(suspects: Suspects, rows: np.ndarray, columns: list[Column]) -> None:
    """Names the first row of the data that is a summary by its numbers, or else by its label."""
    for row, name in suspects:
        if row.number in rows:
            about(
                row,
                f"may be the {name} of the rows above it, but is taken for data, with any like it",
            )
            return
    for column in columns[:3]:
        found = matches(column.text, rf"(?i)^(?:{TOTALS}):?$")
        found[-1] |= column.text[-1].as_py().casefold() == "average"
        if 0 < found.sum() < len(found) / 2:
            log.warning(
                "row %d is labelled %r, but is taken for data; choose the rows with --rows",
                rows[found.argmax()],
                column.text[int(found.argmax())].as_py(),
            )
            return

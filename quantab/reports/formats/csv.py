"""Comma-separated values."""

import csv
import io

from quantab.reports.entries import Rows, is_number


def write(rows: Rows) -> str:
    def inert(entry: str) -> str:  # a spreadsheet would run it as a formula
        return (
            f"'{entry}" if entry.lstrip()[:1] in tuple("=+-@") and not is_number(entry) else entry
        )

    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return out.getvalue().removesuffix("\n")

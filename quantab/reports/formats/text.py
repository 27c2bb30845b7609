"""Columns for a terminal."""

from quantab.reports.entries import Rows, aligned


def write(rows: Rows) -> str:
    return "\n".join("  ".join(row).rstrip() for row in aligned(rows))

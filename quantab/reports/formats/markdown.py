"""A table as GitHub reads it."""

import re

from quantab.reports.entries import Rows, aligned


def write(rows: Rows) -> str:
    special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"  # _ inside a word is plain text
    header, *body = aligned([[re.sub(special, r"\\\g<0>", entry) for entry in row] for row in rows])
    rule = ["-" * max(len(entry) - 1, 1) + ":" for entry in header]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *body])

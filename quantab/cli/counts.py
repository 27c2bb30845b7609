"""A column that says how many units each row of a data file stands for."""

import argparse
import re
from collections.abc import Sequence
from shlex import quote

import numpy as np

from quantab.cli.parser import Parser
from quantab.datafiles.data_file import DataFile
from quantab.inference.counts import checked_counts

_NAMES = re.compile(
    r"\b(counts?|cnt|freq|frequency|qty|quantity|tally|anzahl|effectif|aantal)\b"
    r"|^(n|no|nr|num|number|#)( ?(of |in )?(units|items|cases|obs|failures|failed|state))?$"
    r"|^(units|cases)$"
)
_ROWS_SEEN, _COLUMNS_SEEN, _WIDEST_TALLY = 1_000, 100, 4


def add_count(parser: Parser) -> None:
    parser.add_argument(
        "--count", metavar="COLUMN", help="a column of frequencies, one for each row"
    )


def repeats(given: argparse.Namespace, file: DataFile, used: Sequence[int]) -> np.ndarray:
    """For each row. The first of the used columns holds the values."""
    values = file.numbers(used[0])
    if given.count is None:
        _doubt_unused(file, used)
        return np.ones(len(values), int)
    column = file.column(given.count)
    return checked_counts(file.title(column), file.numbers(column), values).astype(int)


def _doubt_unused(file: DataFile, used: Sequence[int]) -> None:
    columns = dict(file.glance(_ROWS_SEEN, _COLUMNS_SEEN))
    for column, numbers in columns.items():
        if column not in used and _look_like_counts(file.title(column), numbers, len(columns)):
            what = f"{file.title(column)} looks like a column of counts"
            remedy = f"if it is, give --count {quote(file.title(column))}"
            file.doubt(what, remedy, "each row is one unit")


def _look_like_counts(title: str, numbers: np.ndarray, width: int) -> bool:
    known = numbers[~np.isnan(numbers)]
    if len(known) < 3 or known.min() < 0 or known.max() < 2 or (known != np.rint(known)).any():
        return False
    if _NAMES.search(re.sub(r"[\W_]+(?<!#)", " ", title).strip().lower()):
        return not (np.diff(known) == 1).all()  # or else it numbers the rows
    # Mostly single units, and too many gaps for the codes of a few categories.
    is_mostly_ones = known.min() == 1 == np.median(known) and width <= _WIDEST_TALLY
    return is_mostly_ones and 2 * len(set(known)) < known.max() < 1e7

"""The options of commands that read a data file."""

import argparse
import re
import sys
from collections.abc import Sequence

import numpy as np

from quantab.datafiles.cells import DECIMAL_MARKS
from quantab.datafiles.data_file import DataFile
from quantab.datafiles.dialect import Condition, Dialect
from quantab.errors import QuantabError

MOST_VALUES = 5 * 10**6  # in one test, which takes far more memory for each than the file does


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="a CSV, text, spreadsheet, Parquet, Stata, SAS or SPSS file; - for standard input",
    )
    add(
        "--where",
        metavar="COLUMN=VALUE[,VALUE]",
        type=_condition,
        action="append",
        default=[],
        help="use only the rows that have one of these values; write != to leave them out. If you "
        "repeat it, a row must meet every condition",
    )
    group = parser.add_argument_group("for files that could be read in more than one way")
    add = group.add_argument
    add("--as-is", action="store_true", help="read the file even if something looks doubtful")
    add("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    add("--delimiter", help="what separates the columns: a character, or the word tab or space")
    add("--encoding", help="the text encoding, such as cp1251 or shift_jis")
    add("--no-quotes", action="store_true", help="read quotation marks as ordinary characters")
    add("--sheet", help="the sheet to read from a workbook")
    add("--skip-hidden", action="store_true", help="leave out the hidden rows of an xlsx workbook")
    add(
        "--codes",
        action="store_true",
        help="in a Stata, SAS or SPSS file, read the numbers that stand for labels and dates",
    )
    either = group.add_mutually_exclusive_group().add_argument
    either("--header", action="store_const", const=True, help="the data have a row of column names")
    either(
        "--no-header",
        dest="header",
        action="store_const",
        const=False,
        help="they have no such row",
    )
    add("--rows", type=_rows, help="the file's rows that hold the data, as 5..40 or 5..")
    add(
        "--missing",
        metavar="CODE",
        action="append",
        default=[],
        help="a code for a missing value, such as -999; repeatable",
    )


def open_file(given: argparse.Namespace, wanted: Sequence[str | None]) -> DataFile:
    dialect = Dialect(
        delimiter=given.delimiter,
        decimal=given.decimal,
        encoding=given.encoding,
        sheet=given.sheet,
        header=given.header,
        rows=given.rows,
        missing=tuple(given.missing),
        codes=given.codes,
        where=tuple(given.where),
        quotes=not given.no_quotes,
        skip_hidden=given.skip_hidden,
        as_is=given.as_is,
    )
    file = DataFile(given.file, dialect, wanted)
    if file.is_weighted and getattr(given, "count", None) is None:
        remedy = (
            "name the column of weights with --count" if "count" in given else "repeat its rows"
        )
        file.doubt("it weights its cases", remedy, "each row is one case")
    return file


def value_column(file: DataFile, name: str | None, labels: Sequence[int]) -> int:
    """The named one, or the only column of numbers apart from those that hold labels."""
    if name is None:
        others = [column for column in file.numeric_columns() if column not in labels]
        if len(others) == 1:
            return others[0]
    return file.column(name)


def check_different(file: DataFile, columns: Sequence[int]) -> None:
    for column in columns:
        if columns.count(column) > 1:
            raise QuantabError(f"{file.title(column)} is given twice: name two different columns")


def check_values(count: int, most: int | None = None) -> None:
    most = most or MOST_VALUES
    if count > most:
        raise QuantabError(
            f"that is {count:,} values, and this test takes {most:,}: "
            "choose some with --rows or --where"
        )


def _condition(text: str) -> Condition:
    column, _, values = (part.strip() for part in text.partition("="))
    if not (column and values):
        raise argparse.ArgumentTypeError(f"{text!r} is not like COLUMN=VALUE or COLUMN=VALUE,VALUE")
    return Condition(column.removesuffix("!").strip(), values, column.endswith("!"))


def _rows(text: str) -> range:
    if not (match := re.fullmatch(r"\s*(\d{1,15})\.\.(\d{0,15})\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 5..40 or 5..")
    first, stop = int(match[1]), int(match[2]) + 1 if match[2] else sys.maxsize
    if first < 1:
        raise argparse.ArgumentTypeError("rows are numbered from 1")
    if stop <= first:
        raise argparse.ArgumentTypeError(f"{text} runs backwards: write {match[2]}..{first}")
    return range(first, stop)


def labelled_values(
    given: argparse.Namespace, *names: str
) -> tuple[DataFile, int, list[int], np.ndarray]:
    """The file, its column of values, the columns of those names, and the values."""
    counted = [given.count] if given.count is not None else []
    file = open_file(given, [given.column, *names, *counted])
    others = [file.column(name) for name in (*names, *counted)]
    column, labels = value_column(file, given.column, others), others[: len(names)]
    check_different(file, [column, *others])
    check_values(len(values := file.numbers(column)))
    return file, column, labels, values

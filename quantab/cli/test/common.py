"""The options that the tests share, and the reading of their columns."""

import argparse
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np

from quantab.cli import arguments as kinds
from quantab.cli.counts import repeats
from quantab.cli.files import add_file_options, check_values, labelled_values
from quantab.cli.parser import Commands, Parser, add_command
from quantab.cli.reports import Report
from quantab.options import ALTERNATIVES

_COLUMN = "its name, or its number from 1; needed if several columns hold numbers"

FOR_TWO_GROUPS = "for two independent groups, run quantab test m FILE --group COLUMN"
FOR_WIDE_BLOCKS = "if each treatment has its own column, run quantab test block FILE --wide"


class Data(NamedTuple):
    report: Report  # begun: it knows the columns, and what was left out
    samples: list[np.ndarray]
    titles: list[str]


def add_test(
    tests: Commands, name: str, summary: str, run: Callable[[argparse.Namespace], Report]
) -> Parser:
    parser = add_command(tests, name, summary)
    parser.set_defaults(run=lambda given: run(given).show(given.json))
    add_file_options(parser)
    parser.add_argument("--column", "--value", help=f"the column of data: {_COLUMN}")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a report")
    return parser


def refuse(parser: Parser, option: str, advice: str) -> None:
    """An option of another test gets advice, not a bare "unrecognized arguments"."""

    def explain(_: str) -> NoReturn:
        raise argparse.ArgumentTypeError(f"it does not apply to this test: {advice}")

    parser.add_argument(option, nargs="?", const="", type=explain, help=argparse.SUPPRESS)


def add_alternative(parser: Parser) -> None:
    parser.add_argument(
        "--alternative", choices=ALTERNATIVES, default="two-sided", help="default two-sided"
    )


def add_hypothesis(parser: Parser) -> None:
    add_alternative(parser)
    parser.add_argument("--mu", type=float, default=0.0, help="the value to test (default 0)")
    parser.add_argument(
        "--confidence", type=float, default=0.95, help="of the interval (default 0.95)"
    )


def add_resolution(parser: Parser) -> None:
    parser.add_argument(
        "--resolution",
        type=kinds.step,
        metavar="STEP",
        help="the step that the data were rounded to, as 0.5 or 1/16; 0 ignores the rounding "
        "(default: found from the data)",
    )


def read(given: argparse.Namespace, *others: str) -> Data:
    """The column of values, and these beside it."""
    file, column, beside, _ = labelled_values(given, *others)
    columns = [column, *beside]
    samples = [file.numbers(each) for each in columns]
    report = Report(file, columns, int(np.isnan(samples).sum()))
    counts = repeats(given, file, columns)
    check_values(int(counts.sum()) * len(samples))
    repeated = [np.repeat(sample, counts) for sample in samples]
    return Data(report, repeated, [file.title(each) for each in columns])

"""The data of a Gumbel test or a probability plot: a column, and perhaps its marks and counts."""

import argparse
import re
from shlex import quote
from typing import NamedTuple

import numpy as np

from quantab.cli.counts import add_count, repeats
from quantab.cli.files import labelled_values
from quantab.cli.parser import Parser
from quantab.datafiles.data_file import DataFile
from quantab.errors import QuantabError
from quantab.inference.gumbel.censoring import ONLY_RIGHT_CENSORING
from quantab.options import FITTINGS, KINDS, ROUNDINGS

_YES, _NO = ("1", "true", "t", "yes", "y"), ("0", "false", "f", "no", "n")
_OF_RUNNING = re.compile(
    r"(is|still|right)?[ _.-]?(censored|running|suspended|suspension|alive|survived|run.?out)\??"
)
_RUNNING = {"s", "c", "censored", "suspended", "suspension", "running", "alive", "runout"}
_FAILED = {"f", "failed", "failure", "fail", "dead", "died"}
_OF_MARKS = re.compile(
    r"(is.)?(status|event|dead|death|died|alive|failed|observed|running|outcome|cens|delta)"
    r"|.*(censor|suspen).*"
)
_COLUMNS_SEEN = 100


class Lives(NamedTuple):
    file: DataFile
    column: int
    values: np.ndarray
    censored: np.ndarray | None
    counts: np.ndarray

    @property
    def title(self) -> str:
        return self.file.title(self.column)

    @property
    def missing(self) -> int:
        return int(np.isnan(self.values).sum())


def add_lives_options(parser: Parser) -> None:
    add = parser.add_argument
    add("--kind", choices=KINDS, required=True, help="Gumbel minima, Gumbel maxima, or Weibull")
    add(
        "--censored",
        metavar="COLUMN[=VALUE]",
        help="marks the units still running when last seen: by VALUE, as status=running, "
        "or by 1, true or yes in a column with a name such as censored or running",
    )
    add_count(parser)
    add(
        "--fit",
        choices=FITTINGS,
        help="how to estimate the parameters. The default, auto, uses the likelihood for over "
        "1,000 units, or if any unit was censored at a time other than the last failure",
    )
    add(
        "--rounding",
        choices=ROUNDINGS,
        help="up if each value is the first inspection after a failure, down if it counts whole "
        "steps survived (default: a p-value valid for all three)",
    )


def read_lives(given: argparse.Namespace) -> Lives:
    if given.censored is None:
        file, column, _, values = labelled_values(given)
        _doubt_unused_marks(file, column)
        return Lives(file, column, values, None, repeats(given, file, [column]))
    name, equals, mark = given.censored.partition("=")
    if not name or (equals and not mark.strip()):
        raise QuantabError(f"--censored takes COLUMN or COLUMN=VALUE, not {given.censored!r}")
    file, column, (flags,), values = labelled_values(given, name)
    labels = [_folded(label or "") for label in file.labels(flags)]
    used = {label for label, value in zip(labels, values, strict=True) if not np.isnan(value)}
    marks = _marks(file, flags, used, _folded(mark))
    censored = np.array([each in marks for each in labels])
    return Lives(file, column, values, censored, repeats(given, file, [column, flags]))


def _doubt_unused_marks(file: DataFile, used: int) -> None:
    for column, _ in file.glance(1, _COLUMNS_SEEN):
        title = file.title(column)
        if column == used or len(labels := set(file.labels(column))) not in (2, 3, 4):
            continue
        marks = {_folded(label or "") for label in labels}
        is_plain = any(map(_OF_RUNNING.fullmatch, marks)) or (marks & _RUNNING and marks & _FAILED)
        if is_plain or _OF_MARKS.fullmatch(title.casefold()):
            file.doubt(
                f"{title} may mark censored units",
                f"give the mark of a unit still running, as in --censored {quote(title)}=MARK",
                "every unit failed",
            )


def _folded(label: str) -> str:
    return label.strip().casefold().removesuffix(".0")


def _marks(file: DataFile, column: int, used: set[str], mark: str) -> tuple[str, ...]:
    """The labels that mean "censored". Any doubt about the others is an error."""
    title = file.title(column)
    listed = ", ".join(repr(label[:20]) if label else "blanks" for label in sorted(used)[:6])
    if not mark:
        if not used <= {*_YES, *_NO}:
            raise QuantabError(
                f"{title} must hold only 1 and 0, true and false, or yes and no, but has {listed}: "
                "name the mark of a censored unit with --censored COLUMN=VALUE"
            )
        if not _OF_RUNNING.fullmatch(title.casefold()):
            ways = " or ".join(f"--censored {quote(title)}={each}" for each in sorted(used))
            what = f"{title} does not say which value means that a unit was still running"
            file.doubt(what, f"give {ways}", "that is 1, true or yes")
        return _YES
    marks = (mark,) if mark in used else tuple(map(_folded, mark.split(",")))
    if absent := [each for each in marks if not each or each not in used]:
        raise QuantabError(f"no unit has {absent[0]!r} in {title}, which has {listed}")
    if len(used - {*marks}) > 1:
        hint = (
            ". List all that mean no failure was seen, such as a competing risk's, as in "
            f"status=0,1. {ONLY_RIGHT_CENSORING}"
        )
        raise QuantabError(
            f"{title} must have one mark for censored units and one for failures, "
            f"but has {listed}{hint * ('' not in used)}"  # a blank is no third kind of unit
        )
    return marks

"""A block design from a long table, or from a wide one with a column for each treatment."""

import argparse
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from quantab.cli.files import check_different, check_values, open_file, value_column
from quantab.datafiles.data_file import DataFile
from quantab.errors import QuantabError, warn

MOST_BLOCK_VALUES = 10**6

_SUMMARY = re.compile(r"((row|block|grand) )?(totals?|sum|mean|average|avg|median|sd)", re.I)


class Design(NamedTuple):
    file: DataFile
    columns: list[int]  # of the file, with numbers
    labels: list[int]  # of the file, with the names of blocks and treatments
    frame: pd.DataFrame  # the value, the block in one column or more, and the treatment
    control: str


def read_long(given: argparse.Namespace) -> Design:
    if not (given.block and given.treatment):
        raise QuantabError(
            "give --block COLUMN and --treatment COLUMN, or --wide if each treatment has a column"
        )
    names = [*dict.fromkeys(given.block), given.treatment[-1]]
    file = open_file(given, [given.column, *names])
    labels = [file.column(name) for name in names]
    column = value_column(file, given.column, labels)
    check_different(file, [column, *labels])
    check_values(len(values := file.numbers(column)), MOST_BLOCK_VALUES)
    frame = _frame([values, *map(file.groups, labels)], map(file.title, [column, *labels]))
    control = _as_written(given.control, frame.iloc[:, -1].dropna().unique())
    return Design(file, [column], labels, frame, control)


def read_wide(given: argparse.Namespace) -> Design:
    if given.column is not None:
        raise QuantabError("with --wide, name the columns with --control and --treatment")
    blocks, chosen = list(dict.fromkeys(given.block or ())), given.treatment or []
    file = open_file(given, [*blocks, given.control, *chosen])
    labels, control = [file.column(name) for name in blocks], file.column(given.control)
    check_different(file, [control, *labels])
    others = [file.column(name) for name in chosen] or file.numeric_columns()
    owners = _owners(file, labels, [control, *others] if chosen else [control])
    named = (owners.get(each, each) for each in [control, *others] if each not in labels)
    firsts = list(dict.fromkeys(named))
    if len(firsts) < 2:
        raise QuantabError(f"{file.name}: no column of numbers is left for a treatment")
    columns = [*firsts, *(each for each, owner in owners.items() if owner in firsts)]
    samples = [file.numbers(column) for column in columns]
    check_values(sum(map(len, samples)), MOST_BLOCK_VALUES)
    if not chosen:
        for column, values in zip(columns[1:], samples[1:], strict=True):
            _check_is_treatment(file.title(column), values, leads=column == 0 and not labels)
        _check_last_is_no_summary(file, dict(zip(columns, samples, strict=True)))
    if len({file.title(first) for first in firsts}) < len(firsts):
        raise QuantabError(f"{file.name}: two treatments have the same name: rename one")
    titles = [file.title(owners.get(column, column)) for column in columns]
    if len(columns) > len(firsts):
        if any(_is_unnamed(file, first) for first in firsts) and not chosen:
            raise QuantabError(
                f"{file.name}: write each treatment's name over the first of its columns"
            )
        counts = ", ".join(f"{count} of {title}" for title, count in Counter(titles).items())
        as_is = f"they are replicates of the treatment to their left ({counts})"
        file.doubt("some columns have no name", "name them", as_is)
    rows = np.arange(len(samples[0]))
    names = [np.array(file.groups(column), dtype=object) for column in labels] or [rows + 1]
    frame = _frame(
        [
            np.concatenate(samples),
            *(np.tile(each, len(columns)) for each in names),
            np.repeat(np.array(titles, dtype=object), len(rows)),
        ],
        ["the response", *([file.title(column) for column in labels] or ["row"]), "treatment"],
    )
    return Design(file, columns, labels, frame, titles[0])


def _owners(file: DataFile, labels: list[int], chosen: list[int]) -> dict[int, int]:
    """A name over several columns stands in the first. For each of the others, that first one."""
    owners: dict[int, int] = {}
    numeric = set(file.numeric_columns()) - set(labels)
    for column in sorted(numeric - set(chosen)):
        left = owners.get(column - 1, column - 1)
        if _is_unnamed(file, column) and left in numeric and not _is_unnamed(file, left):
            owners[column] = left
    return owners


def _is_unnamed(file: DataFile, column: int) -> bool:
    return file.title(column) in (f"column {column + 1}", f"Unnamed: {column}")  # as pandas has it


def _check_last_is_no_summary(file: DataFile, samples: dict[int, np.ndarray]) -> None:
    *rest, last = (samples[column] for column in sorted(samples))
    if len(rest) > 1 and len(last) > 2 and np.isfinite(last).all():
        total = np.nansum(rest, axis=0)
        decimals = next((d for d in range(9) if np.array_equal(last, last.round(d))), 9)
        for name, exact in ("sum", total), ("mean", total / len(rest)):
            if (np.abs(last - exact) <= 0.501 * 10.0**-decimals).all():
                what = f"{file.title(max(samples))!r} is the {name} of the other columns"
                file.doubt(what, "choose the columns with --treatment")


def _check_is_treatment(title: str, values: np.ndarray, leads: bool) -> None:
    """A column of block numbers or of row means must not pass for a treatment."""
    settle = "name each treatment's column with --treatment"
    if _SUMMARY.fullmatch(title):
        raise QuantabError(f"{title!r} looks like a summary, not a treatment: {settle}")
    present = values[~np.isnan(values)]
    counts = len(present) > 2 and np.array_equal(present, np.arange(1, len(present) + 1))
    if counts or (leads and np.array_equal(present, present.round())):
        raise QuantabError(
            f"{title!r} could number the blocks or be a treatment: give it as --block, or {settle}"
        )


def _frame(columns: list[object], titles: Iterable[str]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(columns)))
    names: list[str] = []
    for position, title in enumerate(titles):
        names.append(f"{title} ({position + 1})" if title in names else title)
        if unnamed := (frame[position].isna() & frame[0].notna()).sum():
            warn(
                f"{unnamed:,} value(s) are left out, as their {title} is empty or marked as "
                "missing: if a mark such as NA is a name, change it"
            )
    return frame.set_axis(names, axis="columns")


def _as_written(control: str, labels: Iterable[str]) -> str:
    """The one label that differs from it only in case, or as 0.0 differs from 0."""

    def key(label: str) -> str | float:
        try:
            return float(label.replace(",", "."))
        except ValueError:
            return label.strip().casefold()

    alike = [label for label in labels if key(label) == key(control)]
    return alike[0] if len(alike) == 1 else control

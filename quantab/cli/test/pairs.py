"""Paired samples from a long table, in which columns name each row's group and subject."""

import argparse

import numpy as np
import pandas as pd

from quantab.cli.files import labelled_values
from quantab.cli.reports import Report
from quantab.cli.test.common import Data
from quantab.cli.test.groups import listed, two_groups
from quantab.errors import QuantabError, warn


class _PairReport(Report):
    groups: list[str]  # the first is taken from the second
    subject: str

    def _more_json(self) -> dict[str, object]:
        first, second = self.groups
        return {"difference": {"of": second, "less": first, "subject": self.subject}}

    def _more_lines(self) -> dict[str, str]:
        first, second = self.groups
        return {"differences": f"{second} less {first}, paired by {self.subject}"}


def read_pairs(given: argparse.Namespace) -> Data:
    """The second group's values and then the first's, so that a rise is positive."""
    file, column, labels, values = labelled_values(given, given.group, given.subject)
    group, subject = labels
    sides, groups = two_groups(file, group)
    codes, subjects = pd.factorize(np.array(file.groups(subject), dtype=object))
    title, by = file.title(column), file.title(subject)
    present = ~np.isnan(values)
    used = present & (sides >= 0) & (codes >= 0)

    table = np.full((2, len(subjects)), np.nan)
    for side, name in enumerate(groups):
        rows = used & (sides == side)
        if (repeated := np.bincount(codes[rows], minlength=len(subjects)) > 1).any():
            raise QuantabError(
                f"{by} {listed(subjects[repeated])}: more than one value of {title} in the group "
                f"{name!r}, where a pair takes one; choose the rows with --where"
            )
        table[side, codes[rows]] = values[rows]
    counts = (~np.isnan(table)).sum(axis=0)
    if not (counts == 2).any():
        raise QuantabError(f"no {by} has a value of {title} in both groups, {listed(groups)}")

    report = _PairReport(file, [column], int((~present).sum()), labels)
    report.groups, report.subject = list(groups), by
    if unnamed := int((present & ~used).sum()):
        report.leaving_out("unlabelled value", unnamed)
        warn(f"{unnamed:,} value(s) are left out, as their {file.title(group)} or {by} is missing")
    if len(alone := subjects[counts == 1]):
        report.leaving_out("unpaired value", len(alone))
        warn(f"{len(alone):,} value(s) are left out, as they have no partner: {by} {listed(alone)}")
    first, second = table[:, counts == 2]
    return Data(report, [second, first], [f"{title} in {groups[1]}", f"{title} in {groups[0]}"])

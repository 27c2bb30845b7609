"""Two samples from a long table, in which a column names each row's group."""

import argparse

import numpy as np
import pandas as pd

from quantab.cli.counts import repeats
from quantab.cli.files import labelled_values
from quantab.cli.reports import Report
from quantab.cli.test.common import Data
from quantab.datafiles.data_file import DataFile
from quantab.errors import QuantabError, warn

_MOST_LISTED = 6


class _GroupReport(Report):
    sizes: dict[str, int]  # by name, the first group first

    def _higher(self) -> str | None:
        """By the estimate, which is of the second group less the first."""
        first, second = self.sizes
        shift = self._result.as_dict()["estimate"]
        return second if shift > 0 else first if shift < 0 else None

    def _more_json(self) -> dict[str, object]:
        groups = [{"name": name, "n": n} for name, n in self.sizes.items()]
        return {"groups": groups, "higher_group": self._higher()}

    def _more_lines(self) -> dict[str, str]:
        first, second = (f"{name} (n = {n:,})" for name, n in self.sizes.items())
        higher = self._higher() or "neither"
        return {"groups": f"first {first}, second {second}; the estimate puts {higher} higher"}


def read_groups(given: argparse.Namespace) -> Data:
    file, column, (group,), values = labelled_values(given, given.group)
    codes, names = two_groups(file, group)
    present = ~np.isnan(values)
    report = _GroupReport(file, [column], int((~present).sum()), [group])
    if unnamed := int((present & (codes < 0)).sum()):
        report.leaving_out("unlabelled value", unnamed)
        warn(f"{unnamed:,} value(s) are left out, as their {file.title(group)} is empty or missing")
    counts = repeats(given, file, [column, group])
    samples = [np.repeat(values, counts * (present & (codes == code))) for code in range(2)]
    report.sizes = dict(zip(names, map(len, samples), strict=True))
    for name, n in report.sizes.items():
        if not n:
            raise QuantabError(f"the group {name!r} has no values of {file.title(column)}")
    first, second = (f"{file.title(group)} {name}" for name in names)
    return Data(report, samples, [first, f"{file.title(column)} in {second}"])


def two_groups(file: DataFile, group: int) -> tuple[np.ndarray, np.ndarray]:
    """Each row's group as 0 or 1, or -1 if it has none; and their names, in the file's order."""
    codes, names = pd.factorize(np.array(file.groups(group), dtype=object))
    if len(names) != 2:
        title = file.title(group)
        advice = f"; choose two with --where {title}=VALUE,VALUE" * (len(names) > 2)
        raise QuantabError(
            f"--group needs two groups, but {title} has {len(names):,}: "
            f"{listed(names) or 'it is empty'}{advice}"
        )
    return codes, names


def listed(names: np.ndarray) -> str:
    shown = [repr(name[:30]) for name in names[:_MOST_LISTED]]
    return ", ".join(shown) + ", ..." * (len(names) > _MOST_LISTED)

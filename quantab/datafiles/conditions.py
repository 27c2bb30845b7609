"""Which rows have the values that --where asks for."""

import csv
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quantab.datafiles import cells
from quantab.errors import QuantabError, log

_MOST_LISTED = 20
_LARGEST_EXACT = 2**53  # beyond it, two serial numbers can be one float


class Labels(NamedTuple):
    """A column as its rows' positions in `distinct`, and as numbers, NaN where it has none."""

    title: str
    distinct: Sequence[str]
    codes: np.ndarray
    numbers: np.ndarray


def chosen_rows(conditions: Sequence[tuple[Labels, str]]) -> np.ndarray:
    """Those that meet every condition, by having one of its values."""
    found = [(labels.title, _rows_by_value(labels, values)) for labels, values in conditions]
    chosen = np.logical_and.reduce([np.any(list(each.values()), axis=0) for _, each in found])
    for title, each in found:
        for value, rows in each.items():
            if not (rows & chosen).any():
                raise QuantabError(f"no row with {value!r} in {title} meets every other --where")
    return np.asarray(chosen)


def _rows_by_value(labels: Labels, text: str) -> dict[str, np.ndarray]:
    whole = cells.label(cells.tidy(text))
    values = [cells.label(cells.tidy(v)) for v in next(csv.reader([whole], skipinitialspace=True))]
    found = {value: _rows_with(labels, value) for value in values}
    if values != [whole] and whole in labels.distinct:  # such as 0,5 or Smith, J
        if len(values) > 1 and all(rows.any() for rows in found.values()):
            log.warning(
                "%r is taken as one value of %s; for several, put each in double quotes",
                *(whole, labels.title),
            )
        return {whole: _rows_with(labels, whole)}
    for value, rows in found.items():
        if not rows.any():
            raise QuantabError(
                f"no row has {value!r} in {labels.title}, which has {_listed(labels)}"
            )
    return found


def _rows_with(labels: Labels, value: str) -> np.ndarray:
    same = np.array([label == value for label in labels.distinct])
    # A value spelt as in the file means what it means there, whatever the decimal mark.
    spelt = labels.numbers[same[labels.codes]]
    number = spelt[0] if len(spelt) else cells.value(value)
    if number is not None and abs(number) < _LARGEST_EXACT:
        same[labels.codes[labels.numbers == number]] = True
    if len(spellings := {labels.distinct[code] for code in np.flatnonzero(same).tolist()}) > 1:
        listed = " and ".join(map(repr, sorted(spellings)[:_MOST_LISTED]))
        log.warning("%s in %s are one number, so --where chooses them all", listed, labels.title)
    return np.asarray(same[labels.codes])


def _listed(labels: Labels) -> str:
    codes, first = np.unique(labels.codes, return_index=True)
    shown = [repr(labels.distinct[code][:30]) for code in codes[first.argsort()][:_MOST_LISTED]]
    more = len(codes) - len(shown)
    return ", ".join(shown) + f" and {more:,} more" * (more > 0)

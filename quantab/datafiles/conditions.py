"""Which rows have the values that --where asks for."""

import csv
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from quantab.datafiles import cells
from quantab.datafiles.dialect import Dialect
from quantab.errors import QuantabError

_MOST_LISTED = 20
_LARGEST_EXACT = 2**53  # beyond it, two serial numbers can be one float


class Labels(NamedTuple):
    """A column as its rows' positions in `distinct`, and as numbers, NaN where it has none."""

    title: str
    distinct: Sequence[str]
    codes: np.ndarray
    numbers: np.ndarray


def chosen_rows(columns: Sequence[Labels], dialect: Dialect) -> np.ndarray:
    """Those that meet every condition. There is a column for each."""
    chosen, needed = np.ones(len(columns[0].codes), bool), []
    for labels, (_, values, is_negated) in zip(columns, dialect.where, strict=True):
        found = {value: _rows_with(labels, value, dialect) for value in _values(labels, values)}
        chosen &= np.any(list(found.values()), axis=0) != is_negated
        needed += [] if is_negated else [(labels.title, *pair) for pair in found.items()]
    for title, value, rows in needed:
        if not (rows & chosen).any():
            raise QuantabError(f"no row with {value!r} in {title} meets every other --where")
    if not chosen.any():
        raise QuantabError("--where leaves no rows")
    return chosen


def doubt_near_labels(title: str, labels: Iterable[str], dialect: Dialect) -> None:
    """Two labels that differ only in case, spaces or a last stop may be one, mistyped."""
    first: dict[str, str] = {}
    for label in labels:
        if (other := first.setdefault(_gist(label), label)) != label:
            what = f"{title} has both {other!r} and {label!r}"
            dialect.doubt(what, "if they mean the same, correct the file", "they differ")


def _gist(label: str) -> str:
    return label.rstrip(".,;:").replace(" ", "").casefold() or label


def _values(labels: Labels, text: str) -> list[str]:
    whole = cells.label(cells.tidy(text))
    values = [cells.label(cells.tidy(v)) for v in next(csv.reader([whole], skipinitialspace=True))]
    if len(values) > 1 and {whole, *values} <= set(labels.distinct):
        raise QuantabError(
            f"{whole!r} may be one value of {labels.title}: put each in double quotes"
        )
    return [whole] if whole in labels.distinct else values  # such as 0,5 or Smith, J


def _rows_with(labels: Labels, value: str, dialect: Dialect) -> np.ndarray:
    same = np.array([label == value for label in labels.distinct])
    # A value spelt as in the file means what it means there, whatever the decimal mark.
    spelt = labels.numbers[same[labels.codes]]
    number = spelt[0] if len(spelt) else cells.value(value)
    if number is not None and abs(number) < _LARGEST_EXACT:
        same[labels.codes[labels.numbers == number]] = True
    if not (rows := same[labels.codes]).any():
        present = [labels.distinct[code] for code in dict.fromkeys(labels.codes.tolist())]
        listed = ", ".join(repr(label[:30]) for label in present[:_MOST_LISTED])
        more = f" and {len(present) - _MOST_LISTED:,} more" * (len(present) > _MOST_LISTED)
        raise QuantabError(f"no row has {value!r} in {labels.title}, which has {listed}{more}")
    near = [label for label in labels.distinct if _gist(label) == _gist(value)]
    doubt_near_labels(labels.title, near, dialect)
    return np.asarray(rows)

"""Reads a block design from a frame, and says where its labels look mistaken."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np
import pandas as pd

from quantab.errors import QuantabError, warn
from quantab.inference.samples import as_floats
from quantab.options import NanPolicy

_LOOKS_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "<na>", ".", "?"}
_BLANKS = re.compile("[\\s\u200b\ufeff]")


class Layout(NamedTuple):
    """The usable rows, with blocks and groups numbered from 0. Group 0 is the control."""

    values: np.ndarray
    block_of: np.ndarray
    group_of: np.ndarray
    blocks: int
    treatments: list[Hashable]  # the labels of groups 1, 2, ...

    def cell_sizes(self) -> np.ndarray:
        """Of the cell that each value is in."""
        cell_of = self.block_of * (len(self.treatments) + 1) + self.group_of
        _, cell_of, counts = np.unique(cell_of, return_inverse=True, return_counts=True)
        return np.asarray(counts[cell_of])

    def outweighed_treatment(self) -> Hashable | None:
        """One that would lower the sum of mean ranks by winning, if there is one.

        Each of a cell's n ranks has the weight 1 / n, and in a block of N values and t treatments
        the mean weight is t / N. High ranks with less than the mean weight lower the sum.
        """
        sizes, treated = self.cell_sizes(), self.group_of > 0
        treatments = np.bincount(self.block_of, treated / sizes).round()[self.block_of]
        outweighed = treated & (treatments * sizes > np.bincount(self.block_of)[self.block_of])
        return self.treatments[self.group_of[outweighed][0] - 1] if outweighed.any() else None


def read_layout(
    frame: Any,
    value: Hashable,
    block: Hashable | Sequence[Hashable],
    treatment: Hashable,
    control: Hashable,
    nan_policy: NanPolicy,
) -> Layout:
    block_columns = block if isinstance(block, list) else [block]
    _check_columns(frame, value, block_columns, treatment)
    responses = frame[value] if isinstance(frame, pd.DataFrame) else frame[value].to_numpy()
    values = as_floats(f"column {value!r}", responses, nan_policy)
    group_of, groups = _numbered(frame, treatment, control)
    block_parts = [_numbered(frame, name)[0] for name in block_columns]

    named = np.min([group_of, *block_parts], axis=0) >= 0
    if not named.all() and nan_policy == "raise":
        raise QuantabError(
            f'{(~named).sum()} row(s) name no block or treatment: nan_policy="omit" leaves them out'
        )
    names = groups.tolist()
    if not isinstance(control, Hashable) or control is pd.NA or control not in names:
        listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
        raise QuantabError(
            f"the control {control!r} is not in column {treatment!r}, which has {listed}"
        )
    if not named.any():
        raise QuantabError(f"column {block!r} names no block")
    if len(names) < 2:
        raise QuantabError(f"column {treatment!r} has no treatment but the control")

    block_of = np.zeros(named.sum(), np.int64)
    for part in block_parts:
        block_of = pd.factorize(block_of * (part.max() + 1) + part[named])[0]
    values, group_of, at = values[named], group_of[named], names.index(control)
    group_of = np.where(group_of == at, 0, group_of + (group_of < at))
    present = ~np.isnan(values)
    return Layout(
        values[present],
        block_of[present],
        group_of[present],
        blocks=int(block_of.max()) + 1,
        treatments=names[:at] + names[at + 1 :],
    )


def _check_columns(frame: Any, value: object, blocks: Sequence[object], treatment: object) -> None:
    if not isinstance(frame, pd.DataFrame) and not _is_polars_frame(frame):
        kind = type(frame).__name__
        hint = ": call its collect()" if kind == "LazyFrame" else ""
        raise QuantabError(f"frame must be a pandas or Polars DataFrame, not {kind}{hint}")
    names, columns = [value, *blocks, treatment], list(frame.columns)
    if not blocks or not all(isinstance(name, Hashable) for name in names):
        raise QuantabError("value and treatment must each name one column, and block one or a list")
    if len(set(names)) < len(names):
        raise QuantabError("value, block and treatment must be three different columns")
    for name in names:
        if (found := columns.count(name)) != 1:
            listed = ", ".join(map(repr, columns))
            raise QuantabError(
                f"the data have {found or 'no'} columns named {name!r}: only {listed}"
            )


def _is_polars_frame(frame: object) -> bool:
    """By name, as Polars need not be installed."""
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(frame).__mro__}
    return ("polars", "DataFrame") in kinds


def _numbered(frame: Any, name: Hashable, control: object = None) -> tuple[np.ndarray, pd.Index]:
    """Each row's label as a number, -1 where it is missing; and the labels."""
    column = frame[name]
    if not isinstance(column, pd.Series):
        column = pd.Series(column.to_list(), dtype=object)  # whole numbers stay so beside a null
    try:
        numbers, labels = pd.factorize(column)
    except TypeError:
        raise QuantabError(f"column {name!r} must hold labels, such as words or numbers") from None
    if labels.inferred_type not in ("integer", "floating", "datetime64"):
        _warn_of_doubtful_labels(name, labels.tolist(), control)
    return numbers, labels


def _warn_of_doubtful_labels(column: Hashable, labels: list[Hashable], control: object) -> None:
    """They are not merged or dropped, since genotypes Aa and aa do differ, and NA is a country."""
    first: dict[str, Hashable] = {}
    alike = []
    for label in labels:
        text = str(label).removesuffix(".0") if isinstance(label, float) else str(label)
        key = _BLANKS.sub("", normalize("NFKC", text)).casefold()
        if key in first:
            alike.append(f"{first[key]!r} and {label!r}")
        elif key in _LOOKS_MISSING and text != str(control):
            warn(f"{label!r} in column {column!r} is taken as a label, not as a missing entry")
        first.setdefault(key, label)
    if alike:
        more = f", and {len(alike) - 3:,} more" if len(alike) > 3 else ""
        warn(
            f"column {column!r} has labels that differ only in case, spaces or type, and are "
            f"taken as different: {', '.join(alike[:3])}{more}"
        )

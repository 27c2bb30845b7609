"""Pairs data by their labels, where both sides have the same ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError

Labels = Sequence[pd.Index | None]  # of each axis

_MOST_LISTED = 3


def aligned(names: str, given: Any, partner: Labels) -> Any:
    """`given`, with each axis in the order of its partner's labels.

    An axis keeps its order if either side has no labels, or they have none in common.
    """
    own = labels(given)
    if len(own) != len(partner):
        return given
    for axis, (ours, theirs) in enumerate(zip(own, partner, strict=True)):
        if ours is None or theirs is None or (order := _order(names, ours, theirs)) is None:
            continue
        is_pandas = isinstance(given, pd.Series | pd.DataFrame)
        given = given.take(order, axis=axis) if is_pandas else given[:, order.tolist()]
    return given


def labels(given: object) -> Labels:
    """Those of each axis, for a Series or a frame, and otherwise none."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return list(given.axes)
    names = getattr(given, "columns", None)  # Polars has no index
    return [None, pd.Index(names)] if isinstance(names, list) else []


def labels_across(given: object, axis: int | None) -> Labels:
    """Those that name the samples of a frame, each of which lies along `axis`."""
    both = labels(given)
    return [both[1 - axis % 2]] if len(both) == 2 and isinstance(axis, int | np.integer) else []


def _order(names: str, ours: pd.Index, theirs: pd.Index) -> np.ndarray | None:
    """Where each of their labels is among ours, or None to pair by position."""
    if ours.nlevels > 1 and None not in ours.names and set(ours.names) == set(theirs.names):
        ours = ours.reorder_levels(theirs.names)
    if ours.equals(theirs):
        return None
    codes, distinct = pd.factorize(
        np.concatenate([each.to_flat_index().to_numpy(object) for each in (ours, theirs)]),
        use_na_sentinel=False,
    )
    sides = np.split(codes, [len(ours)])
    counts = np.array([np.bincount(side, minlength=len(distinct)) for side in sides])
    if not (shared := counts.all(axis=0)).any():
        return None
    by_position = "or pass .to_numpy() to pair them by position"
    if not shared.all():
        raise QuantabError(
            f"{names} share only some of their labels, and {_listed(distinct[~shared])} cannot be "
            f'paired: keep the shared ones with a, b = a.align(b, join="inner"), {by_position}'
        )
    if (repeated := (counts > 1).any(axis=0)).any():
        raise QuantabError(
            f"{names} differ in the order or number of their labels, and repeat "
            f"{_listed(distinct[repeated])}: give each value its own label, {by_position}"
        )
    return sides[1]  # our labels were numbered first, and so by their positions


def _listed(names: np.ndarray) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more

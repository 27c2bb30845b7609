"""Counts in cells that the data choose. Each value is compared with every cell."""

from math import prod
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library.indexing import places_of
from quantab.compiler.tracing.protocols import holds_traced, stands_for
from quantab.compiler.tracing.traced import Traced, as_array, require


def _totals(cells: Any, amounts: Any, size: int) -> Any:
    """Along the last axis."""
    is_in = cells[..., None, :] == np.arange(size)[:, None]
    if amounts is None:
        return is_in.sum(axis=-1)
    return np.where(is_in, amounts[..., None, :], 0).sum(axis=-1)


@stands_for(np.bincount)
def _bincount(x: Any, weights: Any = None, minlength: int = 0) -> Any:
    """A replicate that would need more cells is left to the function itself."""
    if not minlength:
        raise Unfusable("numpy.bincount with no minlength (with one, it can be compiled)")
    x = as_array(x)
    if isinstance(x, Traced):
        require((x >= 0) & (x < minlength))
    else:
        minlength = max(minlength, x.max() + 1)
    return _totals(x, None if weights is None else as_array(weights).astype(float), minlength)


@stands_for(np.histogram)
def _histogram(a: Any, bins: Any = 10, range: Any = None) -> tuple[Any, Any]:
    if not np.ndim(bins) and (range is None or isinstance(bins, str)):
        raise Unfusable("numpy.histogram with no edges or range (with either, it can be compiled)")
    edges = as_array(bins) if np.ndim(bins) else np.linspace(range[0], range[1], bins + 1)
    values = as_array(a).ravel()
    below = np.append((values < edges[:-1, None]).sum(axis=1), (values <= edges[-1]).sum())
    return np.diff(below), edges


@stands_for(np.digitize)
def _digitize(x: Any, bins: Any, right: bool = False) -> Any:
    if holds_traced(bins) or (np.diff(bins) < 0).any():
        raise Unfusable("numpy.digitize, unless its bins are constants that rise")
    return np.searchsorted(bins, x, side="left" if right else "right")


def add_at(a: Any, index: Any, amounts: Any) -> None:
    """For np.add.at, which NumPy does not hand to a stand-in that is only its index."""
    if not isinstance(a, Traced):
        if holds_traced([index, amounts]):
            a[index] = amounts  # which starts the call again, with a stand-in for `a`
        np.add.at(a, index, amounts)
        return
    places = as_array(places_of(a, index))
    rows = a.shape[:1] if a.value.rows.axis == 0 else ()
    if a.value.rows.axis or (rows and places.value.rows.axis != 0):
        raise Unfusable("numpy.add.at, unless the first index is the row")
    if not np.can_cast(as_array(amounts).dtype, a.dtype, "same_kind"):
        raise Unfusable("numpy.add.at of fractions to whole numbers")
    amounts = np.broadcast_to(as_array(amounts), places.shape).reshape(*rows, -1)
    size = prod(a.shape[len(rows) :])
    a += _totals(places.reshape(*rows, -1), amounts, size).reshape(a.shape)

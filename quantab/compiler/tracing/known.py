"""The function's own arrays of constants, which it may index by the data, or fill from them."""

from typing import Any, NoReturn

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.frames import Site, site_of
from quantab.compiler.tracing.protocols import STAND_INS, holds_traced
from quantab.compiler.tracing.state import CURRENT, Again, Mask, current
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import Rows, filled_like


class Known(np.ndarray):
    """A plain array would ask its index for the numbers themselves."""

    made_at: Site | None = None
    mask: Mask | None = None  # under which it was made

    def __array_finalize__(self, source: Any) -> None:
        self.made_at = getattr(source, "made_at", None)
        self.mask = getattr(source, "mask", None)

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if result is self and self._is_changed_for_some:
            self._become_traced()
        return result if result is self else adopted(np.asarray(result)[()])

    def __getitem__(self, index: Any) -> Any:
        if holds_traced(index):
            return STAND_INS["getitem"](np.asarray(self), index)
        return super().__getitem__(index)

    def __setitem__(self, index: Any, new: Any) -> None:
        if holds_traced([index, new]) or self._is_changed_for_some:
            self._become_traced()
        super().__setitem__(index, new)

    @property
    def _is_changed_for_some(self) -> bool:
        tracing = CURRENT.get(None)
        return bool(tracing and tracing.mask and tracing.mask is not self.mask)

    def _become_traced(self) -> NoReturn:
        """In the next call."""
        filled = current().lessons.filled
        if not self.made_at or self.made_at in filled:
            raise Unfusable("filling an array that the function did not make with NumPy")
        filled.add(self.made_at)
        raise Again

    def copy(self, order: Any = "C") -> Any:
        return adopted(np.array(self, order=order))

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return np.dot(self, other)

    def take(self, indices: Any, axis: Any = None, **options: Any) -> Any:  # type: ignore[override]
        take = STAND_INS[np.take] if holds_traced(indices) else np.take
        return take(np.asarray(self), indices, axis, **options)


def adopted(result: Any, arguments: Any = ()) -> Any:
    """What NumPy has just made for the function, from those arguments."""
    if type(result) in (tuple, list):
        return type(result)(adopted(each, arguments) for each in result)
    if type(result) is not np.ndarray or not (tracing := CURRENT.get(None)):
        return result
    known = result.view(Known)
    for given in arguments:
        if isinstance(given, np.ndarray) and np.may_share_memory(given, result):
            known.made_at, known.mask = (getattr(given, name, None) for name in ("made_at", "mask"))
            return known
    known.made_at, known.mask = next(map(site_of, tracing.frames()), None), tracing.mask
    return _traced(result) if known.made_at in tracing.lessons.filled and result.size else known


def _traced(array: np.ndarray) -> Traced:
    """If no axis has the replicates' length, it is for one replicate at a time."""
    tracing = current()
    rows = Rows(row=tracing.last_row)
    if tracing.replicates in array.shape:
        rows = Rows(array.shape.index(tracing.replicates))
    is_even = np.array_equal(array, np.broadcast_to(array.flat[0], array.shape), equal_nan=True)
    filling = np.asarray(array.flat[0]) if is_even else array
    traced = Traced.of(filled_like(array.shape, rows, filling), array.dtype)
    traced.memory.has_no_row_yet = rows.axis is None
    return traced

"""x[mask], whose length the data decide. It is kept whole, beside its mask, until it is reduced."""

from typing import Any, NoReturn

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import StandIn
from quantab.compiler.tracing.traced import Traced, as_array

_SKIPPING_NAN: dict[Any, Any] = {
    np.amin: np.nanmin,
    np.amax: np.nanmax,
    **{
        getattr(np, name): getattr(np, f"nan{name}")
        for name in (
            "sum",
            "prod",
            "mean",
            "var",
            "std",
            "min",
            "max",
            "median",
            "quantile",
            "percentile",
        )
    },
}
_OF_TRUTH_VALUES: dict[Any, bool] = {np.any: False, np.count_nonzero: False, np.all: True}
_ELEMENTWISE = (np.where, np.clip, np.round, np.copy, np.isclose)
_ADVICE = "(its sum, mean, median and the like can be compiled, and so can np.where)"


class Masked(StandIn):
    def __init__(self, whole: Any, mask: Traced) -> None:
        """The mask is for the first axes of the whole."""
        self._whole, self._mask = whole, mask
        self.ndim, self.dtype = whole.ndim - mask.ndim + 1, whole.dtype

    @property
    def shape(self) -> tuple[Any, ...]:
        return (self._mask.sum(), *self._whole.shape[self._mask.ndim :])

    @property
    def size(self) -> Any:
        return self.shape[0] * int(np.prod(self.shape[1:]))

    def __getitem__(self, index: Any) -> "Masked":
        first, *rest = index if isinstance(index, tuple) else (index,)
        if isinstance(first, Masked) and not rest and first.ndim == 1:
            return Masked(self._whole, self._mask & self._unmasked(first))
        if not isinstance(first, slice) or first != slice(None):
            raise Unfusable(f"indexing x[mask] {_ADVICE}")
        return Masked(self._whole[(*[slice(None)] * self._mask.ndim, *rest)], self._mask)

    def __setitem__(self, index: Any, new: Any) -> NoReturn:
        raise Unfusable(f"a write to part of x[mask] {_ADVICE}")

    def __len__(self) -> NoReturn:
        raise Unfusable(f"a loop over x[mask] {_ADVICE}")

    __bool__ = __iter__ = __len__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        (out,) = options.pop("out", [None])
        if method != "__call__" or ufunc is np.matmul or not (out is None or out is self):
            raise Unfusable(f"{ufunc.__name__} of x[mask] {_ADVICE}")
        whole = ufunc(*map(self._unmasked, inputs), **options)
        if out is None:
            return Masked(whole, self._mask)
        self._whole = whole.astype(self.dtype)
        return self

    def handle(self, function: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
        if function in _ELEMENTWISE:
            return Masked(function(*map(self._unmasked, arguments), **options), self._mask)
        if arguments[0] is not self or function not in (*_SKIPPING_NAN, *_OF_TRUTH_VALUES, np.ptp):
            raise Unfusable(f"{name} of x[mask] {_ADVICE}")
        rest = list(arguments[1:])
        levels = [rest.pop(0)] if function in (np.quantile, np.percentile) and rest else []
        axis = rest.pop(0) if rest else options.pop("axis", None)
        if axis is not None and axis % self.ndim:
            axis = axis % self.ndim - self.ndim
            return Masked(function(self._whole, *levels, axis, *rest, **options), self._mask)
        if rest:
            raise Unfusable(f"{name} of x[mask] with unnamed arguments after the axis (name them)")
        axes = None if axis is None else tuple(range(self._mask.ndim))
        return self._reduced(function, *levels, axis=axes, **options)

    def astype(self, dtype: Any) -> "Masked":
        return Masked(self._whole.astype(dtype), self._mask)

    def with_these_replaced(self, new: Any) -> Any:
        return np.where(self._chosen, self._unmasked(new), self._whole)

    @property
    def _chosen(self) -> Any:
        return self._mask[(..., *[None] * (self.ndim - 1))]

    def _reduced(self, function: Any, *levels: Any, axis: Any, **options: Any) -> Any:
        if function is np.ptp:
            return self._reduced(np.max, axis=axis) - self._reduced(np.min, axis=axis)
        if function in _OF_TRUTH_VALUES:
            return function(np.where(self._chosen, self._whole, _OF_TRUTH_VALUES[function]), axis)
        chosen = np.where(self._chosen, self._whole, np.nan)
        found = _SKIPPING_NAN[function](chosen, *levels, axis=axis, **options)
        return np.where((self._chosen & (chosen != chosen)).any(axis), np.nan, found)

    def _unmasked(self, given: Any) -> Any:
        """What goes with the whole as that goes with this."""
        if isinstance(given, Masked):
            is_alike = given._mask.value == self._mask.value and given.ndim == self.ndim
            if is_alike:
                return given._whole
        elif (array := as_array(given)).ndim < self.ndim or array.size == 1:
            return array
        raise Unfusable(f"x[mask] beside an array of another length {_ADVICE}")

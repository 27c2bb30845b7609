"""The stand-in for the (replicates, n) array, which records what NumPy is asked to do with it."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from math import prod
from typing import Any

import numpy as np

from quantab.compiler.graph.builder import constant_values
from quantab.compiler.graph.nodes import Reduction, Shape, Unfusable
from quantab.compiler.graph.operations import OPERATIONS
from quantab.compiler.tracing.memory import Memory
from quantab.compiler.tracing.protocols import (
    STAND_INS,
    VIEWERS,
    StandIn,
    called,
    holds_traced,
    stand_ins_in,
)
from quantab.compiler.tracing.state import ACROSS_REPLICATES, current
from quantab.compiler.tracing.values import (
    SPAN,
    Axes,
    Operand,
    Rows,
    Value,
    applied,
    reduced,
    scanned,
)

Rearrangement = Callable[[np.ndarray], Any]

_REDUCTIONS: dict[str, Reduction] = {
    "add": "sum",
    "multiply": "prod",
    "minimum": "min",
    "maximum": "max",
}
_ON_TRUTH_VALUES = {
    "add": "logical_or",
    "invert": "logical_not",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
}


class Traced(StandIn):
    is_pythons = False  # a truth value of Python's, which adds up as a number does

    def __init__(self, memory: Memory, places: np.ndarray | Value, dtype: Any) -> None:
        """Its places in that memory; or its value, if it is the whole of a new memory."""
        self.memory, self.shape = memory, places.shape
        self.dtype = np.dtype(dtype)  # NumPy's; the kernel holds every kind as a float
        self._view = None if isinstance(places, Value) else places
        self._read = (places, memory.version) if isinstance(places, Value) else None

    @classmethod
    def of(cls, value: Value, dtype: Any) -> "Traced":
        return cls(Memory.of(value), value, dtype)

    @property
    def places(self) -> np.ndarray:
        return self.memory.places if self._view is None else self._view

    @property
    def value(self) -> Value:
        if not self._read or self._read[1] != self.memory.version:
            self._read = self.memory.read(self.places), self.memory.version
        return self._read[0]

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def T(self) -> "Traced":
        return self.rearranged(np.transpose)

    @property
    def mT(self) -> "Traced":
        return self.rearranged(lambda places: places.swapaxes(-1, -2))

    @property
    def real(self) -> "Traced":
        return self

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single number has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return (self[each] for each in range(len(self)))

    def __bool__(self) -> bool:
        return bool(STAND_INS["bool"](self))

    def __index__(self) -> int:  # type: ignore[override]
        return int(STAND_INS["index"](self))

    def __getitem__(self, index: Any) -> Any:
        if holds_traced(index) or (
            isinstance(index, slice) and holds_traced([index.start, index.stop])
        ):
            return STAND_INS["getitem"](self, index)
        found = self.rearranged(lambda places: places[index])
        if not found.size:
            return np.zeros(found.shape, self.dtype)
        if self.memory.has_no_row_yet:
            known = None if found.shape else constant_values(found.value.node)
            return found if known is None else known.astype(self.dtype)[0]
        if isinstance(index, int):
            current().last_row = min(found.places.flat[0] // SPAN, current().replicates - 1)
        return found

    def __setitem__(self, index: Any, new: Any) -> None:
        if not self.places.flags.writeable:
            raise Unfusable("a write to an array that is read-only")
        if holds_traced(index):
            STAND_INS["setitem"](self, index, new)
            return
        if not np.size(target := self.places[index]):
            return
        new = as_array(new).astype(self.dtype, copy=False)
        if new.ndim > np.ndim(target):
            new = new.reshape(new.shape[new.ndim - np.ndim(target) :])
        self.memory.before_writing(values := operand(new))
        self.memory.write(np.asarray(self.places[index]), values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(each, StandIn) and not isinstance(each, Traced) for each in inputs):
            return NotImplemented
        if any(np.iscomplexobj(each) for each in inputs if not holds_traced(each)):
            return STAND_INS["complex"](ufunc, method, *inputs, **options)
        out, name = options.pop("out", [None])[0], ufunc.__name__
        where = options.pop("where", True) if out is not None else True
        if method == "outer":
            first, second = map(as_array, inputs)
            method, inputs = "__call__", (first[(..., *[None] * second.ndim)], second)
        if name == "add" and method == "__call__" and all(map(_is_a_truth_value, inputs)):
            inputs = _to_be_added(*inputs)
        if method == "__call__":
            result = _new(
                called(name, STAND_INS.get(ufunc, partial(_call, ufunc)), *inputs, **options)
            )
        elif method in ("reduce", "accumulate") and name in _REDUCTIONS:
            work = inputs[0].reduced if method == "reduce" else inputs[0].accumulated
            result = called(f"{name}.{method}", work, _REDUCTIONS[name], **{"axis": 0, **options})
        else:
            raise Unfusable(f"{name}.{method}")
        if out is None or (isinstance(out, Traced) and not out.shape):
            return result  # one of NumPy's scalars never changes: += makes another
        out[...] = result if where is True else np.where(where, result, out)
        return out

    def handle(self, function: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
        for each in stand_ins_in([arguments, *options.values()]):
            if not isinstance(each, Traced):
                return each.handle(function, name, *arguments, **options)
        if function not in STAND_INS:
            raise Unfusable(name)
        out = options.pop("out", None)
        result = called(name, STAND_INS[function], *arguments, **options)
        if out is not None:
            out[...] = result
            return out
        return result if STAND_INS[function] in VIEWERS else _new(result)

    def for_each_replicate(self, result: Any) -> Any:
        """Given what a function made of one of these rows, the same for them all."""
        result = as_array(result)
        if not isinstance(result, Traced) or result.value.rows.axis is not None:
            return result
        shape = self.shape[0], *result.shape
        return Traced.of(Value(result.value.node, shape, Rows(0)), result.dtype)

    def rearranged(self, how: Rearrangement) -> "Traced":
        """A view or a copy, as NumPy makes of the places."""
        return self.at_places(how(self.places))

    def at_places(self, places: Any) -> "Traced":
        if isinstance(places, np.ndarray) and np.may_share_memory(places, self.places):
            return Traced(self.memory, places, self.dtype)
        memory = self.memory.copy(places)
        return Traced(memory, memory.places, self.dtype)

    def laid_out_anew(self, places: np.ndarray) -> "Traced":
        """For what is a view or a copy according to how the array lies in memory."""
        memory = self.memory.copy(places)
        self.memory.may_be_shared_with(memory)
        return Traced(memory, memory.places, self.dtype)

    def copy(self, order: str = "C") -> "Traced":
        if self._read and self._read[1] == self.memory.version:
            return Traced.of(self._read[0], self.dtype)
        return self.rearranged(np.copy)

    def reshape(self, *shape: Any, **options: Any) -> "Traced":
        if options.get("order", "C") not in "CF":
            raise Unfusable("a reshaping whose order depends on how the array lies in memory")
        places = self.places.reshape(*shape, **options)
        only_ones = _squeezed(places.shape) == _squeezed(self.shape)
        return self.at_places(places) if only_ones else self.laid_out_anew(places)

    def transpose(self, *axes: Any) -> "Traced":
        return self.rearranged(lambda places: places.transpose(*axes))

    def flatten(self, order: Any = "C") -> "Traced":
        return self.reshape(-1, order=order).copy()

    def sort(self, axis: int = -1, kind: str | None = None, **options: Any) -> None:
        self[...] = STAND_INS[np.sort](self, axis, **options)

    def partition(self, kth: Any, axis: int = -1) -> None:
        self[...] = STAND_INS[np.partition](self, kth, axis)

    def fill(self, value: Any) -> None:
        self[...] = value

    def item(self) -> "Traced":
        return self.reshape(()).copy()

    def astype(self, dtype: Any, copy: bool = True) -> "Traced":
        if (dtype := np.dtype(dtype)).kind not in "biuf":
            raise Unfusable(f"values of type {dtype}")
        if dtype == self.dtype and not copy:
            return self
        if dtype.kind == "b" and self.dtype != bool:
            return elementwise("not_equal", self, 0, dtype=bool)
        if dtype.kind in "iu" and self.dtype.kind == "f":
            return elementwise("trunc", self, dtype=dtype)
        return Traced.of(self.value, dtype)

    def reduced(
        self, how: Reduction, axis: Axes, dtype: Any = None, keepdims: bool = False
    ) -> "Traced":
        axes = np.arange(self.ndim)[... if axis is None else np.ravel(axis).astype(int)].tolist()
        given = self.astype(dtype or self.dtype, copy=False)
        value = reduced(how, given.value, axes)
        if keepdims:
            shape = tuple(1 if each in axes else n for each, n in enumerate(self.shape))
            rows = value.rows if value.rows.axis is None else given.value.rows
            value = Value(value.node, shape, rows)
        result = Traced.of(value, _type_of(how, given.dtype))
        return result.astype(dtype or result.dtype, copy=False)

    def accumulated(self, how: Reduction, axis: int | None, dtype: Any = None) -> "Traced":
        given = self.astype(dtype or self.dtype, copy=False)
        result = given.along(
            axis, lambda last: Traced.of(scanned(how, last.value), _type_of(how, last.dtype))
        )
        return result.astype(dtype or result.dtype, copy=False)

    def along(self, axis: int | None, of_last_axis: Callable[["Traced"], "Traced"]) -> "Traced":
        """For what turns a whole vector into another, as sorting does."""
        if axis is None:
            if self.value.rows.axis is not None:
                raise Unfusable(ACROSS_REPLICATES)
            return of_last_axis(self.flatten())
        if axis in (-1, self.ndim - 1):
            return of_last_axis(self)
        return of_last_axis(self.swapaxes(axis, -1)).swapaxes(axis, -1)


def as_array(given: Any) -> Any:
    """A Traced if there is one in it, and otherwise NumPy's own."""
    if isinstance(given, Traced):
        return given
    if isinstance(given, StandIn):
        return given.handle(np.asarray, "this use", given)
    return STAND_INS[np.stack](given) if holds_traced(given) else np.asarray(given)


def operand(given: Any) -> Operand:
    array = as_array(given)
    return array.value if isinstance(array, Traced) else array


def elementwise(operation: str, *inputs: Any, dtype: Any) -> Traced:
    return Traced.of(applied(operation, [operand(each) for each in inputs]), dtype)


def require(condition: Any) -> None:
    """A replicate has no value unless the condition holds throughout its part of the array."""
    value, tracing = condition.value, current()
    tracing.require(tracing.graph.reduce("min", value.node, ()))


def _is_a_truth_value(given: Any) -> bool:
    return isinstance(given, bool) or (
        getattr(given, "dtype", None) == np.dtype(bool) and not given.shape
    )


def are_pythons(*values: Any) -> bool:
    """Whether all are Python's own truth values, or stand for such."""
    return all(isinstance(e, bool) or (isinstance(e, Traced) and e.is_pythons) for e in values)


def _to_be_added(one: Any, other: Any) -> tuple[Any, Any]:
    """True + True is 2 in Python, and True in NumPy. If it may be either, the function decides."""
    if are_pythons(one, other):
        return 1 * one, other
    current().require((~np.logical_and(one, other)).value.node)
    return one, other


def _call(ufunc: np.ufunc, *inputs: Any, dtype: Any = None) -> Traced:
    arrays, name = [as_array(each) for each in inputs], ufunc.__name__
    dtype = dtype or _result_type(ufunc, *(each.dtype for each in arrays))
    if np.dtype(dtype).kind == "b":
        name = _ON_TRUTH_VALUES.get(name, name)
    if name not in OPERATIONS:
        raise Unfusable(name)
    return elementwise(name, *arrays, dtype=dtype)


def _new(result: Any) -> Any:
    """NumPy gives a new array, even where a stand-in has nothing to do."""
    return result.copy() if isinstance(result, Traced) else result


@cache
def _result_type(ufunc: np.ufunc, *dtypes: np.dtype[Any]) -> np.dtype[Any]:
    with np.errstate(all="ignore"):
        return ufunc(*(np.ones(1, each) for each in dtypes)).dtype


@cache
def _type_of(reduction: str, dtype: np.dtype[Any]) -> np.dtype[Any]:
    return getattr(np.ones(1, dtype), reduction)().dtype


def _squeezed(shape: Shape) -> Shape:
    return tuple(length for length in shape if length != 1)

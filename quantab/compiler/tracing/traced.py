"""The stand-in for the (replicates, n) array, which records what NumPy is asked to do with it."""

from collections.abc import Callable, Iterator
from functools import partial
from inspect import signature
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.graph.operations import OPERATIONS
from quantab.compiler.tracing.values import Axes, Operand, Value, along, applied, combined, reduced

# What stands for each of NumPy's functions, and for ufuncs that are not one operation.
# numpy_functions.py and the files that import it fill it.
STAND_INS: dict[Any, Callable[..., Any]] = {}

_REDUCTIONS = {"add": "sum", "multiply": "prod", "minimum": "min", "maximum": "max"}
_ON_TRUTH_VALUES = {
    "add": "logical_or",
    "invert": "logical_not",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
}


class NeedsNumbers(Unfusable):
    """Whoever knows which function was called puts its name in the message."""


class Filled(Unfusable):
    """A sample's values were put in the Blank that was made at `args[0]`."""


class Blank(np.ndarray):
    """What np.zeros and its like give, until a trace shows that samples' values are put in it."""

    made_at: Any = None

    def __array_finalize__(self, source: Any) -> None:
        self.made_at = getattr(source, "made_at", None)

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(result)[()]

    def __setitem__(self, index: Any, new: Any) -> None:
        if holds_traced([index, new]):
            raise Filled(self.made_at)
        super().__setitem__(index, new)


class Traced(NDArrayOperatorsMixin):
    """An assignment changes this array alone, and not its views. The check of the kernel against
    the function finds any that relied on more."""

    def __init__(self, value: Value) -> None:
        self.value = value

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.places.shape

    @property
    def ndim(self) -> int:
        return self.value.places.ndim

    @property
    def size(self) -> int:
        return self.value.places.size

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.value.dtype

    @property
    def T(self) -> "Traced":
        return self.rearranged(np.transpose)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[each] for each in range(len(self)))

    def __getitem__(self, index: Any) -> "Traced":
        if holds_traced(index):
            return STAND_INS[Traced.__getitem__](self, index)
        return self.rearranged(lambda places: places[index])

    def __setitem__(self, index: Any, new: Any) -> None:
        if isinstance(index, Traced) and index.dtype == bool and np.ndim(new) == 0:
            chosen: Any = index[(..., *[None] * (self.ndim - index.ndim))]
            self.value = np.where(chosen, new, self).astype(self.dtype).value  # type: ignore[attr-defined]
            return
        if holds_traced(index):
            raise Unfusable("assigning to places that the data choose (np.where can be fused)")

        def assign(parts: list[np.ndarray]) -> np.ndarray:
            changed = parts[0].copy()
            changed[index] = parts[1]
            return changed

        new = as_array(new).astype(self.dtype)
        self.value = combined(assign, [self.value, operand(new)])

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        out, name = options.pop("out", [None])[0], ufunc.__name__
        if isinstance(out, Blank):
            raise Filled(out.made_at)
        if not isinstance(out, Traced | None):
            raise Unfusable(f"{name} into an array that is not made from the sample")
        if method == "outer":
            first, second = map(as_array, inputs)
            method, inputs = "__call__", (first[(..., *[None] * second.ndim)], second)
        if method == "__call__":
            stand_in = STAND_INS.get(ufunc, partial(_call, ufunc))
            result = called(name, stand_in, *inputs, **options)
        elif method in ("reduce", "accumulate") and name in _REDUCTIONS:
            work = inputs[0].reduced if method == "reduce" else inputs[0].accumulated
            result = called(f"{name}.{method}", work, _REDUCTIONS[name], **{"axis": 0, **options})
        else:
            raise Unfusable(f"{name}.{method}")
        if out is None:
            return result
        out.value = result.astype(out.dtype).value.rearranged(
            lambda places: np.broadcast_to(places, out.shape)
        )
        return out

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        name = f"{function.__module__}.{function.__name__}"
        if function not in STAND_INS:
            raise Unfusable(name)
        return called(name, STAND_INS[function], *arguments, **options)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """A method is the function of the same name."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"an array has no attribute {name!r}")
        if getattr(np, name, None) not in STAND_INS:
            raise Unfusable(f"the array's method {name}")
        return partial(called, name, STAND_INS[getattr(np, name)], self)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise NeedsNumbers("an index, an assignment or a call that needs the numbers themselves")

    def __bool__(self) -> NoReturn:
        raise Unfusable("an if or a while that depends on the data (np.where can be fused)")

    def __float__(self) -> NoReturn:
        raise NeedsNumbers("a conversion to one of Python's own numbers")

    __int__, __index__ = __float__, __array__

    def sort(self, axis: int = -1, kind: str | None = None) -> None:
        self.value = STAND_INS[np.sort](self, axis).value

    def partition(self, kth: Any, axis: int = -1) -> None:
        self.sort(axis)

    def reshape(self, *shape: Any) -> "Traced":
        return self.rearranged(lambda places: places.reshape(*shape))

    def transpose(self, *axes: Any) -> "Traced":
        return self.rearranged(lambda places: places.transpose(*axes))

    def flatten(self) -> "Traced":
        return self.rearranged(np.ravel)

    def astype(self, dtype: Any, copy: bool = True) -> "Traced":
        kind, value = np.dtype(dtype).kind, self.value
        if kind not in "biuf":
            raise Unfusable(f"values of type {np.dtype(dtype)}")
        if kind == "b" and self.dtype != bool:
            return elementwise("not_equal", self, 0, dtype=bool)
        if kind in "iu" and self.dtype.kind == "f":
            return elementwise("trunc", self, dtype=dtype)
        return Traced(Value(value.graph, value.node, value.places, np.dtype(dtype)))

    def rearranged(self, how: Callable[[np.ndarray], np.ndarray]) -> "Traced":
        return Traced(self.value.rearranged(how))

    def reduced(self, how: str, axis: Axes, dtype: Any = None, keepdims: bool = False) -> "Traced":
        given = self.astype(dtype or self.dtype)
        result = Traced(reduced(how, given.value, axis, keepdims, given._type_of(how)))
        return result.astype(dtype or result.dtype)

    def accumulated(self, how: str, axis: int | None, dtype: Any = None) -> "Traced":
        make = partial(self.value.graph.accumulate, how)
        given = self.astype(dtype or self.dtype)
        result = Traced(along(make, given.value, axis, given._type_of(how)))
        return result.astype(dtype or result.dtype)

    def _type_of(self, reduction: str) -> np.dtype[Any]:
        return getattr(np.ones(1, self.dtype), reduction)().dtype


def called(name: str, stand_in: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """A stand-in takes only the arguments that it honours."""
    try:
        return stand_in(*arguments, **options)
    except NeedsNumbers as error:
        if stand_in is STAND_INS.get(np.apply_along_axis):  # it is the user's own call that needs
            raise
        raise Unfusable(f"{name} with an argument that depends on the data") from error
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        strange = [f"{each}=" for each in options if each not in signature(stand_in).parameters]
        raise Unfusable(f"{name} with {', '.join(strange) or 'these arguments'}") from error


def as_array(given: Any) -> Any:
    """A Traced if there is one in it, and otherwise NumPy's own."""
    if isinstance(given, Traced):
        return given
    return STAND_INS[np.stack](given) if holds_traced(given) else np.asarray(given)


def operand(given: Any) -> Operand:
    array = as_array(given)
    return array.value if isinstance(array, Traced) else array


def elementwise(operation: str, *inputs: Any, dtype: Any) -> Traced:
    if operation not in OPERATIONS:
        raise Unfusable(operation)
    return Traced(applied(operation, [operand(each) for each in inputs], dtype))


def _call(ufunc: np.ufunc, *inputs: Any, dtype: Any = None) -> Traced:
    name = ufunc.__name__
    with np.errstate(all="ignore"):
        dtype = dtype or ufunc(*(np.ones(1, operand(each).dtype) for each in inputs)).dtype
    if np.dtype(dtype).kind == "b":
        name = _ON_TRUTH_VALUES.get(name, name)
    return elementwise(name, *inputs, dtype=dtype)


def holds_traced(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(holds_traced, given))
    return isinstance(given, Traced)

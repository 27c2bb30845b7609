"""How NumPy's calls reach the stand-ins."""

import operator
from collections.abc import Callable, Hashable
from functools import partial
from inspect import signature
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from quantab.compiler.graph.nodes import Unfusable

Function = TypeVar("Function", bound=Callable[..., Any])

# What stands for each of NumPy's and SciPy's functions, for ufuncs that are not one operation, and
# for the words of Python that the library handles: "getitem", "setitem", "bool" and "index".
# "complex" takes a ufunc that is given a complex constant.
STAND_INS: dict[Hashable, Callable[..., Any]] = {}
VIEWERS: set[Callable[..., Any]] = set()  # the stand-ins whose results may share their arguments'

NEEDS_NUMBERS = (
    "an index, an assignment or a call that needs the numbers themselves "
    "(np.take and np.where can be compiled)"
)


class NeedsNumbers(Unfusable):
    """Whoever knows which function was called puts its name in the message."""


class StandIn(NDArrayOperatorsMixin):
    """For an array that is made from the samples."""

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return self.handle(
            function, f"{function.__module__}.{function.__name__}", *arguments, **options
        )

    def __array_namespace__(self, **_: Any) -> Any:
        """With SCIPY_ARRAY_API set, scipy.special asks this before it calls its ufuncs."""
        return np

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """A method is the function of the same name."""
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"an array has no attribute {name!r}")
        if getattr(np, name, None) not in STAND_INS:
            raise Unfusable(f"the array's method {name}")
        return partial(self.handle, getattr(np, name), name, self)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise NeedsNumbers(NEEDS_NUMBERS)

    def __float__(self) -> NoReturn:
        raise NeedsNumbers("a conversion to one of Python's own numbers")

    __int__, __index__ = __float__, __array__

    def handle(self, function: Any, name: str, /, *arguments: Any, **options: Any) -> Any:
        raise NotImplementedError


def stands_for(*functions: Hashable, views: bool = False) -> Callable[[Function], Function]:
    def register(stand_in: Function) -> Function:
        STAND_INS.update(dict.fromkeys([*functions, *map(_ufunc_of, functions)], stand_in))
        if views:
            VIEWERS.add(stand_in)
        return stand_in

    return register


def _ufunc_of(function: Hashable) -> Hashable:
    """With SCIPY_ARRAY_API set, SciPy wraps each of its ufuncs in a function."""
    wrapped = getattr(function, "__wrapped__", None)
    return wrapped if isinstance(wrapped, np.ufunc) else function


def called(name: str, stand_in: Callable[..., Any], /, *arguments: Any, **options: Any) -> Any:
    """A stand-in takes only the arguments that it honours."""
    try:
        return stand_in(*arguments, **options)
    except NeedsNumbers as error:
        if stand_in is STAND_INS.get(np.apply_along_axis):  # it is the user's own call that needs
            raise
        if any(map(_is_a_count, arguments)):  # as in np.arange(k)
            counts = (operator.index(each) if _is_a_count(each) else each for each in arguments)
            return called(name, stand_in, *counts, **options)
        raise Unfusable(f"{name} with an argument that depends on the data") from error
    except TypeError as error:
        if error.__traceback__ and error.__traceback__.tb_next:
            raise
        strange = [f"{each}=" for each in options if each not in signature(stand_in).parameters]
        raise Unfusable(f"{name} with {', '.join(strange) or 'these arguments'}") from error


def _is_a_count(given: Any) -> bool:
    return isinstance(given, StandIn) and given.shape == () and given.dtype.kind in "iu"  # type: ignore[attr-defined]


def stand_ins_in(given: Any) -> list[StandIn]:
    if isinstance(given, list | tuple):
        return [found for each in given for found in stand_ins_in(each)]
    return [given] if isinstance(given, StandIn) else []


def holds_traced(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(map(holds_traced, given))
    return isinstance(given, StandIn)

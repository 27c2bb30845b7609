"""Copies a user's function so that it sees stand-ins for the calls that NumPy's protocols miss.

np.asarray, np.zeros and scipy.stats never ask their arguments what to do. The copy has the same
code, with its own globals and closure. No module is changed, so other threads see nothing of this.
"""

import builtins
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from pathlib import Path
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import scipy

from quantab.compiler.graph.nodes import Graph
from quantab.compiler.library.calls import Joiner, TracedLaw, is_law, library_call
from quantab.compiler.tracing.traced import (
    Blank,
    Traced,
)
from quantab.compiler.tracing.values import REPLICATES, Value

_LIBRARIES = [Path(np.__file__).parent, Path(scipy.__file__).parent, Path(__file__).parents[1]]
_FUNCTIONS = FunctionType | BuiltinFunctionType | type(np.sum)
_MAKERS = (np.zeros, np.ones, np.empty, np.full)


@cache
def is_followed(file: str) -> bool:
    """Whether the tracer looks inside code from there: any but Python's, NumPy's and SciPy's."""
    path = Path(file)
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    is_pythons = path.is_relative_to(sysconfig.get_path("stdlib")) and not is_installed
    return not (
        is_pythons or file.startswith("<frozen") or any(map(path.is_relative_to, _LIBRARIES))
    )


class Namespaces:
    """The copies for one call. `filled` holds the places whose new arrays must be traced."""

    def __init__(self, graph: Graph, filled: set[Any]) -> None:
        self._graph, self._filled = graph, filled
        self._copies: dict[int, tuple[Any, Any]] = {}  # the original is kept, to keep its id
        self._builtins = vars(builtins) | {
            "__import__": lambda *given, **options: self.stand_in(__import__(*given, **options)),
            **{each.__name__: partial(library_call, each) for each in (max, min, sorted)},
        }

    def stand_in(self, original: Any) -> Any:
        if _is_users_function(original):
            return self._function(original)
        return self._once(original, partial(self._replacement, original))

    def _once(self, original: Any, make: Callable[[], Any]) -> Any:
        if id(original) not in self._copies:
            self._copies[id(original)] = original, make()
        return self._copies[id(original)][1]

    def _replacement(self, original: Any) -> Any:
        if isinstance(original, ModuleType):
            return _Attributes(original, self)
        if is_law(original):
            return TracedLaw(original)
        if isinstance(original, MethodType):
            owner, function = original.__self__, original.__func__
            if is_law(owner):
                return getattr(TracedLaw(owner), original.__name__)
            if _is_users_function(function):
                return MethodType(self._function(function), self.stand_in(owner))
        if isinstance(original, partial):
            options = {name: self.stand_in(each) for name, each in original.keywords.items()}
            return partial(
                self.stand_in(original.func), *map(self.stand_in, original.args), **options
            )
        if original is np.r_ or original is np.c_:
            return Joiner(original)
        if any(original is each for each in _MAKERS):
            return partial(self._new_array, original)
        if isinstance(original, _FUNCTIONS) and _is_numerical(original):
            return partial(library_call, original)
        return _Attributes(original, self) if _is_users_object(original) else original

    def _function(self, original: Any) -> FunctionType:
        if id(original) in self._copies:
            return self._copies[id(original)][1]
        theirs, cells = original.__globals__, original.__closure__ or ()
        ours = self._once(theirs, lambda: theirs | {"__builtins__": self._builtins})
        unfilled = [each for each in cells if id(each) not in self._copies]
        closure = tuple(self._once(each, CellType) for each in cells)
        copy = FunctionType(original.__code__, ours, original.__name__, None, closure)
        self._copies[id(original)] = original, copy  # first, for functions that call one another
        for name in _names(original.__code__):
            if name in theirs and ours[name] is theirs[name]:
                ours[name] = self.stand_in(theirs[name])
        for cell in unfilled:
            with suppress(ValueError):  # the cell is empty
                self._once(cell, CellType).cell_contents = self.stand_in(cell.cell_contents)
        copy.__defaults__ = tuple(map(self.stand_in, original.__defaults__ or ()))
        defaults = original.__kwdefaults__ or {}
        copy.__kwdefaults__ = {name: self.stand_in(each) for name, each in defaults.items()}
        vars(copy).update(vars(original))
        return copy

    def _new_array(self, maker: Any, *arguments: Any, like: Any = None, **options: Any) -> Any:
        caller = sys._getframe(1)
        place = caller.f_code, caller.f_lasti
        array = (np.zeros if maker is np.empty else maker)(*arguments, **options)
        if REPLICATES not in array.shape:
            return array
        if place not in self._filled or np.unique(array).size > 1:
            blank = array.view(Blank)
            blank.made_at = place
            return blank
        node, own = self._graph.constant(array.flat[0]), (1,) * (array.ndim - 1)
        value = Value.laid_out(self._graph, node, own, array.shape.index(REPLICATES), array.dtype)
        return Traced(value).rearranged(lambda places: np.broadcast_to(places, array.shape))


class _Attributes:
    """A module, or an object of the user's, whose attributes are stand-ins."""

    def __init__(self, original: Any, namespaces: Namespaces) -> None:
        self.__original, self.__namespaces = original, namespaces

    def __getattr__(self, name: str) -> Any:
        return self.__namespaces.stand_in(getattr(self.__original, name))

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__getattr__("__call__")(*arguments, **options)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for isinstance and super
        return type(self.__original)


def _is_numerical(function: Any) -> bool:
    return str(function.__module__).partition(".")[0] in ("numpy", "scipy", "math")


def _is_users_function(found: Any) -> bool:
    return isinstance(found, FunctionType) and is_followed(found.__code__.co_filename)


def _is_users_object(thing: Any) -> bool:
    """One that is used only through its attributes and by calling, so that _Attributes will do."""
    kind = type(thing)
    operators = ("getitem", "iter", "len", "bool", "enter", "add", "mul", "float", "index")
    if isinstance(thing, Enum) or any(hasattr(kind, f"__{each}__") for each in operators):
        return False
    members = (each for base in kind.__mro__ for each in vars(base).values())
    return not isinstance(thing, type) and any(map(_is_users_function, members))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _names(each)

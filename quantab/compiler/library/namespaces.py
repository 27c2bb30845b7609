"""Copies a user's function so that it sees stand-ins for the calls that NumPy's protocols miss.

np.asarray, np.zeros and scipy.stats never ask their arguments what to do. The copy has the same
code, with its own globals and closure. No module is changed, so other threads see nothing of this.
"""

import builtins
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import Enum
from functools import partial
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import optimize

from quantab.compiler.control.flow import Flow
from quantab.compiler.control.rewriting import FLOW, rewritten
from quantab.compiler.draws.scipy_draws import Drawable, default_rng, is_drawable
from quantab.compiler.library import calls, roots
from quantab.compiler.library.calls import Joiner, TracedLaw, is_law, library_call
from quantab.compiler.library.counting import add_at
from quantab.compiler.tracing.frames import is_followed, is_written_by_user
from quantab.compiler.tracing.known import Known
from quantab.compiler.tracing.state import CURRENT

_FUNCTIONS = FunctionType | BuiltinFunctionType | type(np.sum)
_LONGEST = 1000  # of the lists and dicts that are looked into
_BUILT_INS = {
    **{each.__name__: partial(library_call, each) for each in calls.BUILT_INS},
    **{each.__name__: calls.number_type(each) for each in (float, int)},
    "len": calls.length,
    FLOW: Flow,
}


class Namespaces:
    """The copies for one call. Outside a trace, in a replay, only SciPy's laws are replaced."""

    def __init__(self) -> None:
        tracing = CURRENT.get(None)
        self._files = tracing.lessons.files if tracing else set()  # whose functions are rewritten
        self._is_replay = tracing is None
        self._copies: dict[int, tuple[Any, Any]] = {}  # the original is kept, to keep its id
        self._builtins = vars(builtins) | {
            "__import__": lambda *given, **options: self.stand_in(__import__(*given, **options)),
            **({} if self._is_replay else _BUILT_INS),
        }

    def stand_in(self, original: Any) -> Any:
        if _is_users_function(original):
            return self._function(original)
        if type(original) in (list, tuple, dict) and len(original) <= _LONGEST:
            return self._container(original)
        return self._once(original, partial(self._replacement, original))

    def _once(self, original: Any, make: Callable[[], Any]) -> Any:
        if id(original) not in self._copies:
            self._copies[id(original)] = original, make()
        return self._copies[id(original)][1]

    def _container(self, original: Any) -> Any:
        """A copy, so that no stand-in is left in the function's own memo either."""
        if id(original) not in self._copies:
            self._copies[id(original)] = original, original  # for one that holds itself
            items = original.items() if isinstance(original, dict) else enumerate(original)
            found = {key: self.stand_in(each) for key, each in items}
            copy = found if isinstance(original, dict) else type(original)(found.values())
            self._copies[id(original)] = original, copy
        return self._copies[id(original)][1]

    def _replacement(self, original: Any) -> Any:
        if isinstance(original, ModuleType):
            return _Attributes(original, self)
        if is_law(original):
            return TracedLaw(original)
        if is_drawable(original):
            return Drawable(original)
        if original is np.random.default_rng:
            return default_rng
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
        if self._is_replay:
            return _Attributes(original, self) if _is_users_object(original) else original
        if original is np.r_ or original is np.c_:
            return Joiner(original)
        if isinstance(original, np.ufunc):
            return _Ufunc(original, self)
        if isinstance(original, BuiltinFunctionType) and original == np.add.at:
            return add_at
        if original is optimize.brentq:
            return self._rewritten(roots.brentq)
        if original is np.empty:
            return partial(library_call, np.zeros)
        if type(original) is np.ndarray:
            return original.view(Known)
        if _is_numerical(original):
            return partial(library_call, original)
        return _Attributes(original, self) if _is_users_object(original) else original

    def _rewritten(self, ours: Any) -> FunctionType:
        code = rewritten(ours.__code__, ours.__code__.co_filename) or ours.__code__
        names = ours.__globals__ | {"__builtins__": self._builtins}
        return FunctionType(code, names, ours.__name__, ours.__defaults__)

    def _function(self, original: Any) -> FunctionType:
        if id(original) in self._copies:
            return self._copies[id(original)][1]
        theirs, cells = original.__globals__, original.__closure__ or ()
        ours = self._once(theirs, lambda: theirs | {"__builtins__": self._builtins})
        unfilled = [each for each in cells if id(each) not in self._copies]
        closure = tuple(self._once(each, CellType) for each in cells)
        code = original.__code__
        if code.co_filename in self._files and is_written_by_user(code.co_filename):
            code = rewritten(code, code.co_filename) or code
        copy = FunctionType(code, ours, original.__name__, None, closure)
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


class _Attributes:
    """A module, or an object of the user's, whose attributes are stand-ins."""

    def __init__(self, original: Any, namespaces: Namespaces) -> None:
        self.__original, self.__namespaces = original, namespaces

    def __getattr__(self, name: str) -> Any:
        found = self.__namespaces.stand_in(getattr(self.__original, name))
        if isinstance(self.__original, ModuleType):
            setattr(self, name, found)
        return found

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__getattr__("__call__")(*arguments, **options)

    def __eq__(self, other: object) -> bool:
        return other is self or bool(self.__original == other)

    def __hash__(self) -> int:
        return hash(self.__original)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # for isinstance and super
        return type(self.__original)


class _Ufunc(_Attributes):
    """NumPy would try to make numbers of a list of stand-ins."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return super().__call__(*map(calls.stacked, arguments), **options)


def _is_numerical(function: Any) -> bool:
    # scipy.fft's functions are of a class named _Function.
    is_function = isinstance(function, _FUNCTIONS) or type(function).__name__ == "_Function"
    return is_function and str(function.__module__).partition(".")[0] in ("numpy", "scipy", "math")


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

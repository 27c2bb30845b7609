"""A digest of a user's function that changes when its code, or anything it refers to, changes."""

import dis
import gc
import re
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial, partialmethod
from hashlib import sha256
from importlib import import_module
from importlib.util import find_spec, resolve_name
from inspect import getattr_static, getfile
from types import (
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np
import pandas as pd

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"  # whose bytecode a digest holds
# Where caches, descriptors, np.vectorize and compilers keep the function that they stand for.
_WRAPPED = ("__wrapped__", "__func__", "fget", "func", "pyfunc", "py_func")
_CONTAINERS = dict | list | tuple | set | frozenset | np.ndarray | pd.Series | pd.DataFrame


def fingerprint(*things: object) -> str:
    digest = sha256()
    for piece in _pieces(things, (), {}):
        digest.update(piece.encode() + b"\0")
    return digest.hexdigest()[:16]


def _pieces(
    thing: object, names: tuple[str, ...], seen: dict[object, tuple[int, object]]
) -> Iterator[str]:
    """`names` are those that the enclosing code uses: all that matters of a module."""
    yield type(thing).__qualname__
    key = (id(thing), names) if isinstance(thing, ModuleType) else id(thing)
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype} {thing.shape} {sha256(thing.tobytes()).hexdigest()}"
    elif thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
        yield repr(thing)
    elif key in seen:
        yield f"as number {seen[key][0]}"
    else:
        if not isinstance(thing, tuple | frozenset | CodeType):  # which Python may share, or not
            seen[key] = len(seen), thing  # kept alive, so that its id is not used again
        names = names_in(thing.__code__) if isinstance(thing, FunctionType) else names
        for part in _parts(thing, names):
            yield from _pieces(part, names, seen)
        yield "end"


def _parts(thing: Any, names: tuple[str, ...]) -> list[Any]:
    if isinstance(thing, FunctionType | type | ModuleType) and _is_quantabs(thing):
        return [thing.__name__]
    if isinstance(thing, FunctionType) and is_users(thing):
        return _function(thing)
    if isinstance(thing, type) and is_users(thing):
        members = vars(thing).items()
        return [thing.__bases__, *(each for each in members if _is_written(*each))]
    if isinstance(thing, FunctionType):  # a library's, but it may have been made around the user's
        return [*basic_parts(thing, names), *filter(_is_users_function, _closure(thing))]
    if isinstance(thing, type | ModuleType | CodeType | MethodType):
        return basic_parts(thing, names)
    if isinstance(thing, partial | partialmethod):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MappingProxyType):
        return list(thing.items())
    if isinstance(thing, deque):
        return list(thing)
    if isinstance(thing, SimpleNamespace):
        return [vars(thing)]
    if is_users(type(thing)):
        contents = basic_parts(thing, names) if isinstance(thing, _CONTAINERS) else []
        return [type(thing), _attributes(thing), *contents]
    if isinstance(thing, _CONTAINERS):
        return basic_parts(thing, names)
    return [*basic_parts(thing, names), *_held(thing)]


def _function(function: FunctionType) -> list[Any]:
    scope, code = function.__globals__, function.__code__
    parts: list[Any] = [code, function.__defaults__, function.__kwdefaults__, vars(function)]
    for step in _instructions(code):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in scope:
            parts.append(scope[step.argval])
        elif step.opname == "IMPORT_NAME":
            parts += _imported(step.argval, scope.get("__package__"))
    if {"globals", "eval"} & set(names_in(code)):  # a text may then name a global
        texts = [step.argval for step in _instructions(code) if isinstance(step.argval, str)]
        parts += [scope[text] for text in texts if text in scope]
    return parts + _closure(function)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _closure(function: FunctionType) -> list[Any]:
    values = []
    for variable in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            values.append(variable.cell_contents)
    return values


def _imported(name: str, package: str | None) -> list[ModuleType]:
    """The user's own modules that an import inside a function may mean."""
    modules = []
    for candidate in (name, f".{name}"):
        with suppress(Exception):  # if it matters, the function will meet the same fault
            full = resolve_name(candidate, package)
            top = full.partition(".")[0]
            spec = None if top in sys.stdlib_module_names else find_spec(top)
            if spec and "-packages" not in str(spec.origin):
                modules.append(import_module(full))
    return modules


def _is_written(name: str, member: object) -> bool:
    """By the class's author, unlike its docstring and Python's own records."""
    if name.startswith("__") and name.endswith("__"):
        return isinstance(member, FunctionType | staticmethod | classmethod) or hasattr(
            member, "__wrapped__"
        )
    return name != "_abc_impl"


def _attributes(thing: object) -> dict[str, Any]:
    """With those in slots, and without those that a cached property fills in as it runs."""
    found = dict(getattr(thing, "__dict__", {}))
    for kind in type(thing).__mro__:
        for name, member in vars(kind).items():
            if isinstance(member, cached_property):
                found.pop(name, None)
            elif isinstance(member, MemberDescriptorType) and "__slots__" in vars(kind):
                found[name] = getattr(thing, name, None)
    return found


def _held(thing: object) -> list[Any]:
    """The functions and arrays in a library's object. Its other state may change as it runs."""
    if isinstance(thing, np.ufunc):  # from np.frompyfunc
        return list(filter(_is_users_function, gc.get_referents(thing)))
    parts = [getattr(thing, name) for name in _WRAPPED if getattr_static(thing, name, None)]
    for name, value in _attributes(thing).items():
        if _is_users_function(value) or (isinstance(value, np.ndarray) and name[0] != "_"):
            parts.append(value)
    return parts


def _is_quantabs(thing: FunctionType | type | ModuleType) -> bool:
    """It is a library too, even when it is run from its source folder."""
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
    return module.partition(".")[0] in ("quantab", "cpu_fallback", "gpu_sim")


def _is_users_function(thing: object) -> bool:
    return isinstance(thing, FunctionType) and is_users(thing)


def basic_parts(thing: Any, names: tuple[str, ...]) -> list[Any]:
    """Stored digests rest on these, so they must never change."""
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, np.ndarray | pd.Series | pd.DataFrame):
        return np.asarray(thing).tolist()
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, FunctionType | ModuleType | type):
        return _definition(thing, names)
    if hasattr(thing, "dist") and hasattr(thing, "kwds"):  # SciPy's frozen distributions
        return [type(thing.dist), thing.args, thing.kwds]
    if is_users(type(thing)):
        return [type(thing), getattr(thing, "__dict__", None)]
    return [re.sub(r" at 0x\w+", "", repr(thing))]


def _definition(thing: FunctionType | ModuleType | type, names: tuple[str, ...]) -> list[Any]:
    if not is_users(thing):
        return [thing.__name__, getattr(thing, "__wrapped__", None)]
    if isinstance(thing, type):
        members = [member for name, member in vars(thing).items() if not name.startswith("__")]
        return [thing.__bases__, vars(thing).get("__call__"), *members]
    scope = vars(thing) if isinstance(thing, ModuleType) else thing.__globals__
    parts = [scope[name] for name in names if name in scope]
    if isinstance(thing, FunctionType):
        parts += [thing.__code__, thing.__defaults__, thing.__kwdefaults__]
        for variable in thing.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                parts.append(variable.cell_contents)
    return parts


def names_in(code: CodeType) -> tuple[str, ...]:
    inner = (names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(inner, code.co_names)


def is_users(thing: FunctionType | ModuleType | type) -> bool:
    """Installed libraries are known by name alone."""
    module = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__ or ""
    if module.partition(".")[0] in sys.stdlib_module_names:
        return False
    try:
        return not re.search(r"(site|dist)-packages", getfile(thing))
    except (TypeError, OSError):  # typed at a prompt
        return True

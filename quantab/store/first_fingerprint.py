"""The digest in the first release's tables and checkpoints. Its results must never change.

It misses wrapped functions, and takes attributes for globals. `fingerprint` builds on its parts.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from hashlib import sha256
from inspect import getfile
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd


def first_fingerprint(*things: object) -> str:
    digest = sha256()
    for piece in _pieces(things, (), {}):
        digest.update(piece.encode() + b"\0")
    return digest.hexdigest()[:16]


def _pieces(thing: object, names: tuple[str, ...], seen: dict[int, object]) -> Iterator[str]:
    """`names` are those that the enclosing code uses: all that matters of a module."""
    yield type(thing).__qualname__
    if isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype} {thing.shape} {sha256(thing.tobytes()).hexdigest()}"
    elif thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
        yield repr(thing)
    elif isinstance(thing, tuple) or id(thing) not in seen:
        seen[id(thing)] = thing  # kept alive, so that its id is not used again
        names = names_in(thing.__code__) if isinstance(thing, FunctionType) else names
        for part in basic_parts(thing, names):
            yield from _pieces(part, names, seen)


def basic_parts(thing: Any, names: tuple[str, ...]) -> list[Any]:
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

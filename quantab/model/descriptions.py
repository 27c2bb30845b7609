"""A user's law and function in words, for those who read the table.

A table may be published. So these give only names, digests, and the single numbers that are the
parameters of SciPy's laws: an array, a repr or a function's text may hold private data.
"""

import inspect
from contextlib import suppress
from functools import partial
from textwrap import dedent
from typing import Any

import numpy as np
import scipy

from quantab.store.fingerprint import fingerprint

_LONGEST = 20_000  # characters of source


def law_text(null: Any) -> str:
    if isinstance(null, list | tuple):
        return "; ".join(map(law_text, null))
    if named := _named(null):
        is_family = not hasattr(null, "dist") and null.shapes
        return f"{null.name}({null.shapes})" if is_family else named
    return f"{_name(null)}, fingerprint {fingerprint(null)}"


def _name(thing: Any) -> str:
    if isinstance(thing, partial):
        return _name(thing.func)
    name = getattr(thing, "__name__", type(getattr(thing, "dist", thing)).__name__)
    return str(name).strip("<>").removesuffix("_frozen").removesuffix("_gen")


def call_text(
    statistic: Any, name: str, null: Any, dims: Any = None, vectorized: bool = True, **more: Any
) -> str:
    """In Python, with a word in capitals for whatever has no name."""
    more = {"dims": dims} | more | {"vectorized": None if vectorized else False}
    options = "".join(f", {key}={value!r}" for key, value in more.items() if value is not None)
    function = _code(statistic, "FUNCTION")
    return f"quantab.generate({function}, name={name!r}, null={_code(null)}{options})"


def _code(thing: Any, nameless: str = "LAW") -> str:
    if isinstance(thing, str):
        return repr(thing)
    if isinstance(thing, list | tuple):
        return f"[{', '.join(map(_code, thing))}]"
    if named := _named(thing):
        return f"stats.{named if hasattr(thing, 'dist') else thing.name}"
    return name if (name := getattr(thing, "__name__", "")).isidentifier() else nameless


def defining_text(null: Any) -> str:
    """Tables are recognised by it, so it must stay the same from release to release."""
    return _named(null) or f"a user's law, fingerprint {fingerprint(null)}"


def source_text(function: Any) -> str:
    """Empty if it cannot be had, as for a function that was typed at a prompt."""
    if isinstance(function, partial):
        return source_text(function.func)
    with suppress(
        Exception
    ):  # whatever stands in for the file, as doctest does, may fail in any way
        thing = function if inspect.isroutine(function) else type(function)
        return dedent(inspect.getsource(thing))[:_LONGEST]
    return ""


def _named(null: Any) -> str | None:
    """One text for one of SciPy's named laws, however its arguments were given; none for arrays."""
    family: Any = getattr(null, "dist", null)
    name = str(getattr(family, "name", ""))
    if type(getattr(scipy.stats, name, None)) is not type(family):
        return None
    keys = [*(getattr(family, "shapes", None) or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, getattr(null, "args", ()), strict=False)) | getattr(null, "kwds", {})
    values = {key: np.asarray(given[key], float).tolist() for key in keys if key in given}
    if any(isinstance(each, list) for each in values.values()):
        return None
    usual = {"loc": 0, "scale": 1}
    shown = [f"{key}={value}" for key, value in values.items() if value != usual.get(key)]
    return f"{name}({', '.join(shown)})"

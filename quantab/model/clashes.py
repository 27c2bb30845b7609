"""Refuses an index whose name or value means something else to quantab."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.keywords import function_keywords, is_sample_size
from quantab.statistics.parameters import Setting

NOT_NONE = (
    "{} is a column of the table, so it cannot be None: leave it out for the function's default, "
    "or fix it with functools.partial"
)


def indices_among(options: Setting, takers: Iterable[Any], dims: Any) -> Setting:
    """Takes out those that a user's function, law or dims names, and that so are not quantab's."""
    flat = [one for each in takers for one in (each if isinstance(each, list | tuple) else [each])]
    named = {key for each in flat if callable(each) for key in function_keywords(each, 0).defaults}
    theirs = [key for key in options if key in named or repr(key) in repr(dims)]
    return {key: options.pop(key) for key in theirs}


def refuse_clashes(keys: Iterable[str], taken: Collection[str]) -> None:
    for key in keys:
        if key in taken:
            raise QuantabError(
                f"{key} is one of quantab's own columns or options, so it cannot be an index. "
                "Rename that argument of your function; for a law, wrap it, as in "
                "lambda chance: scipy.stats.geom(chance)"
            )


def checked_along(along: object, indices: Collection[str]) -> str | None:
    if along is not None and not (isinstance(along, str) and along.isidentifier()):
        raise QuantabError(f'along must be a name for a column, such as "t", not {along!r}')
    if along in indices:
        raise QuantabError(f"along needs a new name, but {along} is an index already")
    return along


def refuse_grids_in_options(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """An option takes one value, so several must have been meant for the function's namesake."""
    grids = [key for key, value in options.items() if np.iterable(value) and type(value) is not str]
    refuse_clashes(grids, function_keywords(function, 1).defaults)


def refuse_nones(function: Callable[..., Any], given: Mapping[str, Any]) -> None:
    """None leaves an index out, so the function would get its default instead."""
    for key, default in function_keywords(function, 1).defaults.items():
        is_a_size = is_sample_size(key)
        if given.get(key, 0) is None and default is not None and not is_a_size:
            raise QuantabError(NOT_NONE.format(key))

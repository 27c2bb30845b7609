"""The keywords that a user's function or law takes, which a grid may give values to."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from inspect import Parameter, signature
from typing import Any, NamedTuple

import numpy as np
import scipy

from quantab.errors import QuantabError
from quantab.statistics.parameters import Setting

REQUIRED = Parameter.empty
_BY_PLACE = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
_BY_NAME = Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY
_OF_SEVERAL_VARIABLES = {"multivariate_normal_gen": {}, "multivariate_t_gen": {"df": 1}}


class Keywords(NamedTuple):
    defaults: dict[str, Any]  # of those that it names
    takes_any: bool = False
    unclaimed: Setting | None = None  # defaults of those that it takes if nothing else names them


def function_keywords(function: Callable[..., Any], positional: int) -> Keywords:
    """Beyond its first so many arguments."""
    parameters = _parameters(function)
    filled = [each for each in parameters if each.kind in _BY_PLACE][:positional]
    named = {p.name: p.default for p in parameters if p.kind in _BY_NAME and p not in filled}
    return Keywords(named, any(each.kind is Parameter.VAR_KEYWORD for each in parameters))


def settings_among_samples(function: Callable[..., Any], samples: int) -> list[tuple[int, str]]:
    """The places and names of any of its first arguments that seem not to be meant for samples."""
    filled = [each for each in _parameters(function) if each.kind in _BY_PLACE][:samples]
    return [(k, p.name) for k, p in enumerate(filled) if isinstance(p.default, str | int | float)]


def law_keywords(law: Any, keys: Collection[str]) -> Keywords:
    """A frozen law has none."""
    if _is_a_family(law):
        shapes = (law.shapes or "").replace(",", " ").split()
        scale = {"scale": 1} if isinstance(law, scipy.stats.rv_continuous) else {}
        return Keywords(dict.fromkeys(shapes, REQUIRED), unclaimed={"loc": 0} | scale)
    if has_any_number_of_variables(law):
        return Keywords(_OF_SEVERAL_VARIABLES[type(law).__name__])
    if _draws(law):
        return Keywords({})
    return function_keywords(law, 0 if _makes_a_law(law, keys) else 2)


def law_with(law: Any, values: Setting, variables: int | None) -> Any:
    """A law of several variables that is not frozen is the standard one, of so many."""
    if has_any_number_of_variables(law) and (values or variables):
        return law(np.zeros(variables or 1), np.eye(variables or 1), **values)
    if _is_a_family(law):
        if missing := [key for key in law_keywords(law, values).defaults if key not in values]:
            raise QuantabError(
                f"the law {law.name} needs {' and '.join(missing)}: write {law.name}({law.shapes}) "
                f"with numbers, or give values by name, as {missing[0]}=[2, 5] (--set "
                f"{missing[0]}=2,5). If quantab uses that name itself, as it does n and p, rename "
                "it, as in lambda trials: scipy.stats.binom(trials, 0.5)"
            )
        return _valid(law(**values), values) if values else law
    if _makes_a_law(law, values):
        return _valid(law(**values), values)
    return _Sampler(law, values) if values else law


def has_any_number_of_variables(law: Any) -> bool:
    return type(law).__name__ in _OF_SEVERAL_VARIABLES


def is_law(law: Any) -> bool:
    return callable(law) or _draws(law)


def is_a_sampler(law: Any) -> bool:
    """Of a law that has been given its indices: whether it is a function of (rng, shape)."""
    return not _draws(law)


@dataclass(frozen=True)
class _Sampler:
    function: Callable[..., Any]
    keywords: Setting

    def __call__(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
        return self.function(rng, shape, **self.keywords)


def _valid(law: Any, values: Setting) -> Any:
    if not is_law(law):
        raise QuantabError(f"with {values}, the function for the law gave {law!r}, not a law")
    with np.errstate(all="ignore"):
        if hasattr(law, "support") and np.isnan(law.support()).any():
            raise QuantabError(f"the law's parameters are out of range at {values}")
    return law


def is_sample_size(key: str) -> bool:
    """As n, n1 and n2 are."""
    return bool(re.fullmatch(r"n\d*", key))


def _is_a_family(law: Any) -> bool:
    """Of SciPy's classic kind, and not frozen."""
    return hasattr(law, "shapes") and isinstance(
        law, scipy.stats.rv_continuous | scipy.stats.rv_discrete
    )


def _draws(law: Any) -> bool:
    return (hasattr(law, "rvs") or hasattr(law, "sample")) and not isinstance(law, type)


def _makes_a_law(function: Any, keys: Collection[str]) -> bool:
    """Whether this function returns a law, and not samples."""
    if _draws(function):
        return False
    if isinstance(function, type) or _draws(getattr(function, "func", None)):
        return True
    parameters = _parameters(function)
    if len(parameters) == 1 and isinstance(parameters[0].default, str | int | float):
        return True
    return any(first.name in keys for first in parameters[:1])


def _parameters(function: Callable[..., Any]) -> list[Parameter]:
    with suppress(TypeError, ValueError):  # it has no signature to read
        return list(signature(function).parameters.values())
    return []

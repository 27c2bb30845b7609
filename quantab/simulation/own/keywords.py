"""The keywords that a user's function or law takes, which a grid may give values to."""

from collections.abc import Callable, Collection
from contextlib import suppress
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


def function_keywords(function: Callable[..., Any], positional: int) -> Keywords:
    """Beyond its first so many arguments."""
    parameters = _parameters(function)
    filled = [each for each in parameters if each.kind in _BY_PLACE][:positional]
    named = {p.name: p.default for p in parameters if p.kind in _BY_NAME and p not in filled}
    return Keywords(named, any(each.kind is Parameter.VAR_KEYWORD for each in parameters))


def law_keywords(law: Any, keys: Collection[str]) -> Keywords:
    if family := _family(law):
        shapes = (family.shapes or "").replace(",", " ").split()
        defaults: Setting = {**dict.fromkeys(shapes, REQUIRED), "loc": 0}
        if isinstance(family, scipy.stats.rv_continuous):
            defaults["scale"] = 1
        fixed = [*list(defaults)[: len(getattr(law, "args", ()))], *getattr(law, "kwds", {})]
        return Keywords({key: value for key, value in defaults.items() if key not in fixed})
    if type(law).__name__ in _OF_SEVERAL_VARIABLES:
        return Keywords(_OF_SEVERAL_VARIABLES[type(law).__name__])
    if _draws(law):
        return Keywords({})
    return function_keywords(law, 0 if _makes_a_law(law, keys) else 2)


def law_with(law: Any, values: Setting, variables: int | None) -> Any:
    """A law of several variables that is not frozen is the standard one, of so many."""
    if type(law).__name__ in _OF_SEVERAL_VARIABLES and (values or variables):
        return law(np.zeros(variables or 1), np.eye(variables or 1), **values)
    if family := _family(law):
        defaults = law_keywords(law, values).defaults
        if missing := [key for key in defaults if key not in values and defaults[key] is REQUIRED]:
            raise QuantabError(
                f"the law {family.name} needs {' and '.join(missing)}: give it as in "
                f"{family.name}({family.shapes}), or as a keyword with a grid of values"
            )
        given = getattr(law, "kwds", {}) | values
        return _valid(family(*getattr(law, "args", ()), **given), values) if values else law
    if _makes_a_law(law, values):
        return _valid(law(**values), values)
    return _Sampler(law, values) if values else law


def has_any_number_of_variables(law: Any) -> bool:
    return type(law).__name__ in _OF_SEVERAL_VARIABLES


def is_law(law: Any) -> bool:
    return callable(law) or _draws(law)


class _Sampler(NamedTuple):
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


def _family(law: Any) -> Any:
    """SciPy's classic kind, whether this is frozen or not."""
    family = getattr(law, "dist", law)
    if not hasattr(family, "shapes"):  # so that a user's sampler does not load scipy.stats
        return None
    kinds = scipy.stats.rv_continuous | scipy.stats.rv_discrete
    return family if isinstance(family, kinds) else None


def _draws(law: Any) -> bool:
    return (hasattr(law, "rvs") or hasattr(law, "sample")) and not isinstance(law, type)


def _makes_a_law(function: Any, keys: Collection[str]) -> bool:
    """Rather than samples, from (rng, shape)."""
    if _draws(function):
        return False
    if isinstance(function, type) or _draws(getattr(function, "func", None)):
        return True
    return any(first.name in keys for first in _parameters(function)[:1])


def _parameters(function: Callable[..., Any]) -> list[Parameter]:
    with suppress(TypeError, ValueError):  # it has no signature to read
        return list(signature(function).parameters.values())
    return []

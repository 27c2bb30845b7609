"""Stand-ins for the functions and objects of NumPy, SciPy and Python that take no protocol."""

import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import special, stats

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library import scipy_functions  # noqa: F401  (it fills STAND_INS)
from quantab.compiler.library.law_functions import law_function
from quantab.compiler.library.numpy_functions import JOINERS
from quantab.compiler.tracing.traced import (
    STAND_INS,
    NeedsNumbers,
    as_array,
    called,
    holds_traced,
)


def _extreme(of_two: np.ufunc, first: Any, *others: Any) -> Any:
    return reduce(of_two, others, first) if others else of_two.reduce(as_array(first))


STAND_INS.update({max: partial(_extreme, np.maximum), min: partial(_extreme, np.minimum)})
STAND_INS[sorted] = lambda values: list(np.sort(values, axis=0))
STAND_INS.update({math.sqrt: np.sqrt, math.exp: np.exp, math.erf: special.erf})
STAND_INS[math.log] = lambda x: np.log(x)  # a base must not be taken for out=


class TracedLaw:
    """One of SciPy's. If it is frozen, its parameters may come from the sample."""

    def __init__(self, law: Any, *arguments: Any, **options: Any) -> None:
        if _is_frozen(law):
            law, arguments, options = law.dist, law.args, law.kwds
        self.dist, self.args, self.kwds = law, arguments, options

    def __call__(self, *arguments: Any, **options: Any) -> "TracedLaw":
        return TracedLaw(self.dist, *arguments, **options)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.dist, name)
        return partial(self._call, name) if callable(found) else found

    def _call(self, method: str, /, *arguments: Any, **options: Any) -> Any:
        if holds_traced([arguments, self.args, *options.values(), *self.kwds.values()]):
            return law_function(self.dist, method, *arguments, *self.args, **self.kwds, **options)
        law = self.dist(*self.args, **self.kwds) if self.args or self.kwds else self.dist
        return getattr(law, method)(*arguments, **options)


class Joiner:
    """np.r_ or np.c_."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, given: Any) -> Any:
        if not holds_traced(given):
            return self._original[given]
        parts = given if isinstance(given, tuple) else (given,)
        arrays = [np.r_[each] if isinstance(each, slice) else as_array(each) for each in parts]
        if any(isinstance(each, str) for each in parts):
            raise Unfusable("numpy.r_ or numpy.c_ with a string")
        if self._original is np.r_:
            return np.concatenate([np.atleast_1d(each) for each in arrays])
        return np.concatenate([a.reshape(-1, 1) if a.ndim < 2 else a for a in arrays], axis=-1)


def library_call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    if function in (max, min, sorted):
        arguments = tuple(list(each) if isinstance(each, Iterator) else each for each in arguments)
    if not holds_traced([arguments, *options.values()]):
        return function(*arguments, **options)
    public = [each for each in function.__module__.split(".") if not each.startswith("_")]
    name = ".".join([*public, function.__name__]).removeprefix("builtins.")
    if function not in STAND_INS:
        try:
            return function(*arguments, **options)
        except NeedsNumbers as error:
            raise Unfusable(f"{name}, which needs the numbers themselves") from error
    if arguments and holds_traced(arguments[0]) and function not in JOINERS:
        arguments = as_array(arguments[0]), *arguments[1:]  # as in np.max([a, b], axis=0)
    options.pop("like", None)
    return called(name, STAND_INS[function], *arguments, **options)


def is_law(thing: Any) -> bool:
    return isinstance(thing, stats.rv_continuous | stats.rv_discrete) or _is_frozen(thing)


def _is_frozen(law: Any) -> bool:
    return isinstance(law, stats.distributions.rv_frozen)

"""Stand-ins for the functions and objects of NumPy, SciPy and Python that take no protocol."""

import math
from collections.abc import Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import linalg, special, stats

from quantab.compiler.control.variables import Unsettled
from quantab.compiler.draws.generator import Generator
from quantab.compiler.draws.scipy_draws import rvs
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library import registered  # noqa: F401
from quantab.compiler.library.law_functions import law_function
from quantab.compiler.library.shapes import JOINERS
from quantab.compiler.tracing.known import Known, adopted
from quantab.compiler.tracing.protocols import (
    STAND_INS,
    NeedsNumbers,
    StandIn,
    holds_traced,
    stand_ins_in,
    stands_for,
)
from quantab.compiler.tracing.traced import Traced, as_array

BUILT_INS = (max, min, sorted, all, any)


def _extreme(of_two: np.ufunc, first: Any, *others: Any) -> Any:
    return reduce(of_two, others, first) if others else of_two.reduce(as_array(first))


stands_for(max)(partial(_extreme, np.maximum))
stands_for(min)(partial(_extreme, np.minimum))
stands_for(sorted)(lambda values: list(np.sort(values, axis=0)))
stands_for(all)(lambda values: np.all(values, axis=0))
stands_for(any)(lambda values: np.any(values, axis=0))
for _name in (
    "sqrt",
    "exp",
    "expm1",
    "log",
    "log1p",
    "log2",
    "log10",
    "sin",
    "cos",
    "tanh",
    "fabs",
):
    # A base, after the number, must not be taken for out=.
    stands_for(getattr(math, _name))(partial(lambda ufunc, x: ufunc(x), getattr(np, _name)))
for _function, _ufunc in {
    math.erf: special.erf,
    math.erfc: special.erfc,
    math.gamma: special.gamma,
    math.lgamma: special.gammaln,
}.items():
    stands_for(_function)(_ufunc)


def length(thing: Any) -> Any:
    """Python's `len` must give a number, which that of x[mask] is not."""
    if isinstance(thing, list) and thing and isinstance(thing[0], Unsettled):
        thing[0].refuse()
    shape: Any = thing.shape if isinstance(thing, StandIn) else ()
    return shape[0] if shape else len(thing)


def number_type(kind: type) -> type:
    """`float` or `int`, which lets a stand-in through."""

    class Meta(type):
        def __instancecheck__(cls, thing: Any) -> bool:
            return isinstance(thing, kind)

        def __call__(cls, given: Any = 0, *rest: Any) -> Any:
            return given.item().astype(kind) if isinstance(given, Traced) else kind(given, *rest)

    return Meta(kind.__name__, (kind,), {"dtype": np.dtype(kind)})


class TracedLaw:
    """One of SciPy's. If it is frozen, its parameters may come from the sample."""

    def __init__(self, law: Any) -> None:
        self.is_frozen, self.dist = _is_frozen(law), getattr(law, "dist", law)
        self.args, self.kwds = getattr(law, "args", ()), getattr(law, "kwds", {})

    def __call__(self, *arguments: Any, **options: Any) -> "TracedLaw":
        frozen = TracedLaw(self.dist)
        frozen.is_frozen, frozen.args, frozen.kwds = True, arguments, options
        return frozen

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.dist, name)
        return partial(self._call, name) if callable(found) else found

    def _call(self, method: str, /, *arguments: Any, **options: Any) -> Any:
        if method == "rvs" and isinstance(rng := options.get("random_state"), Generator):
            del options["random_state"]
            if self.is_frozen and arguments:
                options["size"], arguments = arguments[0], ()
            return rvs(rng, self.dist, *arguments, *self.args, **self.kwds, **options)
        if holds_traced([arguments, self.args, *options.values(), *self.kwds.values()]):
            return law_function(self.dist, method, *arguments, *self.args, **self.kwds, **options)
        law = self.dist(*self.args, **self.kwds) if self.args or self.kwds else self.dist
        return adopted(getattr(law, method)(*arguments, **options))


class Joiner:
    """np.r_ or np.c_."""

    def __init__(self, original: Any) -> None:
        self._original = original

    def __getitem__(self, given: Any) -> Any:
        if not holds_traced(given):
            return adopted(self._original[given])
        parts = given if isinstance(given, tuple) else (given,)
        arrays = [np.r_[each] if isinstance(each, slice) else as_array(each) for each in parts]
        if any(isinstance(each, str) for each in parts):
            raise Unfusable("numpy.r_ or numpy.c_ with a string")
        if self._original is np.r_:
            return np.concatenate([np.atleast_1d(each) for each in arrays])
        return np.concatenate([a.reshape(-1, 1) if a.ndim < 2 else a for a in arrays], axis=-1)


def library_call(function: Any, /, *arguments: Any, **options: Any) -> Any:
    if function in BUILT_INS:
        arguments = tuple(list(each) if isinstance(each, Iterator) else each for each in arguments)
    if not (found := stand_ins_in([arguments, *options.values()])):
        if function in BUILT_INS or "out" in options:
            return function(*arguments, **options)
        plain = (np.asarray(each) if isinstance(each, Known) else each for each in arguments)
        return adopted(function(*plain, **options), arguments)
    public = [each for each in function.__module__.split(".") if not each.startswith("_")]
    name = ".".join([*dict.fromkeys(public), function.__name__]).removeprefix("builtins.")
    if function not in STAND_INS:
        try:
            return function(*arguments, **options)
        except NeedsNumbers as error:
            raise Unfusable(f"{name}, which needs the numbers themselves") from error
    if arguments and function not in (*JOINERS, np.select, linalg.cho_solve):
        arguments = stacked(arguments[0]), *arguments[1:]
    options.pop("like", None)
    return found[0].handle(function, name, *arguments, **options)


def stacked(given: Any) -> Any:
    """As in np.max([a, b], axis=0)."""
    return as_array(given) if isinstance(given, list | tuple) and holds_traced(given) else given


def is_law(thing: Any) -> bool:
    return isinstance(thing, stats.rv_continuous | stats.rv_discrete) or _is_frozen(thing)


def _is_frozen(law: Any) -> bool:
    return isinstance(law, stats.distributions.rv_frozen)

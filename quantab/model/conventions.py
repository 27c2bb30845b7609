"""Finds how a user's function wants to be called, and what it gives, by trying it."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from inspect import signature
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.calling import PLAIN, Call, Careful, checked, lengths_of
from quantab.model.keywords import REQUIRED, function_keywords, settings_among_samples
from quantab.model.randomness import Block, drawing_from
from quantab.model.sampling import Samples
from quantab.statistics.parameters import Setting

_RETRIES = 20  # for samples whose matrices are not singular


def careful_call(
    name: str,
    call: Call,
    samples: Samples,
    axis_of_n: int | None = None,
    takes_vectors: bool = False,
) -> Careful:
    """As it is, if that works; or else with SciPy's `axis`.

    A function that fails here is still run, since it may need a GPU's arrays or a worker's files.
    """
    _refuse_spare_samples(name, call, samples, from_place=2)
    calls, errors = [call], []
    takes_axis = "axis" in function_keywords(call.function, len(samples.shapes)).defaults
    if takes_axis and "axis" not in call.keywords:
        axis = (axis_of_n or -1) - len(samples.variables(samples.laws[0]))
        calls.append(replace(call, keywords=call.keywords | {"axis": axis}))
    for each in calls:
        try:
            return _tried(name, each, samples, takes_vectors)
        except Exception as error:
            errors.append(error)
    _refuse_spare_samples(name, call, samples, from_place=1)
    draws = _takes_a_generator(call, samples)
    if isinstance(errors[-1], TypeError):
        keywords = calls[-1].keywords | dict.fromkeys(["rng"] * draws)
        _check_arguments(calls[-1].function, len(samples.shapes), keywords)
    if call.vectorized and _suits_one_sample(name, call, samples, takes_vectors):
        raise QuantabError(
            f"{name} looks written for one sample, but is given many, one in each row. Make it "
            "work along axis=1, or pass vectorized=False (--no-vectorized). The error was: "
            f"{errors[-1]}"
        ).with_traceback(errors[-1].__traceback__)
    if draws or takes_vectors:  # which only NumPy's arrays are given to
        raise errors[-1]
    is_ours = isinstance(errors[0], TypeError) or any(isinstance(e, QuantabError) for e in errors)
    return Careful(name, calls[-1 if is_ours else 0], PLAIN)


def _takes_a_generator(call: Call, samples: Samples) -> bool:
    """SciPy's iqr has an argument of that name too, with another default."""
    default = function_keywords(call.function, len(samples.shapes)).defaults.get("rng", "")
    return "rng" not in call.keywords and (default is None or default is REQUIRED)


def _refuse_spare_samples(name: str, call: Call, samples: Samples, from_place: int) -> None:
    """A second sample may go to an argument with a default, if that works."""
    for place, key in settings_among_samples(call.function, len(samples.shapes)):
        if place >= from_place:
            raise QuantabError(f"{name} would get sample {place + 1} as its argument {key}")


def _tried(name: str, call: Call, samples: Samples, takes_vectors: bool) -> Careful:
    with warnings.catch_warnings(), np.errstate(all="ignore"), drawing_from(Block([0])):
        warnings.simplefilter("ignore")  # the real calls give them
        rng, rows = np.random.default_rng(0), _unlike_any_axis(samples)
        if _takes_a_generator(call, samples):
            from quantab.model.own_draws import drawing_of  # it loads the compiler

            call = replace(call, drawing=drawing_of(name, call, samples))

        def attempt() -> Careful:
            arrays = samples.draw(rng, rows)
            found = checked(name, call(*arrays), arrays[0].shape, takes_vectors)
            return Careful(name, call, tuple(found), lengths=lengths_of(found))

        for _ in range(_RETRIES):
            with suppress(np.linalg.LinAlgError):
                return attempt()
        return attempt()


def _unlike_any_axis(samples: Samples) -> int:
    """With so many rows, a result along the wrong axis shows."""
    lengths = {n for law, shape in samples.with_laws for n in shape + samples.variables(law)}
    return next(each for each in count(5, 2) if each not in lengths)


def _suits_one_sample(name: str, call: Call, samples: Samples, takes_vectors: bool) -> bool:
    with suppress(Exception):
        return bool(_tried(name, replace(call, vectorized=False), samples, takes_vectors))
    return False


def _check_arguments(function: Callable[..., Any], samples: int, keywords: Setting) -> None:
    """A call with the wrong ones would fail before it reached the user's file."""
    try:
        signature(function).bind(*range(samples), **keywords)
    except ValueError:  # it has no signature to read
        return
    except TypeError as error:
        code = getattr(function, "__code__", None)
        place = f"{Path(code.co_filename).name}, line {code.co_firstlineno}: " if code else ""
        how_many = {1: "one sample", 2: "two samples"}.get(samples, f"{samples} samples")
        raise QuantabError(
            f"{place}{getattr(function, '__name__', 'the function')} cannot take {how_many} "
            f"({error}). In a simulation, give n for one sample, or n1 and n2 for two (--n1 and "
            "--n2), and any other argument by name, as lags=2 (--set lags=2). In monte_carlo_test, "
            "give one array for each sample"
        ) from None

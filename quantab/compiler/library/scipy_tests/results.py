"""What SciPy's tests share: their axis, their sides, and a result whose p-value can wait."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.tracing.protocols import Function, called, holds_traced, stands_for
from quantab.compiler.tracing.state import ACROSS_REPLICATES
from quantab.compiler.tracing.traced import Traced, as_array, require

Fields = dict[str, Any]  # of a result: arrays, or functions that make them when they are asked for


class Result:
    """As a tuple, it holds its fields up to the p-value, and a regression's `stderr`."""

    def __init__(self, test: str, fields: Fields, shaped: Callable[[Any], Any]) -> None:
        self._test, self._fields, self._shaped = test, fields, shaped
        names = list(fields)
        self._in_tuple = names[: names.index("stderr" if "stderr" in names else "pvalue") + 1]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or (name == "statistic" and name not in self._fields):
            raise AttributeError(name)
        if name not in self._fields:
            raise Unfusable(f"the {name} of {self._test}")
        field = self._fields[name]
        vars(self)[name] = self._shaped(field() if callable(field) else field)
        return vars(self)[name]

    def __len__(self) -> int:
        return len(self._in_tuple)

    def __getitem__(self, index: int | slice) -> Any:
        if isinstance(index, slice):
            return tuple(getattr(self, name) for name in self._in_tuple[index])
        return getattr(self, self._in_tuple[index])


def stands_for_test(function: Any, samples: int = 1) -> Callable[[Function], Function]:
    """Registers a test that takes its samples along their last axes, and returns `Fields`.

    The samples are in so many of SciPy's first parameters. The others are passed on by name.
    """
    name, theirs = f"scipy.stats.{function.__name__}", signature(function)
    usual_axis = getattr(theirs.parameters.get("axis"), "default", None)

    def register(test: Function) -> Function:
        @stands_for(function)
        def stand_in(*arguments: Any, **options: Any) -> Result:
            options = {"axis": usual_axis} | theirs.bind(*arguments, **options).arguments
            given = [options.pop(each, None) for each in list(theirs.parameters)[:samples]]
            return _run(name, test, given[0] if "samples" in theirs.parameters else given, options)

        return test

    return register


def _run(name: str, test: Callable[..., Fields], given: Any, options: dict[str, Any]) -> Result:
    axis, keepdims = options.pop("axis"), options.pop("keepdims", False)
    one_of("alternative", options.get("alternative", "less"), "two-sided", "less", "greater")
    arrays = {
        place: as_array(each).astype(
            float
        )  # a copy, for the p-value may be asked for after a write
        for place, each in enumerate(given)
        if not (each is None or isinstance(each, str) or callable(each))
    }
    ndim = max(each.ndim for each in arrays.values())
    samples = {place: _with_axis_last(each, axis, ndim) for place, each in arrays.items()}
    if options.pop("nan_policy", "propagate") != "propagate":
        for each in filter(holds_traced, samples.values()):
            require(each == each)
    fields = called(name, test, *(dict(enumerate(given)) | samples).values(), **options)
    shape = np.broadcast_shapes(*(each.shape[:-1] for each in samples.values()))

    def shaped(field: Any) -> Any:
        field = field.copy() if isinstance(field, Traced) else np.full(shape, field)[()]
        return (
            np.expand_dims(field, [*range(ndim)] if axis is None else axis) if keepdims else field
        )

    return Result(name, fields, shaped)


def _with_axis_last(sample: Any, axis: int | None, ndim: int) -> Any:
    sample = sample.reshape((1,) * (ndim - sample.ndim) + sample.shape)
    rows = sample.value.rows.axis if isinstance(sample, Traced) else None
    if rows is not None and (axis is None or axis % ndim == rows):
        raise Unfusable(ACROSS_REPLICATES)
    return sample.ravel() if axis is None else np.moveaxis(sample, axis, -1)


def one_of(option: str, value: Any, *choices: str) -> None:
    if value not in choices:
        shown = repr(value) if isinstance(value, str) else type(value).__name__
        raise Unfusable(f"one of SciPy's tests with {option}={shown}")


def sided(lower_tail: Callable[[Any], Any], statistic: Any, alternative: str) -> Any:
    """Returns the p-value of a statistic whose law is symmetric about zero."""
    if alternative == "two-sided":
        return np.minimum(2 * lower_tail(-abs(statistic)), 1)
    return lower_tail(statistic if alternative == "less" else -statistic)


def pooled(*samples: Any) -> Any:
    """Returns the samples end to end."""
    outer = np.broadcast_shapes(*(each.shape[:-1] for each in samples))
    return np.concatenate([np.broadcast_to(x, (*outer, x.shape[-1])) for x in samples], -1)

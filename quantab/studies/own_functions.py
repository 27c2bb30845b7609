"""A user's function in a power study: a test if its result has a p-value, or else a statistic."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from quantab.errors import QuantabError
from quantab.model.calling import Call, Careful
from quantab.model.conventions import careful_call
from quantab.model.grid import Grid
from quantab.model.keywords import REQUIRED, function_keywords
from quantab.model.model import output_name
from quantab.model.sampling import Samples
from quantab.options import Alternative
from quantab.studies.statistics import Column

_PVALUE = " (its p-value)"  # added to the key of a test's statistic


class OwnTest(NamedTuple):
    """One result of a user's function, which may give a dict of them."""

    name: str
    statistic: Column
    pvalue: Column | None = None
    alternative: str | None = None  # of that p-value, if the function has such an argument


def own_tests(
    name: str,
    call: Call,
    samples: Samples,
    grid: Grid,
    batch: int | None,
    side_of: Callable[[str], Alternative | None],
) -> Iterator[OwnTest]:
    """A function's results. A test is given the side that was asked for, if it takes one."""
    defaults = function_keywords(call.function, len(samples.shapes)).defaults
    bound = call.function.keywords if isinstance(call.function, partial) else {}
    takes_side, default = "alternative" in defaults.keys() - bound, defaults.get("alternative")
    usual = (side_of(name) or "two-sided") if default is REQUIRED else default

    @cache
    def called_with(side: str | None) -> Careful:
        keywords = call.keywords | ({"alternative": side} if side else {})
        with_pvalues = Call(_WithPValues(call.function), keywords, call.vectorized)
        return replace(careful_call(name, with_pvalues, samples, grid.axis_of_n), batch=batch)

    plain = called_with(usual)
    if takes_side and side_of(name) and not any(key.endswith(_PVALUE) for key in plain.keys):
        raise QuantabError(
            f"{name} takes alternative but its result has no pvalue, so alternative could be for "
            "the function, or say which of its values reject: return the test's whole result, or "
            "fix the function's own argument with functools.partial"
        )
    for key in (each for each in plain.keys if not each.endswith(_PVALUE)):
        label = output_name(name, key)
        if key + _PVALUE not in plain.keys:
            yield OwnTest(label, Column(plain, key))
            continue
        side = (side_of(label) or usual) if takes_side else usual
        test = called_with(side)
        yield OwnTest(label, Column(test, key), Column(test, key + _PVALUE), side)


@dataclass(frozen=True)
class _WithPValues:
    """A function that gives each test's p-value beside its statistic, in one dict."""

    __wrapped__: Callable[..., Any]

    def __call__(self, *samples: Any, **keywords: Any) -> dict[str, Any]:
        results = self.__wrapped__(*samples, **keywords)
        is_one = hasattr(results, "statistic") or hasattr(results, "pvalue")
        if is_one or not isinstance(results, Mapping):
            results = {"": results}
        found = {}
        for key, result in results.items():
            found[key] = result
            if (pvalue := getattr(result, "pvalue", None)) is not None:
                statistic = getattr(result, "statistic", None)
                found[key] = np.nan * pvalue if statistic is None else statistic
                found[f"{key}{_PVALUE}"] = pvalue
        return found

    def __getattr__(self, name: str) -> Any:
        """So that errors give the function's own name and line."""
        return getattr(object.__getattribute__(self, "__wrapped__"), name)

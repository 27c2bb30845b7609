"""A study's statistics as the functions of a model. The compiler follows the code in this file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.model.calling import Call, Careful

Statistics = Mapping[str, Callable[..., Any]]  # by the name of the test
Change = Callable[..., tuple[Any, ...]]  # of a replicate's samples


@dataclass(frozen=True)
class Column:
    """One of several statistics that are worked out together."""

    function: Callable[..., Any]
    index: Any  # into what that gives

    def __call__(self, *samples: Any) -> Any:
        return self.function(*samples)[self.index]


@dataclass(frozen=True)
class Unfused:
    """A function that is not to be compiled."""

    function: Callable[..., Any]
    why: str

    def __call__(self, *samples: Any) -> Any:
        if not isinstance(samples[0], np.ndarray):
            raise Unfusable(self.why)
        return self.function(*samples)


def functions_of(statistics: Statistics, change: Change, batch: int) -> list[Careful]:
    """The columns of one function are found by one call."""
    shared: dict[int, dict[str, Column]] = {}
    for name, each in statistics.items():
        column = each if isinstance(each, Column) else Column(each, slice(None))
        shared.setdefault(id(column.function), {})[name] = column
    calls = ((Call(partial(_columns, each, change)), tuple(each)) for each in shared.values())
    return [Careful("", call, names, batch) for call, names in calls]


def _columns(columns: dict[str, Column], change: Change, *samples: Any) -> dict[str, Any]:
    found = next(iter(columns.values())).function(*change(*samples))
    return {name: found[each.index] for name, each in columns.items()}

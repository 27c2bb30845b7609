"""What a `for` loop goes through, in a form that can give the item of any turn."""

from collections.abc import Callable
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from quantab.compiler.tracing.known import Known
from quantab.compiler.tracing.traced import Traced

ENDLESS = 2**62


class Items(NamedTuple):
    length: int
    at: Callable[[Any], Any]  # a turn's number, which may be traced


def items_of(given: Any) -> Items | None:
    """None for what can only be gone through in order."""
    if isinstance(given, count):
        first, second = next(given), next(given)
        return Items(ENDLESS, lambda turn: first + turn * (second - first))
    if isinstance(given, range):
        return Items(len(given), lambda turn: given.start + turn * given.step)
    if isinstance(given, np.ndarray | Traced):
        array = given.view(Known) if type(given) is np.ndarray else given
        return Items(len(array), array.__getitem__)
    return given if isinstance(given, Items) else None


def items(function: Any, *given: Any, **options: Any) -> Any:
    """Stands for `enumerate` or `zip`, at the head of a loop."""
    sequences = given[:1] if function is enumerate else given
    if function not in (enumerate, zip) or not all(
        isinstance(each, range | np.ndarray | Traced) for each in sequences
    ):
        return function(*given, **options)
    parts: list[Any] = list(map(items_of, sequences))
    if function is enumerate:
        start = given[1] if len(given) > 1 else options.get("start", 0)
        parts.insert(0, items_of(count(start)))
    return Items(min(each.length for each in parts), lambda turn: tuple(p.at(turn) for p in parts))

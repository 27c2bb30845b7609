"""The sizes and the laws of the data that a power study goes through."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from quantab.errors import QuantabError, choose
from quantab.inference.samples import finite_number
from quantab.options import ERRORS
from quantab.statistics.parameters import several, whole_number
from quantab.studies.sources import Case, Source

_MOST_VALUES = 100_000  # as in generate


class Cases(NamedTuple):
    column: str
    each: dict[Any, Callable[[tuple[int, ...]], Case]]  # by its entry in that column
    has_ties: bool = False


def sample_sizes(n: Any, n2: Any, built_in: bool) -> list[tuple[int, ...]]:
    least = 1 if not built_in else 4 if n2 is None else 2
    first = [whole_number("n", each, least, _MOST_VALUES) for each in several("n", n)]
    if n2 is None:
        return [(each,) for each in dict.fromkeys(first)]
    second = [whole_number("n2", each, least, _MOST_VALUES) for each in several("n2", n2)]
    if len(second) not in (1, len(first)):
        raise QuantabError(f"n2 must be one size, or one for each n, not {len(second)} sizes")
    return list(dict.fromkeys(zip(first, second * len(first), strict=False)))


def laws_against(against: Any) -> Cases:
    if against is None:
        raise QuantabError("the power of a Gumbel test needs `against`, the law of the data")
    laws = against if isinstance(against, Mapping) else {_name(against): against}
    if not laws:
        raise QuantabError("against needs at least one law")
    return Cases("against", {label: partial(Case, Source(law)) for label, law in laws.items()})


def shifted_errors(errors: Any, shift: Any, outlier: float | None, two_samples: bool) -> Cases:
    given = np.arange(-10, 11) / 5 if shift is None else shift
    shifts = [finite_number("shift", each) for each in several("shift", given)]
    if errors is None or isinstance(errors, str):
        name = choose("errors", errors or "normal", ERRORS)
        errors = getattr(scipy.stats, "norm" if name == "normal" else name)()
    wild = None if outlier is None else finite_number("outlier", outlier)
    source = Source(errors)
    each: dict[Any, Callable[[tuple[int, ...]], Case]] = {
        amount: partial(Case, source, change=partial(_shifted, amount, wild)) for amount in shifts
    }
    return Cases("shift", each, source.has_ties or (wild == 0 and not two_samples))


def _shifted(amount: float, outlier: float | None, *samples: Any) -> tuple[Any, ...]:
    """A kernel is given both numbers as it runs, so all shifts share a build."""
    last = samples[-1] + amount
    if outlier is not None:
        last = np.where(np.arange(last.shape[1]) == last.shape[1] - 1, outlier, last)
    return *samples[:-1], last


def _name(law: Any) -> str:
    if not hasattr(law, "dist"):
        return str(getattr(law, "name", law))
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"

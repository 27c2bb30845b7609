"""Sorts out the tests that a power study is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from quantab.errors import QuantabError, choose
from quantab.options import FIT_TESTS, LOCATION_TESTS
from quantab.statistics.parameters import several
from quantab.studies.rejection_rules import TWO_SAMPLE_TESTS


@dataclass(frozen=True)
class Tests:
    """Each is known by the name that its rows are to have."""

    names: list[str]
    location: dict[str, str]
    fit: dict[str, str]
    own: dict[str, Callable[..., Any]]


def chosen_tests(asked: Any, of_fit: bool, two: bool) -> Tests:
    if asked is None:
        asked = FIT_TESTS if of_fit else TWO_SAMPLE_TESTS if two else LOCATION_TESTS
    named = _named(asked)
    own = {name: each for name, each in named.items() if callable(each)}
    fit = {name: each for name, each in named.items() if each in FIT_TESTS}
    location = {name: each for name, each in named.items() if each in LOCATION_TESTS}
    return Tests(list(named), location, fit, own)


def _named(asked: Any) -> dict[str, Any]:
    """Without repeats, and with "gumbel" spelt out."""
    known = [*LOCATION_TESTS, *FIT_TESTS]
    if isinstance(asked, Mapping):
        if not asked:
            raise QuantabError("tests is empty")
        return {k: v if callable(v) else choose("test", v, known) for k, v in asked.items()}
    named: dict[str, Any] = {}
    for each in [asked] if callable(asked) else several("tests", asked):
        if callable(each):
            pairs = [(getattr(each, "__name__", "statistic"), each)]
        elif choose("test", each, [*known, "gumbel"]) == "gumbel":
            pairs = [(name, name) for name in FIT_TESTS]
        else:
            pairs = [(each, each)]
        for name, test in pairs:
            if named.setdefault(name, test) != test:
                raise QuantabError(f"two tests are called {name}: name them in a dict")
    return named

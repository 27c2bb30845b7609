"""The laws of the data that a power study goes through."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np
import scipy

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.samples import Drawn
from quantab.compiler.trace import trace
from quantab.errors import QuantabError, choose
from quantab.inference.samples import finite_number
from quantab.model.calling import Careful
from quantab.model.descriptions import law_text
from quantab.model.drawn import in_a_kernel
from quantab.model.grid import Grid
from quantab.model.keywords import is_a_sampler
from quantab.model.model import Model, block_rows
from quantab.model.sampling import Samples
from quantab.options import ERRORS
from quantab.statistics.parameters import Setting, several
from quantab.studies.statistics import Change, Column, Statistics, functions_of

_TRIED = 1000  # values


class Source:
    """The samples of a replicate.

    Attributes:
        drawn: As a kernel draws them, if one can. NumPy then draws the same.
        shapes: Of its samples, with any axis that a law adds.
        has_ties: Whether their values repeat.
    """

    def __init__(self, samples: Samples) -> None:
        self.samples, tried = samples, _tried(samples)
        self.shapes = [each.shape[1:] for each in tried]
        self.are_vectors = all(len(shape) == 1 for shape in self.shapes)
        values = np.concatenate([each.ravel()[:_TRIED] for each in tried])
        self.has_ties = len(np.unique(values)) < len(values)
        self.drawn: Drawn | None = None
        with suppress(Unfusable):
            drawn = in_a_kernel(samples)
            if any(map(is_a_sampler, samples.laws)):
                trace([], *drawn)
            self.drawn = drawn

    def model(self, functions: list[Careful], fingerprint: str, has_own_draws: bool) -> Model:
        """Of functions that have been tried for mixing. Unfused ones see a kernel's samples too."""
        return Model(functions, self.samples, (fingerprint,), True, self.drawn, True, has_own_draws)


def draws(function: object) -> bool:
    return isinstance(function, Careful) and function.call.drawing is not None


def _tried(samples: Samples) -> list[np.ndarray]:
    try:
        tried = samples.draw(np.random.default_rng(0), _TRIED // samples.n + 1)
    except (AttributeError, TypeError, ValueError) as error:
        if any(map(is_a_sampler, samples.laws)):
            raise
        raise QuantabError(
            f"cannot draw from that as from a SciPy distribution: {error}"
        ) from error
    if not all(np.isfinite(each).all() for each in tried):
        raise QuantabError("the distribution must give finite numbers")
    return tried


class Case(NamedTuple):
    """The samples of a source, perhaps shifted or spoilt."""

    source: Source
    change: Change = lambda *samples: samples

    def model(self, statistics: Statistics, fingerprint: str = "") -> Model:
        """The tests' own functions choose smaller batches, if they need them."""
        samples = self.source.samples
        functions = functions_of(statistics, self.change, block_rows(samples.n))
        inner = (each.function for each in statistics.values() if isinstance(each, Column))
        return self.source.model(functions, fingerprint, any(map(draws, inner)))

    def first_values(self, statistics: Statistics, replicates: int) -> dict[str, np.ndarray]:
        """On samples that are the same for every seed."""
        model = self.model(statistics)
        return dict(zip(model.outputs, model.values(0, 0, replicates), strict=True))

    def first_samples(self, rows: int) -> tuple[np.ndarray, ...]:
        return self.change(*self.source.samples.draw(np.random.default_rng(0), rows))


class Cases(NamedTuple):
    column: str
    laws: dict[Any, Any]  # by their entries in that column; for shifts there is only one
    shifts: list[float]
    outlier: float | None = None

    def at(self, grid: Grid, setting: Setting) -> dict[Any, Case]:
        sources = {label: Source(grid.samples(law, setting)) for label, law in self.laws.items()}
        if not self.shifts:
            return {label: Case(source) for label, source in sources.items()}
        (source,) = sources.values()
        return {each: Case(source, partial(_shifted, each, self.outlier)) for each in self.shifts}


def laws_against(against: Any) -> Cases:
    if against is None:
        raise QuantabError("a Gumbel test needs against (--against), the data's true distribution")
    laws = against if isinstance(against, Mapping) else {_name(against): against}
    if not laws:
        raise QuantabError("against needs at least one law")
    return Cases("against", dict(laws), [])


def shifted_errors(errors: Any, shift: Any, outlier: float | None) -> Cases:
    given = np.arange(-10, 11) / 5 if shift is None else shift
    shifts = [finite_number("shift", each) for each in several("shift", given)]
    if errors is None or isinstance(errors, str):
        name = choose("errors", errors or "normal", ERRORS)
        errors = getattr(scipy.stats, "norm" if name == "normal" else name)()
    wild = None if outlier is None else finite_number("outlier", outlier)
    return Cases("shift", {"": errors}, shifts, wild)


def _shifted(amount: float, outlier: float | None, *samples: Any) -> tuple[Any, ...]:
    """A kernel is given both numbers as it runs, so all shifts share a build."""
    last = samples[-1] + amount
    if outlier is not None:
        places = np.arange(prod(last.shape[1:])).reshape(last.shape[1:])
        last = np.where(places == places.size - 1, outlier, last)
    return *samples[:-1], last


def _name(law: Any) -> str:
    if isinstance(law, list | tuple):
        return ", ".join(map(_name, law))
    if not hasattr(law, "dist"):
        return str(getattr(law, "name", None) or getattr(law, "__name__", None) or law_text(law))
    arguments = [*map(str, law.args), *(f"{key}={value}" for key, value in law.kwds.items())]
    return f"{law.dist.name}({', '.join(arguments)})"

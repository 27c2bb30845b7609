"""What every reducer offers, and where its counts lie among a job's."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from quantab.quantiles.counts import MINUS_INFINITY, NAN, Counts, first_cell

LARGEST_FOLDED = 2.0**120  # in a kernel, which leaves any larger value to the host


class Pilot(NamedTuple):
    """A statistic's first values, which lay out its reducers."""

    exact: np.ndarray  # in float64
    in_kernel: np.ndarray | None = None  # of more replicates, if it is fused
    support: tuple[float, ...] = ()  # of the law of its samples, which may bound it too
    is_coarse: bool = False  # it is one of so many statistics that each must have few cells


@dataclass(frozen=True, eq=False)
class Reducer(ABC):
    """Its fields are numbers or lists of them, which a checkpoint stores.

    Attributes:
        struct: Its twin in gpu_sim/kernels/reducers.cuh. With none, a kernel sends it the values.
        source: The text of that twin, if it is not in that file.
    """

    struct: ClassVar[str] = ""
    source: ClassVar[str] = ""

    @abstractmethod
    def fold(self, values: np.ndarray) -> Counts:
        """Of finite values, in float64."""

    @property
    def parameters(self) -> np.ndarray:
        """Those that its twin is given."""
        return np.hstack([getattr(self, each.name) for each in fields(self)])

    @property
    def words(self) -> int:
        """How many counters its twin uses."""
        raise NotImplementedError

    def read(self, words: np.ndarray) -> Counts:
        """What `fold` would give, from those counters."""
        return Counts.from_dense(words)


Reducers = Sequence[Sequence[Reducer]]  # for each output of a job


class Reduced(NamedTuple):
    """What is known of one output's replicates."""

    parts: list[tuple[Any, Counts]]  # each reducer, with its counts
    finite: int
    infinite: tuple[int, int]  # those at minus and at plus infinity
    failed: int  # those that gave NaN

    @property
    def replicates(self) -> int:
        return self.finite + sum(self.infinite) + self.failed


def folded(reducers: Reducers, output: int, values: np.ndarray) -> Iterator[Counts]:
    """Any values of that output, as parts of a job's counts."""
    if len(others := values[~(is_finite := np.isfinite(values))]):
        cells = np.where(np.isnan(others), NAN, MINUS_INFINITY + (others > 0))
        yield Counts.from_dense(np.bincount(cells)).moved(first_cell(output, 0))
    for place, reducer in enumerate(reducers[output] if is_finite.any() else (), 1):
        yield reducer.fold(values[is_finite]).moved(first_cell(output, place))


def read(reducers: Reducers, words: np.ndarray) -> Iterator[Counts]:
    """A kernel's counters, as parts of a job's counts."""
    for output, own in enumerate(reducers):
        for place, reducer in enumerate(own, 1):
            yield reducer.read(words[: reducer.words]).moved(first_cell(output, place))
            words = words[reducer.words :]


def reduced(reducers: Reducers, output: int, counts: Counts, replicates: int) -> Reduced:
    others, *parts = (
        counts.between(first_cell(output, place), first_cell(output, place + 1))
        for place in range(1 + len(reducers[output]))
    )
    failed, below, above = others.dense(3).tolist()
    paired = list(zip(reducers[output], parts, strict=True))
    return Reduced(paired, replicates - others.total, (below, above), failed)


def as_json(reducers: Reducers) -> list[list[dict[str, Any]]]:
    def stored(reducer: Reducer) -> dict[str, Any]:
        values = {each.name: np.asarray(getattr(reducer, each.name)) for each in fields(reducer)}
        return {"kind": type(reducer).__name__} | {key: values[key].tolist() for key in values}

    return [list(map(stored, own)) for own in reducers]


def from_json(stored: list[list[dict[str, Any]]]) -> Reducers:
    def kinds(base: Any) -> dict[str, Any]:
        below = (item for each in base.__subclasses__() for item in kinds(each).items())
        return {base.__name__: base} | dict(below)

    def made(kind: str, **values: Any) -> Any:
        arrays = {key: np.array(each) for key, each in values.items() if isinstance(each, list)}
        return kinds(Reducer)[kind](**values | arrays)

    return [[made(**each) for each in own] for own in stored]

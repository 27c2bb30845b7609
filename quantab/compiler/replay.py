"""Runs in NumPy a function that draws, on the very numbers that its kernel draws."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.compiler.draws.generator import AcrossReplicates, Generator
from quantab.compiler.draws.positions import Endless
from quantab.compiler.draws.streams import Replicates

Run = Callable[[Any, np.ndarray], dict[str, Any]]  # on a generator, for the rows at those places

MOST_TRIED = 31  # rows; few other axes have this length, or that less two


@dataclass(frozen=True)
class Drawing:
    """How a function draws for several replicates at once.

    One that draws a single number for them all would make them depend on each other. So it is
    given one at a time, as is any whose draws cannot be followed.

    Attributes:
        lengths: Of the other axes of its draws, which the replicates' must be told from.
        size: The values that it draws for each replicate.
    """

    takes_one_row: bool = True
    lengths: frozenset[int] = frozenset()
    size: int = 1

    @classmethod
    def of(cls, run: Run) -> "Drawing":
        """Raises AcrossReplicates if it shuffles them."""
        errors = []
        for rows in (MOST_TRIED - 2, MOST_TRIED):
            rng = Generator(Replicates(0, np.arange(rows)), 1)
            try:
                with np.errstate(all="ignore"):
                    run(rng, np.arange(rows))
            except Endless:
                raise
            except Exception as error:  # one of its own is raised again when it runs
                errors.append(error)
        if len(errors) == 2 and all(isinstance(each, AcrossReplicates) for each in errors):
            raise errors[0]
        return cls() if errors else cls(False, frozenset(rng.lengths), max(rng.size, 1))

    def replayed(self, run: Run, replicates: Replicates, first_stream: int) -> dict[str, Any]:
        places = np.arange(rows := replicates.rows)
        if self.takes_one_row:
            streams = enumerate(replicates.one_by_one())
            return joined([run(Generator(row, first_stream), places[[k]]) for k, row in streams])
        while len(places) in self.lengths:
            places = np.append(places, 0)
        found = run(Generator(replicates.only(places), first_stream), places)
        return found if len(places) == rows else {key: found[key][:rows] for key in found}


def joined(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """What a function gave for each row by itself. A bare number is left to be refused."""
    return {
        key: np.concatenate([row[key] for row in rows]) if np.ndim(first) else first
        for key, first in rows[0].items()
    }

"""Finds a sampler that draws some numbers once for all its rows, and gives it one at a time."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

_TRIED_ROWS = 5, 64


@dataclass(frozen=True)
class _RowByRow:
    sampler: Callable[..., Any]

    def __call__(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Any:
        return np.concatenate([self.sampler(rng, (1, *shape[1:])) for _ in range(shape[0])])


def with_independent_rows(sampler: Callable[..., Any], shape: tuple[int, ...]) -> Any:
    """A draw is shared if it has the same shape however many rows are asked for."""
    with suppress(Exception), np.errstate(all="ignore"):  # the run itself reports its errors
        few, many = (_shapes_drawn(sampler, (rows, *shape)) for rows in _TRIED_ROWS)
        if any(one == other and 0 not in one for one, other in zip(few, many, strict=False)):
            return _RowByRow(sampler)
    return sampler


def _shapes_drawn(sampler: Callable[..., Any], shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    shapes = []

    class Watched(np.random.Generator):
        def __getattribute__(self, name: str) -> Any:
            found = super().__getattribute__(name)

            def noted(*arguments: Any, **options: Any) -> Any:
                if (values := found(*arguments, **options)) is not None:
                    shapes.append(np.shape(values))
                return values

            return noted if callable(found) and not name.startswith(("_", "spawn")) else found

    sampler(Watched(np.random.PCG64(0)), shape)
    return shapes

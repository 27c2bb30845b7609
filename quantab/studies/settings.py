"""The sizes and the other indices that a power study goes through."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.grid import Grid
from quantab.model.keywords import is_sample_size
from quantab.statistics.parameters import LARGEST_OWN_SAMPLE, Setting, several, whole_number
from quantab.statistics.statistic import MOST_SETTINGS, Statistic


@dataclass(frozen=True)
class Indices:
    """As they were given. Beside `n2`, `n` is the size that a grid calls n1."""

    given: dict[str, Any]

    @property
    def keys(self) -> dict[str, str]:
        """Their columns, by the grid's names for them."""
        is_first = "n2" in self.given and "n1" not in self.given
        return {"n1" if key == "n" and is_first else key: key for key in self.given}

    def settings(self, grid: Grid, built_in: bool) -> list[Setting]:
        """The sizes of the samples go in step, and the other indices are crossed with them."""
        values = {key: self.given[column] for key, column in self.keys.items()}
        paired = self._paired(grid)
        if missing := [key for key in grid.sizes if key not in values]:
            raise QuantabError(f"power needs {missing[0]}, the size of a sample")
        least = 1 if not built_in else 4 if len(grid.axes) == 1 else 2
        sizes = [self._sizes(self.keys[key], least) for key in paired]
        for key, each in zip(paired[1:], sizes[1:], strict=True):
            if len(each) not in (1, len(sizes[0])):
                raise QuantabError(
                    f"{key} must be one size, or one for each n, not {len(each)} sizes"
                )
        in_step = dict.fromkeys(zip(*(each * len(sizes[0]) for each in sizes), strict=False))
        others = tuple(each for each in grid.parameters if each.name not in paired)
        crossed = Statistic("power", "", others).settings(values)
        if (count := len(in_step) * len(crossed)) > MOST_SETTINGS:
            raise QuantabError(f"that is {count:,} combinations; a study takes {MOST_SETTINGS:,}")
        firsts = [dict(zip(paired, each, strict=True)) for each in in_step] or [{}]
        return [first | each for first in firsts for each in crossed]

    def columns(self, grid: Grid) -> dict[str, str]:
        """Single sizes have none."""
        paired = self._paired(grid)
        shown = any(np.iterable(self.given[self.keys[key]]) for key in paired)
        keys = [*paired * shown, *(key for key in self.keys if key not in paired)]
        return {key: self.keys[key] for key in keys}

    def _sizes(self, column: str, least: int) -> list[int]:
        given = several(column, self.given[column])
        return [whole_number(column, each, least, LARGEST_OWN_SAMPLE) for each in given]

    def _paired(self, grid: Grid) -> list[str]:
        return [key for key in grid.sizes if is_sample_size(key)]

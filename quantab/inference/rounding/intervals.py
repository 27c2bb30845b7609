"""The interval of true values that each recorded value stands for."""

from typing import NamedTuple

import numpy as np


class Grid(NamedTuple):
    """How samples were rounded. Each array is a column, with a row for each sample.

    To two figures, 99 stands for 98.5 to 99.5, 100 for 99.5 to 105, and 110 for 105 to 115.
    """

    step: np.ndarray  # the finest, or 0 for exact values
    figures: np.ndarray  # significant ones, which widen the step of large values; or 0 for all
    shift: float = 0  # from a recorded value to its interval's middle, in steps: -1/2 if rounded up

    def only(self, chosen: np.ndarray | list[int]) -> "Grid":
        """The grids of the chosen samples."""
        return Grid(self.step[chosen], self.figures[chosen], self.shift)

    def middles(self, recorded: np.ndarray) -> np.ndarray:
        """The middles of the recorded values' intervals."""
        below, above = self._reach(recorded)
        return recorded + (above - below) / 2

    def widths(self, middles: np.ndarray) -> np.ndarray:
        """The widths of the intervals that have these middles. For even grids, a column."""
        if not self.figures.any():
            return self.step
        return np.add(*self._reach(self._recorded(middles)))

    def rounded(self, values: np.ndarray, anchor: float) -> np.ndarray:
        """The middles of the intervals that values fall in, on one grid. `anchor` is a middle."""
        if self.figures.any():
            return self.middles(self._recorded(values))
        return anchor + self.step * np.rint((values - anchor) / self.step)

    def steps_at(self, values: np.ndarray) -> np.ndarray:
        """The step between the recorded values on either side of each value."""
        if not self.figures.any():
            return self.step
        with np.errstate(divide="ignore"):  # zero has the finest step
            last_figure = 10 ** (np.floor(np.log10(np.abs(values))) + 1 - self.figures)
        return np.maximum(self.step, np.where(self.figures > 0, last_figure, 0))

    def _recorded(self, values: np.ndarray) -> np.ndarray:
        steps = self.steps_at(values)
        # In whole finest steps, so that 100 is one float whichever side it is reached from.
        with np.errstate(all="ignore"):  # a batch may hold exact samples too
            multiples = np.rint(np.rint(values / steps - self.shift) * (steps / self.step))
            return np.where(self.step > 0, self.step * multiples, values)

    def _reach(self, recorded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the intervals reach below the recorded values, and above them."""
        below, above = (self.steps_at(recorded + side * self.step / 4) for side in (-1, 1))
        return (0.5 - self.shift) * below, (0.5 + self.shift) * above

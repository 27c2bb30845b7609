"""The question that `monte_carlo_test` asks: how many replicates are as extreme as the data."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantab.compiler.graph.nodes import Unfusable
from quantab.engine.goal import Goal
from quantab.engine.reducers.base import Pilot, Reduced, Reducer
from quantab.engine.reducers.beyond import Beyond, count_above, count_below
from quantab.engine.tasks import Gap, Question

_EPS = np.finfo(float).eps
_JITTERS, _NEAREST, _SAFETY = 24, 256, 8
_MOST_UNTIED = 0.1  # the share of the replicates that float32 may leave in needless doubt


class Tails(NamedTuple):
    """Counts of replicates. A tie is in both tails."""

    at_most: int
    at_least: int
    valid: int
    failed: int


@dataclass(frozen=True)
class AsExtreme(Question):
    """A value from `low` to `high` ties with the observed one."""

    low: float
    high: float
    checked: int  # replicates of a kernel

    def pilot_size(self, is_fused: bool) -> int:
        return self.checked if is_fused else 16

    def check(self, output: str, pilot: np.ndarray) -> None:
        """The statistic has been tried already."""

    def gap_for(self, found: np.ndarray, exact: np.ndarray, goal: Goal) -> Gap:
        """It reaches well past the errors of the values that are nearest to the observed one."""
        is_valued = np.isfinite(found)
        found, exact = found[is_valued], exact[is_valued]
        if not np.isfinite(exact).all():
            raise Unfusable("float32: the kernel has values where the function has none")
        observed = np.clip(self.low, -1e37, 1e37)
        errors, near = np.abs(found - exact), np.argsort(np.abs(exact - observed))[:_NEAREST]
        growth = max(abs(observed) / (np.abs(exact[near]).max() or np.inf), 1)
        margin = _SAFETY * errors[near].max() * growth + 1e-6 * abs(observed) + 1e-37
        start, end = observed - margin, np.clip(self.high, -1e37, 1e37) + margin
        is_wrong = ((found < start) & (exact >= self.low)) | ((found > end) & (exact <= self.high))
        is_untied = (start <= found) & (found <= end) & ((exact < self.low) | (exact > self.high))
        if is_wrong.any() or is_untied.mean() > _MOST_UNTIED:
            raise Unfusable(
                "float32, whose seven digits cannot tell many replicates from the observed value "
                "(if the data lie far from 0, subtract a round number from them)"
            )
        return float(start), float(end)

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        return [Beyond.of([self.low], [self.high])]

    def answer(self, output: str, found: Reduced, why_no_value: str) -> Tails:
        valid = found.replicates - found.failed
        above, below = count_above(found, self.high), count_below(found, self.low)
        return Tails(valid - above, valid - below, valid, found.failed)


def rounding_at(
    statistic: Callable[..., np.ndarray], data: Sequence[np.ndarray], observed: float
) -> float:
    """How far float64 may part two values that are equal on paper, as for sums of decimals.

    It is the statistic's change when the data move in their last bits. A change that does not grow
    with the move is a jump, as of a rank, and no rounding.
    """
    if not np.isfinite(observed):
        return 0
    values = np.concatenate([*map(np.ravel, data)], dtype=float)
    moves = np.random.default_rng(0).integers(-2, 3, (_JITTERS, len(values)))
    keeping_ties = moves[:, np.unique(np.abs(values), return_inverse=True)[1]]

    def change(steps: np.ndarray) -> float:
        parts = np.split(values * (1 + _EPS * steps), np.cumsum([x.size for x in data])[:-1], 1)
        moved = (part.reshape(-1, *x.shape) for part, x in zip(parts, data, strict=True))
        return float(np.abs(statistic(*moved) - observed).max())

    noise = 0.0
    with suppress(Exception):  # it may take only whole numbers
        for steps in (moves, keeping_ties):
            if (small := change(steps)) < (large := change(1024 * steps)) / 32:
                noise = max(small, large / 1024, noise)
    return max(100 * _EPS * abs(observed), _SAFETY * noise)

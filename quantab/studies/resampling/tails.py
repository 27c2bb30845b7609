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
_JITTERS, _LARGER = 24, 2**20  # moves of the data, and the factor of a larger one
_NEAREST, _SAFETY = 256, 8
_LEAST_SHARE, _MOST_SHARE = 1e-9, 0.01  # of the spread of the values, within which they tie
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
        margin = _SAFETY * errors[near].max() + 1e-6 * np.abs(exact[near]).max() + 1e-37
        start, end = observed - margin, np.clip(self.high, -1e37, 1e37) + margin
        if observed >= exact.max():  # nothing is known of the errors out there
            start, end = exact.max() - margin, np.inf
        elif observed <= exact.min():
            start, end = -np.inf, exact.min() + margin
        is_wrong = ((found < start) & (exact >= self.low)) | ((found > end) & (exact <= self.high))
        is_untied = (start <= found) & (found <= end) & ((exact < self.low) | (exact > self.high))
        is_untied &= (exact.min() < exact) & (exact < exact.max())
        if is_wrong.any() or is_untied.mean() > _MOST_UNTIED:
            raise Unfusable(
                "float32, whose seven digits change too many replicates (if the data lie far "
                "from 0, subtract a round number; if ranks of decimals tie, give whole numbers)"
            )
        return float(start), float(end)

    def reducers(self, output: str, pilot: Pilot) -> Sequence[Reducer]:
        return [Beyond.of([self.low], [self.high])]

    def answer(self, output: str, found: Reduced, why_no_value: str) -> Tails:
        valid = found.replicates - found.failed
        above, below = count_above(found, self.high), count_below(found, self.low)
        return Tails(valid - above, valid - below, valid, found.failed)


def rounding_at(
    statistic: Callable[..., np.ndarray],
    data: Sequence[np.ndarray],
    observed: float,
    others: np.ndarray,
) -> float:
    """How far float64 may part two values that are equal on paper, as for sums of decimals.

    `others` are some values under the null hypothesis. Values that are all of one sign may crowd
    towards 0, as p-values do, and so are judged by their own size.
    """
    if not np.isfinite(observed) or not len(others := others[np.isfinite(others)]):
        return 0
    spread = float(np.median(np.abs(others - np.median(others))) or np.ptp(others))
    size = spread if others.min() < 0 < others.max() else min(spread, abs(observed))
    noise = sum(_noise_from(place, statistic, data, observed) for place in range(len(data)))
    rounding = max(100 * _EPS * abs(observed), _SAFETY * noise, _LEAST_SHARE * size)
    is_constant = np.ptp(np.append(others, observed)) <= rounding / _SAFETY
    return rounding if is_constant else min(rounding, _MOST_SHARE * spread or rounding)


def _noise_from(
    place: int, statistic: Callable[..., np.ndarray], data: Sequence[np.ndarray], observed: float
) -> float:
    """The statistic's change when one sample moves in its last bits, with its ties kept or not.

    A change that does not grow with the move is a jump, as of a rank, and no rounding.
    """
    x, noise = data[place], 0.0
    moves = np.random.default_rng(0).integers(-2, 3, (_JITTERS, x.size))
    keeping_ties = moves[:, np.unique(np.abs(x.ravel() * 1.0), return_inverse=True)[1]]

    def change(steps: np.ndarray) -> float:
        samples = [np.repeat(each[None], _JITTERS, axis=0) for each in data]
        samples[place] = x * (1 + _EPS * steps.reshape(-1, *x.shape))
        return float(np.abs(statistic(*samples) - observed).max())

    with suppress(Exception):  # it may hold labels, which must stay whole
        for steps in (moves, keeping_ties):
            if (small := change(steps)) < (large := change(_LARGER * steps)) / 32:
                noise = max(small, large / _LARGER, noise)
    return noise

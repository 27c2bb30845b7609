"""Ranks within blocks, and the block statistic's moments given those ranks."""

from fractions import Fraction
from functools import cached_property
from math import gcd, lcm

import numpy as np


class Ranks:
    """T is kept as a fraction, so that no comparison is decided by rounding.

    A block is informative if dealing its values afresh could change T. The arrays hold those blocks
    alone, one after another, each in order of value.

    Attributes:
        excess: T less its mean under the null hypothesis.
        scores: Twice the mid-ranks, so whole numbers.
        divisors: Of each value's rank in T: its cell's size for mean ranks, or 1 for rank sums.
            The control's are 0, as it is not summed.
        positions: Of each value in the user's frame.
        starts: Where each block begins in those arrays.
        lengths: How many values each block has.
    """

    def __init__(
        self, values: np.ndarray, block_of: np.ndarray, divisors: np.ndarray, positions: np.ndarray
    ) -> None:
        """The rows must be sorted by block, and then by value."""
        new_block = np.diff(block_of, prepend=-1) != 0
        starts, lengths = _runs(new_block)
        tie_starts, ties = _runs(new_block | (values != np.roll(values, 1)))
        scores = np.repeat(2 * tie_starts + ties + 1, ties) - 2 * np.repeat(starts, lengths)

        centred = scores - np.repeat(lengths + 1, lengths)
        self.statistic = _weighted_sum(scores, divisors) / 2
        self.excess = _weighted_sum(centred, divisors) / 2

        informative = _varies(scores, starts) & _varies(divisors, starts)
        kept = np.repeat(informative, lengths)
        self.scores, self.divisors = scores[kept], divisors[kept]
        self.positions = positions[kept]
        self.starts, self.lengths = _runs(new_block[kept])

    @cached_property
    def scale(self) -> int:
        """What makes T a whole number: the sum of `weight` times score."""
        return 2 * lcm(*filter(None, np.unique(self.divisors).tolist()))

    def weight(self, divisor: int) -> int:
        return self.scale // (2 * divisor) if divisor else 0

    @cached_property
    def step(self) -> int:
        """The values that `scale` times T can take differ by multiples of this."""
        score_steps = np.gcd.reduceat(
            self.scores - self._each(self.scores[self.starts]), self.starts
        )
        columns = self.divisors, self._each(self.divisors[self.starts]), self._each(score_steps)
        swaps = set(zip(*(column.tolist() for column in columns), strict=True))
        return gcd(*((self.weight(one) - self.weight(other)) * by for one, other, by in swaps))

    @cached_property
    def variance(self) -> float:
        return float((self._moments(2) / (self.lengths - 1)).sum())

    def lyapunov_ratio(self) -> float:
        """The normal law's error is at most of this order (Bolthausen, 1984)."""
        return float((self._moments(3) / self.lengths).sum() / self.variance**1.5)

    def _moments(self, power: int) -> np.ndarray:
        """For each block, the ranks' absolute central moment times the weights', as sums."""
        ranks = (self.scores - self._each(self.lengths + 1)) / 2
        weights = (self.divisors > 0) / np.maximum(self.divisors, 1)
        weights -= self._each(np.add.reduceat(weights, self.starts) / self.lengths)
        of_ranks = np.add.reduceat(np.abs(ranks) ** power, self.starts)
        return np.asarray(of_ranks * np.add.reduceat(np.abs(weights) ** power, self.starts))

    def _each(self, of_blocks: np.ndarray) -> np.ndarray:
        return np.repeat(of_blocks, self.lengths)


def _runs(begins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the length of each run."""
    starts = np.flatnonzero(begins)
    return starts, np.diff(starts, append=len(begins))


def _varies(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum.reduceat(values, starts) > np.minimum.reduceat(values, starts))


def _weighted_sum(scores: np.ndarray, divisors: np.ndarray) -> Fraction:
    sums = np.zeros(divisors.max(initial=0) + 1, np.int64)
    np.add.at(sums, divisors, scores)
    sizes = filter(None, np.flatnonzero(sums).tolist())
    return sum((Fraction(int(sums[size]), size) for size in sizes), Fraction(0))

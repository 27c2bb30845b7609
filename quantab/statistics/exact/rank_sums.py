"""Exact laws of weighted rank sums. Only positive terms are added, so far tails stay accurate."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

_LONG = 2000  # for shorter laws, setting a limit on threads costs more than it saves


@dataclass(frozen=True)
class Law:
    """A law on the integers least, least + 1, ..."""

    least: int
    mass: np.ndarray

    def __add__(self, other: "Law") -> "Law":
        """The law of the sum of two independent variables."""
        # BLAS's threads make a long convolution many times slower on a busy machine.
        is_long = min(len(self.mass), len(other.mass)) > _LONG
        with threadpool_limits(1) if is_long else nullcontext():
            # Scaled up so that products of two small masses are not denormal, which is very slow.
            mass = np.convolve(self.mass * 2.0**500, other.mass * 2.0**500) * 2.0**-1000
        return Law(self.least + other.least, mass)

    def repeated(self, count: int) -> "Law":
        """The law of the sum of that many independent copies, by doubling."""
        if count == 1:
            return self
        half = self.repeated(count // 2)
        return (half + half + self if count % 2 else half + half).trimmed()

    def trimmed(self) -> "Law":
        """Without the ends that have underflowed, so that a sum of n grows only as sqrt(n)."""
        first, last = np.flatnonzero(self.mass)[[0, -1]].tolist()
        return Law(self.least + first, self.mass[first : last + 1])


def weighted_sum_law(scores: Sequence[int], sizes: Sequence[int], weights: Sequence[int]) -> Law:
    """The law of sum(weight * score), the scores dealt at random into groups of those sizes."""
    # The places still free in each group, and the joint mass of that with each total so far.
    states = {tuple(sizes): Law(0, np.ones(1))}
    for dealt, score in enumerate(sorted(scores)):
        arrivals: dict[tuple[int, ...], list[Law]] = {}
        for free, law in states.items():
            for group, places in enumerate(free):
                if places:
                    after = (*free[:group], places - 1, *free[group + 1 :])
                    chance = places / (len(scores) - dealt)
                    moved = Law(law.least + weights[group] * score, law.mass * chance)
                    arrivals.setdefault(after, []).append(moved)
        states = {free: _overlay(laws) for free, laws in arrivals.items()}
    (law,) = states.values()
    return law


def _overlay(laws: list[Law]) -> Law:
    least = min(law.least for law in laws)
    mass = np.zeros(max(law.least + len(law.mass) for law in laws) - least)
    for law in laws:
        mass[law.least - least :][: len(law.mass)] += law.mass
    return Law(least, mass)

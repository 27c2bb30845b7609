"""The ways to rearrange some data: drawn at random, or listed in full by their numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise
from math import factorial, prod
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.model.sampling import Samples
from quantab.studies.statistics import Change

Data = Sequence[np.ndarray]  # each sample has its observations along its first axis


@dataclass(frozen=True)
class Null:
    """Attributes:
    samples: What is drawn for a replicate.
    change: Makes the statistic's samples of that.
    name: Of its replicates, for the reader.
    count: How many equally likely arrangements there are, if they can be listed.
    listed: Those of some numbers, as `samples` would draw them.
    """

    samples: Samples
    change: Change
    name: str
    count: float = np.inf
    listed: Callable[[np.ndarray], list[np.ndarray]] | None = None

    def replayed(self, seed: int, numbers: np.ndarray) -> list[np.ndarray]:
        assert self.listed
        return self.listed(numbers % self.count)


def permutations(data: Data, is_order_used: bool) -> Null:
    """The observations are dealt out to the groups anew."""
    if len({each.shape[1:] for each in data}) > 1:
        raise QuantabError(f"groups of shapes {[each.shape for each in data]} cannot be pooled")
    pooled, sizes = np.concatenate(data), [len(each) for each in data]
    groups = [1] * len(pooled) if is_order_used else sizes
    return Null(
        Samples((partial(_shuffled, pooled),), (pooled.shape,)),
        partial(_in_groups, sizes),
        "permutations",
        _ways_to_deal(groups),
        lambda numbers: [pooled[_dealt(groups, numbers)]],
    )


def pairings(data: Data) -> Null:
    """The first of several samples stays in its order, and each other is shuffled."""
    _refuse_unequal_pairs({len(each) for each in data}, "lengths")
    if len(data) == 1:
        return permutations(data, is_order_used=True)
    (first, *others), ones = data, [1] * len(data[0])
    orders = _ways_to_deal(ones)

    def listed(numbers: np.ndarray) -> list[np.ndarray]:
        return [each[_dealt(ones, numbers // orders**k % orders)] for k, each in enumerate(others)]

    samplers = tuple(partial(_shuffled, each) for each in others)
    samples = Samples(samplers, tuple(each.shape for each in others))
    count = prod([orders] * len(others))
    return Null(samples, partial(_beside, first), "pairings", count, listed)


def signs(data: Data) -> Null:
    """Each observation of one sample changes its sign, or the two of a pair change places."""
    if len(data) > 2:
        raise QuantabError(f'null="signs" takes one sample or a pair of them, not {len(data)}')
    _refuse_unequal_pairs({each.shape for each in data}, "shapes")
    n = len(data[0])
    return Null(
        Samples((_coins,), ((n,),)),
        partial(_flipped, data),
        "changes of sign",
        2**n if n < 63 else np.inf,
        lambda numbers: [numbers[:, None] >> np.arange(n) & 1],
    )


def _refuse_unequal_pairs(sizes: set[Any], what: str) -> None:
    if len(sizes) > 1:
        raise QuantabError(
            f"paired samples must be of one size, but their {what} are {sorted(sizes)}"
        )


def _shuffled(values: np.ndarray, rng: Any, shape: tuple[int, ...]) -> Any:
    if values.ndim == 1:
        return rng.permuted(np.broadcast_to(values, shape), axis=1)
    return values[_shuffled(np.arange(len(values)), rng, shape[:2])]


def _in_groups(sizes: list[int], pooled: Any) -> tuple[Any, ...]:
    return tuple(pooled[:, start:stop] for start, stop in pairwise(accumulate(sizes, initial=0)))


def _beside(first: np.ndarray, *others: Any) -> tuple[Any, ...]:
    return np.repeat(first[None], len(others[0]), axis=0), *others


def _coins(rng: Any, shape: tuple[int, ...]) -> Any:
    return rng.integers(2, size=shape)


def _flipped(data: Data, coins: Any) -> tuple[Any, ...]:
    is_flipped = coins[(..., *[None] * (data[0].ndim - 1))] > 0
    if len(data) == 1:
        return (np.where(is_flipped, 0 - data[0], data[0]),)
    return np.where(is_flipped, data[1], data[0]), np.where(is_flipped, data[0], data[1])


def _ways_to_deal(sizes: list[int]) -> Any:
    """Into groups of those sizes; infinite if they are too many to list."""
    if len(sizes) > 20 or sum(sizes) - max(sizes) > 60:
        return np.inf
    ways = factorial(sum(sizes)) // prod(map(factorial, sizes))
    return ways if ways * sum(sizes) < 2**63 else np.inf


def _dealt(sizes: list[int], numbers: np.ndarray) -> np.ndarray:
    """For each number, the observations of the first group, then of the second, and so on.

    Each observation in turn goes to the group in whose share of the ways the number falls.
    """
    rows, total = np.arange(len(numbers)), sum(sizes)
    left, ends = np.tile(np.array(sizes)[:, None], len(numbers)), np.cumsum(sizes)
    ways, found = np.full(len(numbers), _ways_to_deal(sizes)), np.empty((len(numbers), total), int)
    for observation in range(total):
        shares = ways * left // (total - observation)
        passed = shares.cumsum(axis=0)
        group = (passed <= numbers).sum(axis=0)
        ways = shares[group, rows]
        numbers = numbers - (passed[group, rows] - ways)
        found[rows, ends[group] - left[group, rows]] = observation
        left[group, rows] -= 1
    return found

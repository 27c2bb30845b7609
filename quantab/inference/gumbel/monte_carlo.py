"""Monte Carlo p-values that stop early when they are plainly large.

J. Besag and P. Clifford (1991), "Sequential Monte Carlo p-values", Biometrika 78(2), 301-304.
"""

import hashlib
from collections.abc import Iterable
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from quantab.distributions.base import Tail
from quantab.errors import QuantabError

_FEWEST = 10  # with fewer replicates as extreme as the data, the p-value is given as a bound
_EQUAL = 1 - 1e-7  # a replicate may repeat the data, but for floating-point error


class Effort(NamedTuple):
    enough: int = 200  # replicates as extreme as the data, at which to stop
    most: int = 9_999


def sequential_pvalues(blocks: Iterable[np.ndarray], observed: np.ndarray, effort: Effort) -> Tail:
    """For each column of the blocks, the chance of a value as large as the observed one."""
    extreme = np.zeros((0, len(observed)), bool)
    for block in blocks:
        extreme = np.concatenate([extreme, block >= _EQUAL * observed])[: effort.most]
        if len(extreme) == effort.most or extreme.sum(axis=0).min() >= effort.enough:
            break
    count = np.minimum(extreme.sum(axis=0), effort.enough)
    used = 1 + (extreme.cumsum(axis=0) < effort.enough).sum(axis=0)
    p = np.minimum(np.clip(count + 1, _FEWEST, effort.enough) / used, 1)
    return Tail(p, (count < _FEWEST) & (p < 0.5), np.sqrt(p * (1 - p) / used))


def critical_value(blocks: Iterable[np.ndarray], alpha: float, effort: Effort) -> float:
    """The value past which `sequential_pvalues` gives at most alpha, from blocks of one column."""
    wanted = min(ceil(effort.enough / alpha) - 1, effort.most)
    values = np.zeros(0)
    for block in blocks:
        values = np.append(values, block)[:wanted]
        if len(values) == wanted:
            break
    if (rank := floor(alpha * (len(values) + 1))) < _FEWEST:
        raise QuantabError(
            f"alpha must be at least {_FEWEST / (len(values) + 1):.2g} for these data, "
            "whose law is simulated"
        )
    return float(np.sort(values)[-rank] / _EQUAL)


def seed_from(cells: np.ndarray) -> int:
    """From the data, whatever their units: one seed for all would put one error in every answer."""
    unsigned_zeros = (cells + 0.0).astype("<f8")
    return int.from_bytes(hashlib.sha256(unsigned_zeros.tobytes()).digest())

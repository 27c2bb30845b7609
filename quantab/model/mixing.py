"""Refuses a function or a sampler whose replicates depend on each other, or not on the seed."""

from collections.abc import Callable, Iterable

import numpy as np
import scipy

from quantab.errors import QuantabError
from quantab.model.sampling import Samples

ROWS = 64  # of the samples that a function is tried on
_RANKS_TRIED = (0, 1, ROWS // 2, -2, -1)  # a count that is mostly zero shows only at an extreme
_PARTS = 8
_MOST_RANKED = 16  # of the statistics
_SHARE_OF_SPREAD = 0.01  # an iteration that stops for all rows at once moves each a little

_BATCHES, _ROWS_IN_EACH, _MOST_COLUMNS = 64, 16, 64  # on which a sampler is tried
_MOST_Z = 6  # which independent rows pass all but twice in 1e9 times

_MIXES = (
    "gives a sample a value that depends on the other rows: give every mean, sum or sort axis=1, "
    "take n from x.shape[1], and give any loop a tight tolerance"
)
_IS_RANDOM = (
    "gives two values for one sample, as it would if it drew random numbers of its own, which the "
    "seed cannot fix. Give it an argument called rng, and draw only from that; or, if it draws "
    "none, check its axis=1"
)
SHUFFLES_ROWS = (
    "shuffles or chooses among its rows, but each row is a sample of its own: use "
    "rng.permuted(x, axis=1), or np.take_along_axis with rng.integers"
)


def refuse_mixing(
    name: str, function: Callable[..., np.ndarray], *samples: np.ndarray, may_mix: bool = True
) -> None:
    """The function gives a row of values for each statistic, or else just one row."""
    if fault := fault_of(function, *samples, may_mix=may_mix):
        raise QuantabError(f"{name} {fault}")


def refuse_rare_mixing(
    name: str, function: Callable[..., np.ndarray], *samples: np.ndarray
) -> None:
    """Tries the rows of a large batch whose values change most when it is taken in parts."""
    with np.errstate(all="ignore"):
        parts = zip(*(np.array_split(each, _PARTS) for each in samples), strict=True)
        changes = np.abs(function(*samples) - np.hstack([function(*part) for part in parts]))
    most_changed = np.argsort(-np.nan_to_num(changes).max(axis=0))[:ROWS]
    refuse_mixing(name, function, *(each[most_changed] for each in samples))


def fault_of(
    function: Callable[..., np.ndarray], *samples: np.ndarray, may_mix: bool = True
) -> str | None:
    """Sees whether a row's value changes when copies of it, and more, take the others' places."""

    def on(rows: Iterable[int]) -> np.ndarray:
        return np.atleast_2d(function(*(each[list(rows)] for each in samples)))

    with np.errstate(all="ignore"):
        try:
            values, again = on(range(ROWS)), on(range(ROWS))
        except Exception:  # the run itself reports a function that fails
            return None
        allowed = np.array([[_SHARE_OF_SPREAD * _spread(each) + 1e-12] for each in values])

        def differ(one: np.ndarray, other: np.ndarray, share: float = 1) -> bool:
            return not np.allclose(one, other, 1e-6, share * allowed, equal_nan=True)

        if differ(values, again, share=1e-4):
            return _IS_RANDOM
        for row in _rows_to_try(values) if may_mix else ():
            try:
                alone = on([row] * (2 * ROWS - 1))
            except Exception:
                return _MIXES
            if differ(alone, alone[:, :1]):
                return _IS_RANDOM
            if differ(alone[:, :1], values[:, [row]]):
                return _MIXES
    return None


def _spread(values: np.ndarray) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(np.abs(finite - np.median(finite)))) if len(finite) else 0.0


def _rows_to_try(values: np.ndarray) -> set[int]:
    rows: set[int] = set()
    for each in values[:: -(-len(values) // _MOST_RANKED)]:
        if len(valued := np.flatnonzero(np.isfinite(each))):
            rows.update(valued[np.argsort(each[valued])].take(_RANKS_TRIED, mode="wrap").tolist())
    return rows


def refuse_dependent_rows(samples: Samples) -> None:
    """A sampler's rows must be no more like their neighbours than like another call's rows."""
    if all(type(law).__module__.startswith("scipy.") for law in samples.laws):
        return
    try:
        batches = np.array([_some_columns(samples, seed) for seed in range(_BATCHES)], float)
    except Exception:  # the run itself reports a sampler that fails
        return
    if (batches == batches[0]).all() and (batches != batches[:, :1]).any():
        raise QuantabError("the law gave the same samples for every seed: draw only from its rng")
    flat = np.nan_to_num(batches).reshape(_BATCHES * _ROWS_IN_EACH, -1)
    ranks = scipy.stats.rankdata(flat, axis=0) - (len(flat) + 1) / 2
    for scores in (ranks, np.abs(ranks) - np.abs(ranks).mean(axis=0)):  # location, then scale
        rows = scores.reshape(batches.shape)
        excess = (rows[:, :-1] * (rows[:, 1:] - np.roll(rows[:, 1:], 1, axis=0))).sum(axis=2)
        if abs(excess.sum()) > _MOST_Z * np.sqrt((excess**2).sum()):
            raise QuantabError(
                "the law gives rows that depend on each other, but each row must be a sample of "
                "its own: work along axis=1"
            )


def _some_columns(samples: Samples, seed: int) -> np.ndarray:
    drawn = samples.draw(np.random.default_rng(seed), _ROWS_IN_EACH)
    rows = np.hstack([each.reshape(_ROWS_IN_EACH, -1) for each in drawn])
    return rows[:, :: -(-rows.shape[1] // _MOST_COLUMNS)].copy()

"""Life tests that were stopped before every unit failed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quantab.errors import QuantabError
from quantab.inference.batches import Batch
from quantab.inference.samples import as_floats
from quantab.options import Kind

LEAST_FAILURES = 4


class Failures(NamedTuple):
    """Samples that have the same number of failures."""

    places: np.ndarray
    rows: np.ndarray  # the failures alone, sorted
    ran_on: np.ndarray  # whether the test went on after its last failure

    def only(self, chosen: np.ndarray) -> "Failures":
        return Failures(*(each[chosen] for each in self))


def checked_mask(censored: ArrayLike | None, x: np.ndarray) -> np.ndarray:
    """1 for a unit that was still running, and 0 for one that failed."""
    if censored is None:
        return np.zeros_like(x)
    mask = as_floats("censored", censored, "omit")
    if mask.shape != x.shape:
        raise QuantabError(f"censored must have the shape of x, {x.shape}, not {mask.shape}")
    if len(others := mask[(mask != 0) & (mask != 1) & ~np.isnan(mask)]):
        raise QuantabError(f"censored must hold True and False, or 1 and 0, not {others[0]:g}")
    if unknown := np.count_nonzero(np.isnan(mask) & ~np.isnan(x)):
        raise QuantabError(f"censored has {unknown} missing value(s): every unit needs a mark")
    if (np.isnan(x) & (mask == 1)).any():
        raise QuantabError(
            "a censored unit has no value, and to leave it out would bias the fit: "
            "give it the value at which the test stopped"
        )
    return mask


def failures_of(
    values: np.ndarray, running: np.ndarray, kind: Kind, batch: Batch, places: np.ndarray
) -> Iterator[Failures]:
    """For rows in which maxima are negated. The batch hears of patterns that are not covered."""
    failed = np.sort(np.where(running, np.inf, values), axis=1)
    counts = (~running).sum(axis=1)
    last = np.where(running, -np.inf, values).max(axis=1, keepdims=True)
    withdrawn = (running & (values < last)).any(axis=1)
    reversed_ = withdrawn & (~running | (values <= failed[:, :1])).all(axis=1)
    batch.refuse(places[reversed_], _wrong_side(kind))
    batch.refuse(places[withdrawn & ~reversed_], _withdrawals(kind))
    for count in np.unique(counts[~withdrawn]):
        chosen = ~withdrawn & (counts == count)
        if count < LEAST_FAILURES:
            batch.refuse(
                places[chosen],
                f"too few failures: there are {count}, and at least {LEAST_FAILURES} are needed",
            )
        else:
            ran_on = (values[chosen] > last[chosen]).any(axis=1)
            quiet = values[chosen].max(axis=1) - last[chosen, 0]
            batch.caution(
                places[chosen][quiet > last[chosen, 0] - failed[chosen, 0]],
                "the test ran on with no failure for longer than all its failures span; it is "
                "treated as stopped at the last failure, so the fit ignores that spell",
            )
            yield Failures(places[chosen], failed[chosen, :count], ran_on)


def _wrong_side(kind: Kind) -> str:
    if kind == "max":
        return (
            "the censored values are the largest, but for maxima only the smallest may be "
            "censored (left censoring), since they are negated to give the largest minima"
        )
    return (
        "the censored values are the smallest, and left censoring is not covered: "
        "censored must mark the units that were still running, not those that failed"
    )


def _withdrawals(kind: Kind) -> str:
    rule = "at most the smallest observed one" if kind == "max" else "at least the last failure"
    return (
        "withdrawals among the failures (multiple or progressive censoring) are not covered: "
        f"every censored value must be {rule}"
    )

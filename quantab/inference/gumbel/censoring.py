"""Units that had not failed when they were last seen, and the fit that their pattern allows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quantab.errors import QuantabError
from quantab.inference.batches import Batch
from quantab.inference.samples import as_floats
from quantab.options import Fitting, Kind
from quantab.statistics.parameters import LARGEST_SAMPLE

LEAST_FAILURES = 4
OTHER_PACKAGES = "lifelines and SurPyval in Python, and survival in R, fit such data"
ONLY_RIGHT_CENSORING = f"Left and interval censoring are not covered: {OTHER_PACKAGES}"
_LEAST_UNDER_A_LIMIT = 3  # fewer units may well have left together before the first failure
_LIMITS = (
    "the censored values lie at a few low values, as detection limits do. If they are units that "
    'were still running, fit="likelihood" (--fit likelihood) confirms it; if the true values lie '
    f"below them, {OTHER_PACKAGES}"
)


class Failures(NamedTuple):
    """Samples that have the same number of failures."""

    places: np.ndarray
    rows: np.ndarray  # the failures alone, sorted
    suspensions: np.ndarray  # the other units, sorted
    ran_on: np.ndarray  # whether the test went on after its last failure

    def only(self, chosen: np.ndarray) -> "Failures":
        return Failures(*(each[chosen] for each in self))


def checked_mask(censored: ArrayLike | None, x: np.ndarray) -> np.ndarray:
    """1 for a unit that was still running, and 0 for one that failed."""
    if censored is None:
        return np.zeros_like(x)
    if isinstance(censored, str):
        raise QuantabError(
            f"censored must be an array that marks the units still running. {ONLY_RIGHT_CENSORING}"
        )
    mask = as_floats("censored", censored, "omit")
    if mask.shape != x.shape:
        raise QuantabError(f"censored must have the shape of x, {x.shape}, not {mask.shape}")
    if len(others := mask[(mask != 0) & (mask != 1) & ~np.isnan(mask)]):
        raise QuantabError(
            f"censored must hold True and False, or 1 and 0, not {others[0]:g}: write, say, "
            f"censored=(status == 1). {ONLY_RIGHT_CENSORING}"
        )
    if unknown := np.count_nonzero(np.isnan(mask) & ~np.isnan(x)):
        raise QuantabError(f"censored has {unknown} missing value(s): every unit needs a mark")
    if (np.isnan(x) & (mask == 1)).any():
        raise QuantabError(
            "a censored unit has no value, and to leave it out would bias the fit: "
            "give it the value at which it was last seen"
        )
    return mask


def failures_of(
    values: np.ndarray,
    running: np.ndarray,
    kind: Kind,
    fit: Fitting,
    batch: Batch,
    places: np.ndarray,
    prefers_least_squares: bool,
) -> Iterator[tuple[Failures, bool]]:
    """Groups the samples by their number of failures, and by whether they get the likelihood fit.

    Maxima are negated. If the caller `prefers_least_squares`, a test that ran on gets that fit.
    """
    n, counts = values.shape[1], (~running).sum(axis=1)
    failed = np.sort(np.where(running, np.inf, values), axis=1)
    suspended = np.sort(np.where(running, values, np.inf), axis=1)
    last = np.where(running, -np.inf, values).max(axis=1)
    latest = np.where(running, values, -np.inf).max(axis=1)
    withdrawn = suspended[:, 0] < last
    early = withdrawn & (latest <= failed[:, 0])
    several = early & (n - counts >= _LEAST_UNDER_A_LIMIT) & (fit != "likelihood")
    # Reversed marks make the stop a heap of failures.
    wrong_side = (early & (failed[:, 0] == last)) | several
    batch.refuse(places[wrong_side], _wrong_side(kind))
    kept = ~wrong_side
    if fit == "least_squares":
        batch.refuse(places[kept & withdrawn], _withdrawals(kind))
        kept &= ~withdrawn
        if n > LARGEST_SAMPLE:
            batch.refuse(places[kept], f'{too_many(n)}; fit="likelihood" takes more')
            return
    if fit == "auto" and kind != "max":
        for row in np.flatnonzero(kept & withdrawn):
            if _look_like_limits(failed[row, : counts[row]], suspended[row, : n - counts[row]]):
                batch.refuse(places[[row]], _LIMITS)
                kept[row] = False
    by_likelihood = withdrawn | (n > LARGEST_SAMPLE or fit == "likelihood")
    if fit == "auto" and not prefers_least_squares:
        by_likelihood |= latest > last
    for count, likelihood in np.unique(np.column_stack([counts, by_likelihood])[kept], axis=0):
        chosen = kept & (counts == count) & (by_likelihood == likelihood)
        if count < LEAST_FAILURES:
            batch.refuse(
                places[chosen],
                f"too few failures: there are {count}, and at least {LEAST_FAILURES} are needed",
            )
        else:
            everyone = Failures(places, failed[:, :count], suspended[:, : n - count], latest > last)
            yield everyone.only(chosen), bool(likelihood)


def _look_like_limits(failures: np.ndarray, suspensions: np.ndarray) -> bool:
    """Whether nearly all of many suspensions lie at a few low values."""
    counts = np.unique(suspensions[suspensions <= np.median(failures)], return_counts=True)[1]
    return len(suspensions) >= 10 and np.sort(counts)[-3:].sum() >= 0.9 * len(suspensions)


def too_many(n: int) -> str:
    return (
        f"the least-squares Gumbel tests take at most {LARGEST_SAMPLE:,} values, not {n:,}, "
        "as their statistics have no simple limit"
    )


def _wrong_side(kind: Kind) -> str:
    if kind == "max":
        cause = (
            "the censored values are all the largest, but for maxima only the smallest may be "
            "censored: a censored value is one that the true value lies below"
        )
    else:
        cause = (
            "the censored values are all the smallest, and left censoring is not covered: "
            "censored must mark the units that were still running, not those that failed"
        )
    return (
        f"{cause}. Reverse the marks if they are wrong (--censored COLUMN=0), or confirm them with "
        f'fit="likelihood" (--fit likelihood). For censoring on the other side, {OTHER_PACKAGES}'
    )


def _withdrawals(kind: Kind) -> str:
    rule = "at most the smallest observed one" if kind == "max" else "at least the last failure"
    return (
        "least squares does not cover withdrawals among the failures, so every censored value "
        f'must be {rule}: fit="likelihood" (--fit likelihood) covers them'
    )

"""Tells whether a fused checkpoint of release 0.2.0 or 0.3.0 is of the same function.

It names only a digest of its kernel's source, which today's compiler may write differently. But the
samples and the cells are the same, so its first replicates can be counted again and compared.
"""

import numpy as np

from quantab.engine.backends import Backend
from quantab.engine.fused.pilot import bins_for, in_bins
from quantab.engine.fused.rechecking import Rechecking
from quantab.engine.fused.trust import CHECKED
from quantab.engine.fused.trusted_range import FIRST_NOTE
from quantab.engine.jobs import Job, spans
from quantab.store.checkpoints import Progress

RELEASED = "fused 1 kernels 1 ", "fused 2 kernels 1 "
_MOST_VALUES = 2**27  # that are drawn again
_AT_ONCE = 2**18  # replicates
_FALSE_ALARMS = 1e-6
_MOVED_BY_ROUNDING = 2e-5  # the share of replicates that may cross any one edge of a cell


def in_released_bins(backend: Backend, job: Job) -> Job:
    """Those releases laid the bins out from samples that had only float32's digits."""
    assert isinstance(job.counter, Rechecking)
    fused = job.counter.fused
    samples = fused.law.draw(job.recipe.seed, np.arange(CHECKED), fused.kernel.n, is_fine=False)
    pilots = [row[np.isfinite(row)] for row in fused.function(samples)]
    return in_bins(job, bins_for(pilots, fused.law))


def has_counts_of(backend: Backend, job: Job, saved: Progress) -> bool:
    """By the Dvoretzky-Kiefer-Wolfowitz bound, for a part of the replicates against them all.

    Never if the kernel meets infinities, which those releases could absorb or count as no value.
    """
    assert isinstance(job.counter, Rechecking)
    again, kernel = min(saved.done, max(_MOST_VALUES // job.n, 1000)), job.counter.fused.kernel
    parts = (backend.values(kernel, job.recipe.seed, *each) for each in spans(0, again, _AT_ONCE))
    if any(np.isinf(values).any() for values in parts):
        return False
    ours, theirs = job.count(backend, 0, again).between(0, FIRST_NOTE), saved.counts
    if (ours.ranges is None) != (theirs.ranges is None):
        return False
    order = np.argsort(cells := np.append(ours.cells, theirs.cells), kind="stable")
    gaps = np.append(ours.counts / again, -theirs.counts / saved.done)[order].cumsum()
    largest = np.abs(gaps[np.diff(cells[order], append=-1) != 0]).max()
    by_chance = np.sqrt(np.log(2 / _FALSE_ALARMS) / 2 * (1 / again - 1 / saved.done))
    return bool(largest <= by_chance + _MOVED_BY_ROUNDING + 3 / again)

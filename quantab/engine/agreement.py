"""Holds a back end's counts against the NumPy formulas, on the same samples."""

from threading import Lock
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from cpu_fallback.backend import NumpyBackend
from gpu_sim.cuda.source import source
from gpu_sim.kernel import BackendError, Kernel, Witness
from quantab.engine.backends import Backend
from quantab.engine.reducers.base import Reducers, folded, read
from quantab.quantiles.counts import Counts

# Both halves of the seed and of the replicate number are in play.
_SEED, _FIRST = 0x1234_5678_9ABC_DEF0, 2**32 - 20


class _Check:
    """Of one kernel on one device."""

    def __init__(self) -> None:
        self.lock, self._has_passed = Lock(), False

    def run(self, backend: Backend, kernel: Kernel) -> None:
        if self._has_passed:
            return
        backend.prepare(kernel)  # which leaves the device free for other kernels
        if fault := disagreement(backend, kernel):
            raise BackendError(
                f"{backend} gets {kernel.name} wrong at n = {kernel.n} ({fault}): "
                "run quantab doctor, and use --backend native meanwhile"
            )
        self._has_passed = True


_checks: WeakKeyDictionary[Backend, dict[str, _Check]] = WeakKeyDictionary()


def disagreement(backend: Backend, kernel: Kernel) -> str | None:
    """What is wrong, if anything. Rounding moves a few replicates to a neighbouring cell."""
    if kernel.witness:
        return _against_witness(backend, kernel, kernel.witness)
    replicates = int(np.clip(4e6 // kernel.n**2, 50, 500))
    found, expected = (
        each.count(kernel, _SEED, _FIRST, _FIRST + replicates) for each in (backend, NumpyBackend())
    )
    end, summed = kernel.outputs * kernel.cells.size, kernel.cells.summed
    if summed:
        sums, wanted = (each[end:].reshape(summed, -1).sum(axis=1) for each in (found, expected))
        if not np.allclose(sums, wanted, rtol=1e-3):
            return "its sums of control variates are not NumPy's"
    histograms = (each[:end].reshape(kernel.outputs, -1) for each in (found, expected))
    for pair in zip(*histograms, strict=True):
        cells = np.flatnonzero((pair[0] != 0) | (pair[1] != 0))  # a few hundred, of a million
        ours, theirs = (each[cells] for each in pair)
        if ours.sum() != replicates or ours.min() < 0:
            return f"it counted {ours.sum():,} replicates of {replicates}"
        moved = np.abs(ours - theirs).sum() // 2
        places = [
            np.sort(kernel.cells.coordinates(np.repeat(cells, each))) for each in (ours, theirs)
        ]
        far = np.abs(places[0] - places[1]) > 1
        if moved > 0.4 * replicates or far.any(axis=0).sum() > 2 + 0.02 * replicates:
            return f"{moved} replicates of {replicates} fell in other cells than NumPy's"
    return None


def _against_witness(backend: Backend, kernel: Kernel, witness: Witness) -> str | None:
    """A compiled kernel's values, and then its counts of those values."""
    replicates = witness.values.shape[1]
    span = witness.seed, 0, replicates
    found, allowed = backend.values(kernel, *span), 2 + 0.02 * replicates
    is_near = np.abs(found - witness.values) <= witness.tolerance[:, None]
    if (wrong := (~is_near & ~np.isnan(witness.values)).sum(axis=1).max()) > allowed:
        return f"{wrong} values of {replicates} differ from the function's"
    if not (reducers := cast(Reducers, kernel.reducers)) or kernel.trusted is None:
        return None
    ours = read(reducers, kernel.doubts_in(backend.count(kernel, *span)).words)
    for k, (values, is_trusted) in enumerate(zip(found, kernel.trusts(found), strict=True)):
        for theirs in folded(reducers, k, values[is_trusted].astype(float)):
            gaps = next(ours) + Counts(theirs.cells, -theirs.counts)
            if np.abs(gaps.counts).sum() > 2 + 0.02 * np.abs(theirs.counts).sum():
                return f"its counts of {replicates} replicates are not those of its own values"
    return None


def check_once(backend: Backend, kernel: Kernel) -> None:
    """A GPU compiles its own code, which no test has run: check each kernel before trusting it."""
    if backend.on_device:
        check = _check_of(backend, kernel)
        with check.lock:
            check.run(backend, kernel)


def check_ahead(backend: Backend, kernel: Kernel) -> None:
    """As `check_once`, but only for the first kernel of each text, to get on with compiling."""
    check = _check_of(backend, kernel)
    # Under a text is kept the check of the first kernel that had it.
    if _checks[backend].setdefault(source(kernel), check) is not check:
        return
    if check.lock.acquire(blocking=False):
        try:
            check.run(backend, kernel)
        finally:
            check.lock.release()


def _check_of(backend: Backend, kernel: Kernel) -> _Check:
    return _checks.setdefault(backend, {}).setdefault(kernel.digest, _Check())

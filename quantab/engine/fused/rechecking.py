"""Counts a compiled kernel's values, and gives the doubtful ones to the function itself.

A replicate that the kernel gives no value, or one beyond the range that is trusted, is worked out
again in float64. So the ends of a table never rest on float32.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gpu_sim.kernel import BackendError, Kernel, Tally
from quantab.compiler.laws.law import Law
from quantab.engine.agreement import check_ahead, check_once
from quantab.engine.backends import Backend
from quantab.engine.fused.evidence import Bins
from quantab.engine.fused.trusted_range import TrustedRange
from quantab.engine.jobs import spans
from quantab.quantiles.counts import NOTHING, Counts, infinities
from quantab.quantiles.pilot_cells import LARGEST_COUNTED, RangeCells

_VALUES_AT_ONCE = 2**20
_MOST_LISTED = 2**21  # so a list of doubtful replicates takes up to 32 MB


@dataclass(frozen=True)
class Fused:
    """A kernel, and the function that has the last word."""

    kernel: Kernel  # whose anchors end with the least and greatest value of its pilot
    function: Callable[[np.ndarray], np.ndarray]  # gives a row for each output
    law: Law

    def again(
        self, seed: int, numbers: np.ndarray, outputs: np.ndarray, found: np.ndarray
    ) -> np.ndarray:
        """The function cannot say that it did not converge, so there the kernel's NaN stands."""
        values, asked = np.full(len(numbers), np.nan), ~(np.isnan(found) & self.kernel.iterates)
        if asked.any():
            distinct, which = np.unique(numbers[asked], return_inverse=True)
            batches = np.array_split(distinct, -(-len(distinct) * self.kernel.n // _VALUES_AT_ONCE))
            exact = np.hstack([self.exact(seed, each) for each in batches])
            values[asked] = exact[outputs[asked], which]
        return values

    def exact(self, seed: int, numbers: np.ndarray) -> np.ndarray:
        return self.function(self.law.draw(seed, numbers, self.kernel.n))


@dataclass(frozen=True)
class Rechecking:
    """A counter, for one stage of a run."""

    fused: Fused
    bins: Sequence[Any]
    trusted: TrustedRange

    @staticmethod
    def of(fused: Fused, bins: Sequence[Bins]) -> "Rechecking":
        """For the first stage."""
        ends = fused.kernel.inputs[-1][:, -2:]
        if noise := [each.noise for each in bins if isinstance(each, RangeCells)]:
            return _Tallied(fused, bins, TrustedRange.of_pilot(ends, noise))
        kernel = replace(fused.kernel, anchors=np.hstack([[each.anchors for each in bins], ends]))
        trusted = TrustedRange.of_pilot(ends, [0] * len(bins))
        return _Counted(replace(fused, kernel=kernel), bins, trusted)

    def prepare(self, backend: Backend) -> None:
        check_ahead(backend, self.fused.kernel)

    def after(self, counts: Counts, done: int) -> Self:
        return replace(self, trusted=self.trusted.after(counts, done))

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        check_once(backend, self.fused.kernel)
        parts = spans(start, stop, self._replicates_at_once(backend))
        return sum((self._count(backend, seed, *each) for each in parts), NOTHING)

    @cached_property
    def _kernel(self) -> Kernel:
        anchors = np.hstack([self.fused.kernel.inputs[-1][:, :-2], self.trusted.ends])
        return replace(self.fused.kernel, anchors=anchors)

    def _replicates_at_once(self, backend: Backend) -> int:
        raise NotImplementedError

    def _count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        raise NotImplementedError


class _Counted(Rechecking):
    """Only counts leave the kernel, and a list of the doubtful replicates."""

    def _replicates_at_once(self, backend: Backend) -> int:
        return int(_MOST_LISTED / self._kernel.most_doubts)

    def _count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        counted = backend.count(self._kernel, seed, start, stop)
        histograms, length, numbers, outputs, found = self._kernel.doubts_in(counted)
        if length > len(numbers):
            raise BackendError(
                f"{backend} doubts {length:,} of {stop - start:,} replicates, far more than in "
                "the trial run: run quantab doctor"
            )
        values = self.fused.again(seed, numbers, outputs, found)
        further = self.trusted.notes(outputs, found, values)
        for k, cells in enumerate(self.bins):
            own = values[outputs == k]
            inside = np.clip(own[~np.isinf(own)], -LARGEST_COUNTED, LARGEST_COUNTED)
            np.add.at(histograms, k * cells.size + cells.of(inside), 1)
            further += infinities(own, k)
        return Counts.from_dense(histograms) + further


class _Tallied(Rechecking):
    """The values themselves are counted, so that atoms are kept as they are."""

    def _replicates_at_once(self, backend: Backend) -> int:
        return _VALUES_AT_ONCE * (16 if backend.on_device else 1)

    def _count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        counts, first = NOTHING, 0
        for k, tally in enumerate(self._tallies(backend, seed, start, stop)):
            cells, values, (least, most) = (
                self.bins[k],
                tally.others.astype(float),
                self.trusted.ends[k],
            )
            doubtful = np.flatnonzero(~((least <= values) & (values <= most)))
            found, outputs = values[doubtful], np.full(len(doubtful), k)
            values[doubtful] = self.fused.again(
                seed, start + tally.places[doubtful], outputs, found
            )
            notes = self.trusted.notes(outputs, found, values[doubtful])
            counts += cells.tally(tally.counted.astype(float), first, tally.times)
            counts += cells.tally(values, first) + infinities(values, k) + notes
            first += cells.size
        return counts

    def _tallies(self, backend: Any, seed: int, start: int, stop: int) -> list[Tally]:
        """A GPU counts equal values itself. Those of the CPU are left to be sorted."""
        if backend.on_device:
            return list(backend.tally(self._kernel, seed, start, stop))
        none, places = np.zeros(0, int), np.arange(stop - start)
        rows = backend.values(self._kernel, seed, start, stop)
        return [Tally(none, none, values, places) for values in rows]

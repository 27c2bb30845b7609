"""Folds a compiled kernel's values, and gives the doubtful ones to the function itself.

A replicate that the kernel gives no value, or one beyond the range that is trusted, is worked out
again in float64. So the ends of a table never rest on float32.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpu_sim.kernel import BackendError, Kernel
from quantab.compiler.draws.streams import Replicates
from quantab.compiler.samples import Drawn
from quantab.engine.agreement import check_ahead, check_once
from quantab.engine.backends import Backend
from quantab.engine.fused.trusted_range import TrustedRange
from quantab.engine.jobs import Evaluator, spans
from quantab.engine.reducers.base import Reducers, folded, read
from quantab.model.model import Model
from quantab.model.randomness import drawing_from
from quantab.quantiles.counts import Counts

_VALUES_AT_ONCE = 2**20
_MOST_LISTED = 2**21  # so a list of doubtful replicates takes up to 32 MB


@dataclass(frozen=True)
class Exact:
    """A model's functions in float64, on the samples that its kernel draws."""

    model: Model
    drawn: Drawn

    def __call__(self, seed: int, numbers: np.ndarray, **how: Any) -> np.ndarray:
        """In a row for each output. The options are those of `Replicates`."""
        if not len(numbers):
            return np.zeros((len(self.model.outputs), 0))
        return np.hstack(
            [self._of(Replicates(seed, numbers[at], **how)) for at in self._batches(numbers)]
        )

    def at(self, seed: int, numbers: np.ndarray, outputs: np.ndarray) -> np.ndarray:
        """One output of each of those replicates, which may repeat."""
        distinct, which = np.unique(numbers, return_inverse=True)
        found = np.empty(len(numbers))
        for batch in self._batches(distinct):
            here = (batch.start <= which) & (which < batch.stop)
            values = self._of(Replicates(seed, distinct[batch]))
            found[here] = values[outputs[here], which[here] - batch.start]
        return found

    def _batches(self, numbers: np.ndarray) -> list[slice]:
        step = max(_VALUES_AT_ONCE // max(self.drawn.size, len(self.model.outputs)), 2)
        return [slice(first, first + step) for first in range(0, len(numbers), step)]

    def _of(self, replicates: Replicates) -> np.ndarray:
        with np.errstate(all="ignore"), drawing_from(replicates):
            return self.model.evaluate(*self.drawn.samples(replicates))


@dataclass(frozen=True)
class Fused(Evaluator):
    """For one stage of a run. Only counters leave its kernel, and a list of doubtful replicates."""

    kernel: Kernel  # which trusts the range of its pilot
    function: Exact
    trusted: TrustedRange

    def prepare(self, backend: Backend, reducers: Reducers) -> None:
        check_ahead(backend, self._folding(reducers))

    def after(self, counts: Counts, done: int) -> Self:
        return replace(self, trusted=self.trusted.after(counts, done))

    def count(self, backend: Backend, reducers: Reducers, seed: int, span: range) -> Counts:
        check_once(backend, kernel := self._folding(reducers))
        kernel = replace(kernel, trusted=self.trusted.ends)
        at_once = int(_MOST_LISTED / kernel.most_doubts) if kernel.reducers else _VALUES_AT_ONCE
        parts = (self._count(backend, kernel, reducers, seed, *at) for at in spans(span, at_once))
        return Counts.joined(parts)

    def exact(self, backend: Backend, seed: int, numbers: np.ndarray) -> np.ndarray:
        return self.function(seed, numbers)

    def _folding(self, reducers: Reducers) -> Kernel:
        has_twins = all(each.struct for own in reducers for each in own)
        return replace(self.kernel, reducers=reducers) if has_twins else self.kernel

    def _count(
        self, backend: Backend, kernel: Kernel, reducers: Reducers, seed: int, start: int, stop: int
    ) -> Counts:
        if kernel.reducers:
            counted = backend.count(kernel, seed, start, stop)
            words, length, numbers, outputs, found = kernel.doubts_in(counted)
            if length > len(numbers):
                raise BackendError(
                    f"{backend} doubts {length:,} of {stop - start:,} replicates, far more than in "
                    "the trial run: run quantab doctor"
                )
            parts = list(read(reducers, words))
        else:
            rows = backend.values(kernel, seed, start, stop).astype(float)
            is_trusted = kernel.trusts(rows)
            outputs, places = np.nonzero(~is_trusted)
            numbers, found = start + places, rows[~is_trusted]
            parts = [
                c for k, row in enumerate(rows) for c in folded(reducers, k, row[is_trusted[k]])
            ]
        if len(numbers):
            values = self.again(seed, numbers, outputs, found)
            parts += (
                c for k in set(outputs.tolist()) for c in folded(reducers, k, values[outputs == k])
            )
            parts.append(self.trusted.notes(outputs, found, values))
        return Counts.joined(parts)

    def again(
        self, seed: int, numbers: np.ndarray, outputs: np.ndarray, found: np.ndarray
    ) -> np.ndarray:
        """The function cannot say that it did not converge, so there the kernel's NaN stands."""
        values, asked = np.full(len(numbers), np.nan), ~(np.isnan(found) & self.kernel.iterates)
        values[asked] = self.function.at(seed, numbers[asked], outputs[asked])
        return values

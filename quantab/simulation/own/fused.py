"""The simulation of a user's statistic in a kernel that was compiled from it.

A replicate that the kernel gives no value, or one beyond all of the pilot's, is worked out again by
the function itself. So the ends of a table never rest on float32.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256

import numpy as np

from cpu_fallback.backend import NumpyBackend
from gpu_sim.cells import SignedCells
from gpu_sim.kernel import REVISION, Kernel
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Law
from quantab.compiler.tracing.loops import MOST_TURNS
from quantab.quantiles.counts import Counts
from quantab.quantiles.pilot_cells import RangeCells, signed_cells
from quantab.simulation.backends import Backend
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Counter, Job, OnHost, Recipe
from quantab.simulation.own import trust
from quantab.simulation.own.calling import WHY_NO_VALUE, finite_of_pilot
from quantab.simulation.own.outputs import outputs
from quantab.simulation.own.statistic import UserStatistic

_REVISION = 2  # of the compiler's arithmetic, its laws' streams and the cells
_VALUES_AT_ONCE = 2**20
NOT_CONVERGED = f"a loop that did not converge within its limit, or within {MOST_TURNS} turns"


@dataclass(frozen=True)
class _Fused:
    """A kernel, and the function that has the last word."""

    kernel: Kernel  # whose anchors end with the least and greatest value that is trusted
    function: Callable[[np.ndarray], np.ndarray]  # gives a row for each output
    law: Law

    def values(self, backend: Backend, seed: int, start: int, stop: int) -> np.ndarray:
        assert self.kernel.anchors is not None
        found = backend.values(self.kernel, seed, start, stop).astype(float)
        least, most = self.kernel.anchors[:, -2:].T[..., None]
        doubtful = output, number = np.nonzero(~((least <= found) & (found <= most)))
        found[doubtful] = self.again(seed, start + number, output, np.isnan(found[doubtful]))
        return found

    def again(
        self, seed: int, numbers: np.ndarray, output: np.ndarray, was_nan: np.ndarray
    ) -> np.ndarray:
        """The function cannot say that it did not converge, so there the kernel's NaN stands."""
        values, asked = np.full(len(numbers), np.nan), ~(was_nan & self.kernel.iterates)
        if asked.any():
            distinct, which = np.unique(numbers[asked], return_inverse=True)
            values[asked] = self._exact(seed, distinct)[output[asked], which]
        return values

    def _exact(self, seed: int, numbers: np.ndarray) -> np.ndarray:
        """Values that tie in float32 can leave a replicate with none, and then get more digits."""
        samples = self.law.draw(seed, numbers, self.kernel.n)
        exact = self.function(samples)
        lost = np.flatnonzero(~np.isfinite(exact).all(axis=0))
        if len(lost) and self.law.struct != "AnyDiscrete":
            rngs = (np.random.default_rng([seed, number]) for number in numbers[lost])
            digits = [rng.uniform(-(2.0**-24), 2.0**-24, self.kernel.n) for rng in rngs]
            exact[:, lost] = self.function(samples[lost] * np.add(1, digits))
        return exact


@dataclass(frozen=True)
class _Counted:
    """Only counts leave the kernel, and the numbers of the doubtful replicates."""

    fused: _Fused
    cells: Sequence[SignedCells]

    def prepare(self, backend: Backend) -> None:
        backend.prepare(self.fused.kernel)

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        found = backend.count(self.fused.kernel, seed, start, stop)
        histograms, (doubts, *_), listed = np.split(
            found, [-SignedCells.listed, 1 - SignedCells.listed]
        )
        if doubts > len(listed):
            middle = (start + stop) // 2
            return self.count(backend, seed, start, middle) + self.count(
                backend, seed, middle, stop
            )
        entries, was_nan = np.divmod(listed[:doubts], 2)
        numbers, output = np.divmod(entries, len(self.cells))
        values = self.fused.again(seed, numbers, output, was_nan == 1)
        for k, cells in enumerate(self.cells):
            np.add.at(histograms, k * cells.size + cells.of(values[output == k]), 1)
        return Counts.from_dense(histograms)


def fused_job(
    backend: Backend, statistic: UserStatistic, law: Law, recipe: Recipe, goal: Goal
) -> Job:
    """Raises Unfusable unless the kernel agrees with the function."""
    sizes = list(recipe.setting.values())
    kernel = compiled_kernel([statistic.function], sizes, law)
    function = partial(statistic.evaluate, NumpyBackend(), sizes)
    (found,) = backend.values(kernel, recipe.seed, 0, trust.PILOT)
    numbers = np.append(np.arange(trust.CHECKED), trust.extremes_of(found))
    samples = law.draw(recipe.seed, numbers, kernel.n)
    exact = function(samples)
    pilot = finite_of_pilot(recipe.name, exact[: trust.CHECKED], kernel.n)
    trust.check_losses(kernel, found)
    trust.Comparison(kernel, function, samples, found[numbers], exact, trust.CHECKED).check(goal)

    atoms, signed = _cells_of_atoms(pilot), signed_cells(pilot, (0, 1, -1, *law.support))
    finite = found[np.isfinite(found)]
    anchors = np.array([[*signed.anchors, finite.min(), finite.max()]], np.float32)
    fused = _Fused(replace(kernel, anchors=anchors), partial(_as_rows, function), law)
    counter: Counter = (
        OnHost(fused.values, [atoms], _VALUES_AT_ONCE) if atoms else _Counted(fused, [signed])
    )
    return Job(
        recipe,
        kernel.n,
        counter,
        outputs({recipe.name: atoms or signed}),
        why_no_value=f"{NOT_CONVERGED}; or " * kernel.iterates + WHY_NO_VALUE,
        revision=_revision(kernel, (atoms or signed).anchors),
        flavour="fused",
        labels={"fused": True},
    )


def _as_rows(function: Callable[[np.ndarray], np.ndarray], samples: np.ndarray) -> np.ndarray:
    return function(samples)[None]


def _cells_of_atoms(pilot: np.ndarray) -> RangeCells | None:
    """None if the statistic seems continuous."""
    size, ordered = np.quantile(np.abs(pilot), 0.99) or 1.0, np.sort(pilot)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-12 * size)
    known, times = ordered[starts], np.diff(starts, append=len(pilot))
    # Samples are float32 numbers, so a continuous statistic too may repeat a value by chance.
    if len(pilot) - len(known) <= 10 and times.max() <= 2:
        return None
    repeated = known[times > 1]
    anchors = np.union1d(RangeCells.around(np.repeat(known, times)).anchors, repeated)
    noise = min(trust.ATOM_NOISE * size, 0.05 * np.diff(repeated).min(initial=np.inf))
    return RangeCells(anchors, known, noise)


def _revision(kernel: Kernel, anchors: np.ndarray) -> str:
    """The kernel itself says what is counted, whatever the function reads or remembers."""
    arrays = *kernel.inputs[:3], anchors
    digest = sha256(b"".join([kernel.source.encode(), *(each.tobytes() for each in arrays)]))
    return f"fused {_REVISION} kernels {REVISION} {digest.hexdigest()[:16]}"

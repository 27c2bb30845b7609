"""The simulation of a user's statistic in a kernel that was compiled from it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from hashlib import sha256

import numpy as np
import pandas as pd

from cpu_fallback.backend import NumpyBackend
from gpu_sim.cells import SignedCells
from gpu_sim.kernel import REVISION, CompiledKernel
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Law
from quantab.quantiles.atoms import rows_with_atoms
from quantab.quantiles.counts import Counts
from quantab.quantiles.pilot_cells import RangeCells, signed_cells
from quantab.quantiles.plain import Histogram
from quantab.simulation.backends import Backend
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Recipe, report_failures
from quantab.simulation.own.statistic import UserStatistic, spans
from quantab.simulation.own.trust import ATOM_NOISE, PILOT, checked_values

_REVISION = 1  # of the compiler's arithmetic, its laws' streams and the cells
_VALUES_AT_ONCE = 2**20
_NOT_FINITE = "NaN or infinity, in float32"


@dataclass(frozen=True, eq=False)
class _FusedJob:
    recipe: Recipe
    kernel: CompiledKernel
    revision: str
    former_revisions, flavour = (), "fused"

    @property
    def n(self) -> int:
        return self.kernel.n

    @property
    def cost(self) -> int:
        return self.n

    def prepare(self, backend: Backend) -> None:
        """The check against the function has built the kernel already."""


@dataclass(frozen=True, eq=False)
class ContinuousJob(_FusedJob):
    """Only counts leave the kernel."""

    cells: SignedCells

    def count(self, backend: Backend, start: int, stop: int) -> Counts:
        seed = self.recipe.seed
        return Counts.from_dense(backend.histogram(self.kernel, self.cells, seed, start, stop))

    def rows(self, counts: Counts) -> dict[str, pd.DataFrame]:
        valid = counts.between(0, self.cells.size - 1)
        failed = counts.total - valid.total
        report_failures(str(self.recipe), failed, valid.total, _NOT_FINITE)
        rows = Histogram(*self.cells.bounds(valid.cells), valid.counts, failed).rows(folded=False)
        rounding = 2.0**-24 * rows["quantile"]
        return {self.recipe.name: rows.assign(std_error=np.hypot(rows["std_error"], rounding))}


@dataclass(frozen=True, eq=False)
class AtomsJob(_FusedJob):
    """For a statistic with atoms. Its values leave the kernel, so that each is kept as it is."""

    cells: RangeCells
    known: np.ndarray  # the pilot's distinct values, in float64
    noise: float

    def count(self, backend: Backend, start: int, stop: int) -> Counts:
        return self.cells.tally(self._batches(backend, start, stop))

    def rows(self, counts: Counts) -> dict[str, pd.DataFrame]:
        assert counts.ranges is not None
        valid = np.isfinite(counts.ranges[0])
        (low, high), failed = counts.ranges[:, valid], int(counts.counts[~valid].sum())
        report_failures(str(self.recipe), failed, counts.total - failed, _NOT_FINITE)
        histogram = Histogram(low, high, counts.counts[valid], failed)
        return {self.recipe.name: rows_with_atoms(histogram, self.noise, self.known)}

    def _batches(
        self, backend: Backend, start: int, stop: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for span in spans(start, stop, _VALUES_AT_ONCE):
            (values,) = backend.values(self.kernel, self.recipe.seed, *span)
            found, times = np.unique(
                np.where(np.isfinite(values), values, np.inf), return_counts=True
            )
            halfway = (self.known[1:] + self.known[:-1]) / 2
            nearest = self.known[np.searchsorted(halfway, found)]
            yield np.where(np.abs(nearest - found) <= self.noise, nearest, found), times


def fused_job(
    backend: Backend, statistic: UserStatistic, law: Law, recipe: Recipe, goal: Goal
) -> ContinuousJob | AtomsJob:
    """Raises Unfusable unless the kernel agrees with the function."""
    sizes = list(recipe.setting.values())
    kernel = compiled_kernel([statistic.function], sizes, law)
    (found,) = backend.values(kernel, recipe.seed, 0, PILOT)
    function = partial(statistic.evaluate, NumpyBackend(), sizes)
    pilot = checked_values(found, function, law, kernel.n, recipe.seed, goal)
    size = np.quantile(np.abs(pilot), 0.99) or 1.0
    ordered = np.sort(pilot)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-12 * size)
    # Samples are float32 numbers, so a continuous statistic too may repeat a value by chance.
    if len(pilot) - len(starts) > 10 or np.diff(starts, append=len(pilot)).max() > 2:
        known, times = ordered[starts], np.diff(starts, append=len(pilot))
        repeated = known[times > 1]
        ranges = RangeCells(
            np.union1d(RangeCells.around(np.repeat(known, times)).anchors, repeated)
        )
        noise = min(ATOM_NOISE * size, 0.05 * np.diff(repeated).min(initial=np.inf))
        return AtomsJob(recipe, kernel, _revision(kernel, ranges.anchors), ranges, known, noise)
    cells = signed_cells(pilot, (0, 1, -1, *law.support))
    return ContinuousJob(recipe, kernel, _revision(kernel, cells.anchors), cells)


def _revision(kernel: CompiledKernel, anchors: np.ndarray) -> str:
    """The kernel itself says what is counted, whatever the function reads or remembers."""
    arrays = kernel.law, kernel.sizes, kernel.constants, anchors
    digest = sha256(b"".join([kernel.source.encode(), *(each.tobytes() for each in arrays)]))
    return f"fused {_REVISION} kernels {REVISION} {digest.hexdigest()[:16]}"

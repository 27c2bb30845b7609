"""The simulation of a user's statistic in a kernel that was compiled from it."""

from dataclasses import replace
from functools import partial
from hashlib import sha256

import numpy as np

from cpu_fallback.backend import NumpyBackend
from gpu_sim.cells import SignedCells
from gpu_sim.kernel import REVISION, Kernel
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Law
from quantab.quantiles.pilot_cells import RangeCells, signed_cells
from quantab.simulation.backends import Backend
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Counter, InKernel, Job, OnHost, Recipe
from quantab.simulation.own.outputs import outputs
from quantab.simulation.own.statistic import UserStatistic
from quantab.simulation.own.trust import ATOM_NOISE, PILOT, checked_values

_REVISION = 1  # of the compiler's arithmetic, its laws' streams and the cells
_VALUES_AT_ONCE = 2**20


def fused_job(
    backend: Backend, statistic: UserStatistic, law: Law, recipe: Recipe, goal: Goal
) -> Job:
    """Raises Unfusable unless the kernel agrees with the function."""
    sizes = list(recipe.setting.values())
    kernel = compiled_kernel([statistic.function], sizes, law)
    (found,) = backend.values(kernel, recipe.seed, 0, PILOT)
    function = partial(statistic.evaluate, NumpyBackend(), sizes)
    pilot = checked_values(found, function, law, kernel.n, recipe.seed, goal)
    cells: RangeCells | SignedCells
    counter: Counter
    if cells_of_atoms := _cells_of_atoms(pilot):
        cells = cells_of_atoms
        counter = OnHost(partial(_values, kernel), [cells], _VALUES_AT_ONCE)
    else:
        cells = signed_cells(pilot, (0, 1, -1, *law.support))
        counter = InKernel(partial(replace, kernel, anchors=cells.anchors[None]))
    return Job(
        recipe,
        kernel.n,
        counter,
        outputs({recipe.name: cells}),
        why_no_value="NaN or infinity, in float32",
        revision=_revision(kernel, cells.anchors),
        flavour="fused",
    )


def _values(kernel: Kernel, backend: Backend, seed: int, start: int, stop: int) -> np.ndarray:
    return backend.values(kernel, seed, start, stop)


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
    noise = min(ATOM_NOISE * size, 0.05 * np.diff(repeated).min(initial=np.inf))
    return RangeCells(anchors, known, noise)


def _revision(kernel: Kernel, anchors: np.ndarray) -> str:
    """The kernel itself says what is counted, whatever the function reads or remembers."""
    arrays = *kernel.inputs[:3], anchors
    digest = sha256(b"".join([kernel.source.encode(), *(each.tobytes() for each in arrays)]))
    return f"fused {_REVISION} kernels {REVISION} {digest.hexdigest()[:16]}"

"""Makes the job of a user's statistic whose kernel, compiled from it, passes a pilot run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpu_sim.kernel import REVISION, BackendError, Kernel
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws.law import Law
from quantab.compiler.source.watch import Watch
from quantab.compiler.tracing.loops import MOST_TURNS
from quantab.engine.backends import Backend, cpu_backends
from quantab.engine.fused import trust
from quantab.engine.fused.evidence import (
    Bins,
    bins_as_json,
    bins_from_json,
    evidence_of,
    is_of_same_function,
)
from quantab.engine.fused.rechecking import Fused, Rechecking
from quantab.engine.fused.trusted_range import STAGE_ENDS
from quantab.engine.goal import Goal
from quantab.engine.jobs import Job, Recipe
from quantab.model.calling import WHY_NO_VALUE, finite_of_pilot
from quantab.model.drawn import Drawn, in_a_kernel
from quantab.model.instance import Instance
from quantab.quantiles.pilot_cells import ATOM_NOISE, RangeCells, signed_cells
from quantab.statistics.statistic import describe
from quantab.tabulate.rows import outputs

# Raise the first number if a law draws other samples, or a value goes to another bin.
STREAMS = f"fused 3 kernels {REVISION} "
_FEW_DOUBTS, _MOST_DOUBTS_TRIED = 2, 256  # among the pilot's replicates
NOT_CONVERGED = f"a loop that did not converge within its limit: raise that, up to {MOST_TURNS}"


def fused_job(backend: Backend, instance: Instance, recipe: Recipe, goal: Goal) -> Job:
    """Raises Unfusable unless the kernel agrees with the function."""
    drawn = in_a_kernel(instance.samples)
    try:
        return _checked_job(backend, drawn, instance, recipe, goal)
    except Unfusable as why:
        if not backend.on_device:
            raise
        try:  # whether the card is at fault, or the function
            _checked_job(cpu_backends(1)[0], drawn, instance, recipe, goal)
        except BackendError:
            raise why from None
        raise BackendError(
            f"{backend} gets {recipe} wrong, and the CPU does not: run quantab doctor, and see "
            "whether the function needs numbers below 1e-38"
        ) from why


def _piloted(
    backend: Backend, drawn: Drawn, instance: Instance, seed: int
) -> tuple[Kernel, np.ndarray]:
    """A kernel, and its first values.

    It doubts any infinity or NaN that the function absorbs, unless the function makes those itself.
    """

    def attempt(watch: Watch) -> tuple[Kernel, np.ndarray]:
        kernel = compiled_kernel([instance.function], drawn.parts, drawn.law, watch)
        return kernel, backend.values(kernel, seed, 0, trust.PILOT)

    strict, found = attempt(Watch.ABSORBED)
    doubted = np.flatnonzero(np.isinf(found).any(axis=0))[:_MOST_DOUBTS_TRIED]
    if len(doubted) > _FEW_DOUBTS:
        exact = _of_rows(instance, drawn, drawn.rows(seed, doubted))
        if np.isfinite(exact).all(axis=0).any():
            lenient, others = attempt(Watch.OVERFLOWED)
            if trust.were_needless(others[:, doubted], exact):
                return lenient, others
    return strict, found


def _checked_job(
    backend: Backend, drawn: Drawn, instance: Instance, recipe: Recipe, goal: Goal
) -> Job:
    function = partial(_of_rows, instance, drawn)
    kernel, found = _piloted(backend, drawn, instance, recipe.seed)
    extremes = list(map(trust.extremes_of, found))
    numbers = np.concatenate([np.arange(trust.CHECKED), *extremes])
    samples = drawn.rows(recipe.seed, numbers)
    exact = function(samples)
    pilots = {
        name: finite_of_pilot(describe(name, recipe.setting), values[: trust.CHECKED])
        for name, values in zip(instance.tables, exact, strict=True)
    }
    trusted, exact_at = [], partial(Fused(kernel, function, drawn.law).exact, recipe.seed)
    for row, end in enumerate(trust.CHECKED + np.cumsum(list(map(len, extremes)))):
        trust.check_losses(kernel, found[row])
        own = np.r_[: trust.CHECKED, end - len(extremes[row]) : end]
        compared = samples[own], found[row, numbers[own]], exact[row, own]
        trust.Comparison(kernel, partial(_row, function, row), *compared, trust.CHECKED).check(goal)
        trust.check_steps(found[row], partial(_row, exact_at, row), goal)
        trusted.append(trust.first_range(*compared[1:]))

    bins = bins_for(list(pilots.values()), drawn.law)
    anchors = np.hstack([np.zeros((len(bins), 3)), trusted], dtype=np.float32)
    witness = trust.witness(recipe.seed, 0, found, exact)
    checked = replace(
        kernel,
        anchors=anchors,
        witness=witness,
        most_doubts=trust.most_doubts(found, anchors[:, -2:]),
    )
    return Job(
        recipe,
        kernel.n,
        Rechecking.of(Fused(checked, function, drawn.law), bins),
        outputs(dict(zip(pilots, bins, strict=True))),
        why_no_value=f"{NOT_CONVERGED}; or " * kernel.iterates + WHY_NO_VALUE,
        revision=STREAMS + instance.fingerprints[0],
        evidence={**evidence_of(kernel, numbers, exact), "bins": bins_as_json(bins)},
        flavour="fused",
        labels={"fused": True},
        stage_ends=STAGE_ENDS,
    )


def continuing(job: Job, stored: Mapping[str, Any]) -> Job:
    """The job in a checkpoint's own bins, if that identity is of the same function and streams."""
    assert isinstance(job.counter, Rechecking)
    fused, has_fingerprint = job.counter.fused, stored["revision"] == job.revision
    exact_at = partial(fused.exact, job.recipe.seed) if has_fingerprint else None
    if not stored["revision"].startswith(STREAMS):
        return job
    if not is_of_same_function(job.evidence, stored["evidence"], exact_at):
        return job
    return replace(in_bins(job, bins_from_json(stored["evidence"]["bins"])), recognised=stored)


def bins_for(pilots: list[np.ndarray], law: Law) -> list[Bins]:
    """Given each output's first finite values. If any has atoms, all are counted as they are."""
    atoms = list(map(_cells_of_atoms, pilots))
    if any(atoms):
        return [own or RangeCells.around(each) for own, each in zip(atoms, pilots, strict=True)]
    return [signed_cells(each, (0, 1, -1, *law.support)) for each in pilots]


def in_bins(job: Job, bins: list[Bins]) -> Job:
    assert isinstance(job.counter, Rechecking)
    return replace(
        job,
        counter=Rechecking.of(job.counter.fused, bins),
        outputs=outputs({each.name: own for each, own in zip(job.outputs, bins, strict=True)}),
        evidence={**job.evidence, "bins": bins_as_json(bins)},
    )


def _of_rows(instance: Instance, drawn: Drawn, rows: np.ndarray) -> np.ndarray:
    return instance.evaluate(None, *drawn.parted(rows))


def _row(function: Callable[[np.ndarray], np.ndarray], row: int, rows: np.ndarray) -> np.ndarray:
    return function(rows)[row]


def _cells_of_atoms(pilot: np.ndarray) -> RangeCells | None:
    """None if the statistic seems continuous."""
    size, ordered = np.quantile(np.abs(pilot), 0.99) or 1.0, np.sort(pilot)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > 1e-12 * size)
    known, times = ordered[starts], np.diff(starts, append=len(pilot))
    # Samples are float32 numbers, so a continuous statistic too may repeat a value by chance.
    if len(pilot) - len(known) <= 10 and times.max() <= 2:
        return None
    if trust.crowds_to_a_point(pilot):
        return None
    repeated = known[times > 1]
    anchors = np.union1d(RangeCells.around(np.repeat(known, times)).anchors, repeated)
    noise = min(ATOM_NOISE * size, 0.05 * np.diff(repeated).min(initial=np.inf))
    return RangeCells(anchors, known, noise)

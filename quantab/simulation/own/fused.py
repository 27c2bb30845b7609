"""Makes the job of a user's statistic whose kernel, compiled from it, passes a pilot run."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpu_sim.kernel import REVISION, BackendError, Kernel
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.tracing.loops import MOST_TURNS
from quantab.quantiles.pilot_cells import RangeCells, signed_cells
from quantab.simulation.backends import Backend, cpu_backends
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Job, Recipe
from quantab.simulation.own import trust
from quantab.simulation.own.calling import WHY_NO_VALUE, finite_of_pilot
from quantab.simulation.own.drawn import Drawn, in_a_kernel
from quantab.simulation.own.evidence import (
    Bins,
    bins_as_json,
    bins_from_json,
    evidence_of,
    is_of_same_function,
)
from quantab.simulation.own.instance import Instance
from quantab.simulation.own.outputs import outputs
from quantab.simulation.own.rechecking import Fused, Rechecking
from quantab.simulation.own.trusted_range import STAGE_ENDS
from quantab.statistics.statistic import describe

# Raise the first number if a law draws other samples, or a value goes to another bin.
STREAMS = f"fused 3 kernels {REVISION} "
NOT_CONVERGED = f"a loop that did not converge within its limit: raise that, up to {MOST_TURNS}"


def fused_job(backend: Backend, instance: Instance, recipe: Recipe, goal: Goal) -> Job:
    """Raises Unfusable unless the kernel agrees with the function."""
    drawn = in_a_kernel(instance.samples)
    kernel = compiled_kernel([instance.function], drawn.parts, drawn.law)
    try:
        return _checked_job(backend, kernel, drawn, instance, recipe, goal)
    except Unfusable as why:
        if not backend.on_device:
            raise
        try:  # whether the card is at fault, or the function
            _checked_job(cpu_backends(1)[0], kernel, drawn, instance, recipe, goal)
        except BackendError:
            raise why from None
        raise BackendError(
            f"{backend} gets {recipe} wrong, and the CPU does not: run quantab doctor, and see "
            "whether the function needs numbers below 1e-38"
        ) from why


def _checked_job(
    backend: Backend, kernel: Kernel, drawn: Drawn, instance: Instance, recipe: Recipe, goal: Goal
) -> Job:
    function = partial(_of_rows, instance, drawn)
    found = backend.values(kernel, recipe.seed, 0, trust.PILOT)
    extremes = list(map(trust.extremes_of, found))
    numbers = np.concatenate([np.arange(trust.CHECKED), *extremes])
    samples = drawn.rows(recipe.seed, numbers)
    exact = function(samples)
    pilots = {
        name: finite_of_pilot(describe(name, recipe.setting), values[: trust.CHECKED])
        for name, values in zip(instance.tables, exact, strict=True)
    }
    for row, end in enumerate(trust.CHECKED + np.cumsum(list(map(len, extremes)))):
        trust.check_losses(kernel, found[row])
        own = np.r_[: trust.CHECKED, end - len(extremes[row]) : end]
        compared = samples[own], found[row, numbers[own]], exact[row, own]
        trust.Comparison(kernel, partial(_row, function, row), *compared, trust.CHECKED).check(goal)

    signed = {k: signed_cells(each, (0, 1, -1, *drawn.law.support)) for k, each in pilots.items()}
    trusted = [(each.min(), each.max()) for each in (row[np.isfinite(row)] for row in found)]
    anchors = np.hstack([[each.anchors for each in signed.values()], trusted], dtype=np.float32)
    witness = trust.witness(recipe.seed, 0, found, exact)
    checked = replace(
        kernel, anchors=anchors, witness=witness, most_doubts=trust.most_doubts(found)
    )
    bins: list[Bins] = list(signed.values())
    if any((atoms := {name: _cells_of_atoms(each) for name, each in pilots.items()}).values()):
        bins = [atoms[name] or RangeCells.around(pilots[name]) for name in pilots]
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
    bins = bins_from_json(stored["evidence"]["bins"])
    return replace(
        job,
        counter=Rechecking.of(fused, bins),
        outputs=outputs({each.name: own for each, own in zip(job.outputs, bins, strict=True)}),
        evidence={**job.evidence, "bins": bins_as_json(bins)},
        recognised=stored,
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
    noise = min(trust.ATOM_NOISE * size, 0.05 * np.diff(repeated).min(initial=np.inf))
    return RangeCells(anchors, known, noise)

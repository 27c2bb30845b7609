"""The simulation of a user's statistic in a kernel that was compiled from it.

A replicate that the kernel gives no value, or one beyond all of the pilot's, is worked out again by
the function itself. So the ends of a table never rest on float32.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpu_sim.cells import SignedCells
from gpu_sim.kernel import REVISION, BackendError, Kernel, Tally
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws.law import Law
from quantab.compiler.tracing.loops import MOST_TURNS
from quantab.quantiles.counts import NOTHING, Counts
from quantab.quantiles.pilot_cells import RangeCells, signed_cells
from quantab.simulation.agreement import check_ahead, check_once
from quantab.simulation.backends import Backend, cpu_backends
from quantab.simulation.goal import Goal
from quantab.simulation.jobs import Counter, Job, Recipe, spans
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
from quantab.statistics.statistic import describe

# Raise the first number if a law draws other samples, or a value goes to another bin.
STREAMS = f"fused 3 kernels {REVISION} "
_VALUES_AT_ONCE = 2**20
NOT_CONVERGED = f"a loop that did not converge within its limit: raise that, up to {MOST_TURNS}"


@dataclass(frozen=True)
class _Fused:
    """A kernel, and the function that has the last word."""

    kernel: Kernel  # whose anchors end with the least and greatest value that is trusted
    function: Callable[[np.ndarray], np.ndarray]  # gives a row for each output
    law: Law

    def tallies(self, backend: Any, seed: int, start: int, stop: int) -> list[Tally]:
        """A GPU counts equal values itself. Those of the CPU are left to be sorted."""
        if backend.on_device:
            found = backend.tally(self.kernel, seed, start, stop)
        else:
            none, places = np.zeros(0, int), np.arange(stop - start)
            rows = backend.values(self.kernel, seed, start, stop)
            found = [Tally(none, none, values, places) for values in rows]
        return [self._mended(seed, start, *each) for each in enumerate(found)]

    def _mended(self, seed: int, start: int, output: int, tally: Tally) -> Tally:
        values, (least, most) = tally.others.astype(float), self.kernel.inputs[-1][output, -2:]
        doubtful = np.flatnonzero(~((least <= values) & (values <= most)))
        numbers, outputs = start + tally.places[doubtful], np.full(len(doubtful), output)
        values[doubtful] = self.again(seed, numbers, outputs, np.isnan(values[doubtful]))
        return tally._replace(counted=tally.counted.astype(float), others=values)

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
        if len(lost) and self.law.is_continuous:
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
        check_ahead(backend, self.fused.kernel)

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        check_once(backend, self.fused.kernel)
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


@dataclass(frozen=True)
class _Tallied:
    """The values themselves are counted, so that atoms are kept as they are."""

    fused: _Fused
    cells: Sequence[RangeCells]

    def prepare(self, backend: Backend) -> None:
        check_ahead(backend, self.fused.kernel)

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        check_once(backend, self.fused.kernel)
        counts, at_once = NOTHING, _VALUES_AT_ONCE * (16 if backend.on_device else 1)
        for span in spans(start, stop, at_once):
            first, tallies = 0, self.fused.tallies(backend, seed, *span)
            for cells, (counted, times, others, _) in zip(self.cells, tallies, strict=True):
                counts += cells.tally(counted, first, times) + cells.tally(others, first)
                first += cells.size
        return counts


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
    fused = _Fused(replace(kernel, anchors=anchors, witness=witness), function, drawn.law)
    bins: list[Bins] = list(signed.values())
    if any((atoms := {name: _cells_of_atoms(each) for name, each in pilots.items()}).values()):
        bins = [atoms[name] or RangeCells.around(pilots[name]) for name in pilots]
    return Job(
        recipe,
        kernel.n,
        _counter(fused, bins),
        outputs(dict(zip(pilots, bins, strict=True))),
        why_no_value=f"{NOT_CONVERGED}; or " * kernel.iterates + WHY_NO_VALUE,
        revision=STREAMS + instance.fingerprints[0],
        evidence={**evidence_of(kernel, exact), "bins": bins_as_json(bins)},
        flavour="fused",
        labels={"fused": True},
    )


def continuing(job: Job, stored: Mapping[str, Any]) -> Job:
    """The job in a checkpoint's own bins, if that identity is of the same function and streams."""
    if not stored["revision"].startswith(STREAMS) or not is_of_same_function(
        job.evidence, stored["evidence"], stored["revision"] == job.revision
    ):
        return job
    assert isinstance(job.counter, _Counted | _Tallied)
    bins = bins_from_json(stored["evidence"]["bins"])
    return replace(
        job,
        counter=_counter(job.counter.fused, bins),
        outputs=outputs({each.name: own for each, own in zip(job.outputs, bins, strict=True)}),
        evidence={**job.evidence, "bins": bins_as_json(bins)},
        recognised=stored,
    )


def _counter(fused: _Fused, bins: list[Any]) -> Counter:
    if isinstance(bins[0], RangeCells):
        return _Tallied(fused, bins)
    anchors = np.hstack([[each.anchors for each in bins], fused.kernel.inputs[-1][:, -2:]])
    return _Counted(replace(fused, kernel=replace(fused.kernel, anchors=anchors)), bins)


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

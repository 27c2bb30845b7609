"""Makes the job of a model whose kernel, compiled from it, passes a pilot run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpu_sim.kernel import NO_GAP, REVISION, BackendError, Kernel
from quantab.compiler.control.loops import MOST_TO_CONVERGE
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel, compiler_digest
from quantab.compiler.source.watch import Watch
from quantab.compiler.trace import trace
from quantab.engine.backends import Backend, cpu_backends
from quantab.engine.fused import trust
from quantab.engine.fused.rechecking import Exact, Fused
from quantab.engine.fused.trusted_range import STAGE_ENDS, TrustedRange
from quantab.engine.jobs import Job
from quantab.engine.reducers.base import Pilot
from quantab.engine.tasks import MOST_RANKED, Task, witnesses
from quantab.model.calling import MOST_NUMBERS, WHY_NO_VALUE
from quantab.model.drawn import in_a_kernel

# Raise the first number if a law draws other samples, or a reducer folds otherwise.
STREAMS = f"fused 3 kernels {REVISION} "
_WORK_PER_OUTPUT = 2**21  # operations in a chunk, that take longer than reading its counts does
_FEW_DOUBTS, _MOST_DOUBTS_TRIED = 2, 256  # among the pilot's replicates
# In operations on one number, of which a call to NumPy costs as much as many:
_COSTLY, _WORK_OF_A_CHECK, _COST_OF_A_CALL = 2**19, 2**27, 200
_FEWEST_CHECKED, _CHANCE_TIES = 48, 4
NOT_CONVERGED = (
    f"a loop that did not converge within its limit: raise that, up to {MOST_TO_CONVERGE:,}"
)


class FunctionAtFault(Unfusable):
    """Its arguments are why, and the place of that one among a model's functions."""

    def __str__(self) -> str:
        return str(self.args[0])


def fused_job(backend: Backend, task: Task) -> Job:
    """Raises Unfusable unless the kernel agrees with the functions."""
    function = Exact(task.model, task.model.drawn or in_a_kernel(task.model.samples))
    try:
        return _checked_job(backend, function, task)
    except Unfusable as why:
        if not backend.on_device:
            raise
        try:  # whether the card is at fault, or the function
            _checked_job(cpu_backends(1)[0], function, task)
        except BackendError:
            raise why from None
        raise BackendError(
            f"{backend} gets {task} wrong, and the CPU does not: run quantab doctor, and "
            "see whether the function needs numbers below 1e-38"
        ) from why


@contextmanager
def _blaming(place: int) -> Iterator[None]:
    try:
        yield
    except Unfusable as why:
        raise FunctionAtFault(str(why), place) from why


def _compiled(function: Exact, watch: Watch) -> Kernel:
    functions, drawn = function.model.functions, function.drawn
    try:
        return compiled_kernel(functions, *drawn, watch)
    except Unfusable:
        trace([], *drawn)  # no function is to blame for a sampler
        for place, each in enumerate(functions if len(functions) > 1 else ()):
            with _blaming(place):
                compiled_kernel([each], *drawn, watch)
        raise


def _piloted(backend: Backend, function: Exact, seed: int) -> tuple[Kernel, np.ndarray]:
    """A kernel, and its first values.

    It doubts any infinity or NaN that the function absorbs, unless the function makes those itself.
    """

    def attempt(watch: Watch) -> tuple[Kernel, np.ndarray]:
        kernel = _compiled(function, watch)
        size = trust.PILOT // 4 if kernel.traced > _COSTLY else trust.PILOT
        return kernel, backend.values(kernel, seed, 0, size)

    strict, found = attempt(Watch.ABSORBED)
    doubted = np.flatnonzero(np.isinf(found).any(axis=0))[:_MOST_DOUBTS_TRIED]
    if len(doubted) > _FEW_DOUBTS:
        exact = function(seed, doubted)
        if np.isfinite(exact).all(axis=0).any():
            lenient, others = attempt(Watch.OVERFLOWED)
            if trust.were_needless(others[:, doubted], exact):
                return lenient, others
    return strict, found


def _checked_job(backend: Backend, function: Exact, task: Task) -> Job:
    """A costly function is first tried on few samples, unless its law may have atoms."""
    kernel, found = _piloted(backend, function, task.recipe.seed)
    function = replace(function, model=task.model.with_batch(max(MOST_NUMBERS // kernel.traced, 1)))
    job, size = partial(_compared, function, task, kernel, found), task.question.pilot_size(True)
    cost = kernel.traced + _COST_OF_A_CALL * kernel.operations * task.model.takes_one_row
    if (few := max(_WORK_OF_A_CHECK // cost, _FEWEST_CHECKED)) < size // 2:
        first = found[:, :size].astype(float)
        if all(len(np.unique(row[np.isfinite(row)])) >= size - _CHANCE_TIES for row in first):
            with suppress(Unfusable):
                return job(few, list(map(np.unique, first)))
    return job(size)


def _compared(
    function: Exact,
    task: Task,
    kernel: Kernel,
    found: np.ndarray,
    checked: int,
    laid_out_for: list[np.ndarray] | None = None,
) -> Job:
    """A short check has too few values to lay the reducers out for, and is given the kernel's."""
    is_short = laid_out_for is not None
    at_each_end = trust.EXTREMES // 4 if is_short else trust.EXTREMES
    seed, model = task.recipe.seed, task.model
    exact, trusted, gap = function(seed, np.arange(checked)), [], NO_GAP
    ranks = [trust.Ranked.of(row) for row in found]
    extremes = [each.extremes(checked, at_each_end) for each in ranks]
    outputs = np.repeat(np.arange(len(found)), sizes := list(map(len, extremes)))
    ranked_numbers = np.concatenate(extremes[:: -(-len(extremes) // MOST_RANKED)])
    further = function(seed, ranked_numbers)
    if len(found) <= MOST_RANKED:
        at_extremes = further[outputs, np.arange(len(outputs))]
    else:
        at_extremes = function.at(seed, np.concatenate(extremes), outputs)
    tails = np.split(at_extremes, np.cumsum(sizes)[:-1])
    spread = float(np.median(np.ptp(np.nan_to_num(exact, posinf=0, neginf=0), axis=1)))
    for row, (output, entry) in enumerate(model.entries.items()):
        task.question.check(output, exact[row])
        numbers, ranked = np.r_[:checked, extremes[row]], ranks[row]
        again = partial(_row, function, seed, row)
        values = found[row, numbers], np.append(exact[row], tails[row])
        compared = trust.Comparison(kernel, again, numbers, *values, checked)
        with _blaming(entry.function):
            trust.check_losses(kernel, found[row])
            own_gap = task.question.gap_for(*values, task.goal)
            if is_short and own_gap not in (None, NO_GAP):
                raise Unfusable("too few samples to show how wide a gap must be")
            if (is_short or not own_gap) and (
                entry.place is None or not compared.is_only_rounding(spread)
            ):
                compared.check(task.goal)
                ranked.check_steps(again, task.goal)
        gap = own_gap or gap
        trusted.append(compared.first_range(ranked))

    ends, support = np.array(trusted, np.float32), function.drawn.support
    evidence = {
        "digest": kernel.digest[:16],
        "maker": compiler_digest(),
        "witnesses": witnesses(np.r_[:checked, ranked_numbers], np.hstack([exact, further])),
    }
    kernel = replace(kernel, trusted=ends, gap=gap, witness=trust.witness(seed, found, exact))
    kernel = replace(kernel, most_doubts=trust.most_doubts(kernel.trusts(found)))
    pilots = [Pilot(*rows, support) for rows in zip(laid_out_for or exact, found, strict=True)]
    return task.job(
        Fused(kernel, function, TrustedRange.of_pilot(ends, list(map(trust.noise_of, pilots)))),
        pilots,
        evidence,
        f"{NOT_CONVERGED}; or " * kernel.iterates + WHY_NO_VALUE,
        n=kernel.n,
        revision=STREAMS + model.fingerprints[0],
        is_fused=True,
        least_chunk=max(min(_WORK_PER_OUTPUT * (kernel.outputs - 1) // kernel.traced, 2**17), 16),
        stage_ends=STAGE_ENDS,
    )


def _row(function: Exact, seed: int, row: int, numbers: np.ndarray, **how: Any) -> np.ndarray:
    return function(seed, numbers, **how)[row]

"""A job simulates one distribution, or several that share their samples."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from gpu_sim.kernel import Kernel
from quantab.engine.agreement import check_ahead, check_once
from quantab.engine.backends import Backend, cpu_backends
from quantab.engine.goal import Goal
from quantab.engine.reducers.base import Reducers
from quantab.errors import QuantabError, warn
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Identity

Runner = Callable[[Callable[[Backend], Any]], Any]  # gives a task a back end, and waits for it


def on_the_cpu(task: Callable[[Backend], Any]) -> Any:
    return task(cpu_backends(1, built_in=True)[0])


class Evaluator(Protocol):
    """Turns replicate numbers into values, and has the reducers fold them."""

    def prepare(self, backend: Backend, reducers: Reducers) -> None:
        """Does ahead of time what `count` would otherwise wait for."""

    def count(self, backend: Backend, reducers: Reducers, seed: int, span: range) -> Counts: ...

    def after(self, counts: Counts, done: int) -> "Evaluator":
        """For the replicates that follow the first `done`, which gave those counts."""
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class Job(Identity):
    """The scheduler and the checkpoints know no more of a job than this."""

    goal: Goal
    evaluator: Evaluator
    reducers: Reducers = ()  # none for a built-in kernel, which has its own
    outputs: Sequence[str]
    # By output, from the job, its counts and their number of replicates.
    answer: Callable[["Job", Counts, int, Runner], dict[str, Any]]
    cost_per_value: int = 1  # roughly, against the other jobs of its run
    block: int = 1  # replicates that are worked out together, so that chunks should not part them
    least_chunk: int = 16  # replicates that repay the cost of reading a chunk's counts
    # Where its evaluator must see all the counts before it goes on.
    stage_ends: tuple[int, ...] = ()

    @property
    def cost(self) -> int:
        return self.n * self.cost_per_value * self.goal.replicates

    def prepare(self, backend: Backend) -> None:
        self.evaluator.prepare(backend, self.reducers)

    def after(self, counts: Counts, done: int) -> "Job":
        return replace(self, evaluator=self.evaluator.after(counts, done))

    def count(self, backend: Backend, start: int, stop: int) -> Counts:
        """Of replicates start, ..., stop - 1."""
        return self.evaluator.count(backend, self.reducers, self.recipe.seed, range(start, stop))

    def answers(self, counts: Counts, replicates: int, run: Runner = on_the_cpu) -> dict[str, Any]:
        """Any pilot that they need goes to `run`."""
        return self.answer(self, counts, replicates, run)


@dataclass(frozen=True)
class BuiltIn(Evaluator):
    """Its kernel is made where it runs, so that a job is cheap to send."""

    kernel: Callable[[], Kernel]

    def prepare(self, backend: Backend, reducers: Reducers) -> None:
        check_ahead(backend, self.kernel())

    def count(self, backend: Backend, reducers: Reducers, seed: int, span: range) -> Counts:
        kernel = self.kernel()
        check_once(backend, kernel)
        return Counts.from_dense(backend.count(kernel, seed, span.start, span.stop))


def spans(whole: range, step: int) -> Iterator[tuple[int, int]]:
    """The starts and stops of its parts, when it is cut at the multiples of `step`."""
    for first in range(whole.start - whole.start % step, whole.stop, step):
        yield max(first, whole.start), min(first + step, whole.stop)


def report_failures(label: str, failed: int, replicates: int, cause: str) -> None:
    message = f"{label}: {failed:,} of {replicates:,} replicates gave no value ({cause})"
    if failed > (replicates - failed) / 100:
        raise QuantabError(message)
    if failed:
        warn(f"{message}; the standard errors allow for them")

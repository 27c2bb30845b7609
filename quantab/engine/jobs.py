"""A job is the simulation of one distribution, or of several that share their samples."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from gpu_sim.kernel import Kernel
from quantab.engine.agreement import check_ahead, check_once
from quantab.engine.backends import Backend, cpu_backends
from quantab.errors import QuantabError, warn
from quantab.quantiles.counts import NOTHING, Counts, infinities
from quantab.quantiles.pilot_cells import RangeCells
from quantab.statistics.parameters import Setting
from quantab.statistics.statistic import describe

Runner = Callable[[Callable[[Backend], Any]], Any]  # gives a task a back end, and waits for it


def on_the_cpu(task: Callable[[Backend], Any]) -> Any:
    return task(cpu_backends(1, built_in=True)[0])


@dataclass(frozen=True)
class Recipe:
    """What a job's rows say about how they were made."""

    name: str  # of the statistic, or of its family
    setting: Setting
    method: str
    seed: int

    def __str__(self) -> str:
        return describe(self.name, self.setting)


class Counter(Protocol):
    """Turns replicates into histograms, one after another for the outputs."""

    def prepare(self, backend: Backend) -> None:
        """Does ahead of time what `count` would otherwise wait for."""

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts: ...

    def after(self, counts: Counts, done: int) -> "Counter":
        """For the replicates that follow the first `done`, which gave those counts."""
        return self


@dataclass(frozen=True)
class Output:
    """One statistic of a job."""

    name: str
    cells: range  # its own among the job's; the last counts the replicates with no value
    rows: Callable[..., pd.DataFrame]  # from the other cells, that count, and what follows
    sums: range = range(0)  # their places among the job's cells; `rows` gets a Runner too
    infinities: range = range(0)


@dataclass(frozen=True, eq=False)
class Job:
    recipe: Recipe
    n: int  # the size of a sample
    counter: Counter
    outputs: Sequence[Output]
    why_no_value: str
    revision: str  # stands for the code that decides the counts
    former_revisions: tuple[str, ...] = ()  # what earlier releases called the same code
    evidence: Mapping[str, Any] = field(default_factory=dict)  # more for its checkpoint to record
    recognised: Mapping[str, Any] | None = None  # a stored identity that differs, yet is this job's
    flavour: str = ""  # parts the checkpoints of jobs that draw different samples for one recipe
    labels: Mapping[str, object] = field(default_factory=dict)  # more columns for its rows
    cost_per_value: int = 1  # roughly, against the other jobs of its run
    block: int = 1  # replicates that are worked out together, so that chunks should not part them
    stage_ends: tuple[int, ...] = ()  # where its counter must see all the counts before it goes on

    @property
    def cost(self) -> int:
        return self.n * self.cost_per_value

    def prepare(self, backend: Backend) -> None:
        self.counter.prepare(backend)

    def after(self, counts: Counts, done: int) -> "Job":
        return replace(self, counter=self.counter.after(counts, done))

    def count(self, backend: Backend, start: int, stop: int) -> Counts:
        """Of replicates start, ..., stop - 1."""
        return self.counter.count(backend, self.recipe.seed, start, stop)

    def rows(self, counts: Counts, run: Runner = on_the_cpu) -> dict[str, pd.DataFrame]:
        """For each statistic: p, quantile and std_error. Any pilot that they need goes to `run`."""
        found = {}
        for output in self.outputs:
            name, cells, sums = output.name, output.cells, output.sums
            valid = counts.between(cells.start, cells.stop - 1).finite()
            failed = counts.between(cells.start, cells.stop).total - valid.total
            label = describe(name, self.recipe.setting)
            infinite = counts.between(output.infinities.start, output.infinities.stop)
            report_failures(label, failed, valid.total + infinite.total, self.why_no_value)
            further = [counts.between(sums.start, sums.stop), run] if sums else []
            further += [infinite] if output.infinities else []
            found[name] = output.rows(valid, failed, *further)
        return found


@dataclass(frozen=True)
class InKernel(Counter):
    """Only counts leave the kernel. It is made where it runs, so that a job is cheap to send."""

    kernel: Callable[[], Kernel]

    def prepare(self, backend: Backend) -> None:
        check_ahead(backend, self.kernel())

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        kernel = self.kernel()
        check_once(backend, kernel)
        return Counts.from_dense(backend.count(kernel, seed, start, stop))


@dataclass(frozen=True)
class OnHost(Counter):
    """The values themselves are counted, so that atoms are kept as they are."""

    values: Callable[[Backend, int, int, int], np.ndarray]  # as `count`; a row for each output
    cells: Sequence[RangeCells]
    at_once: int  # replicates

    def prepare(self, backend: Backend) -> None:
        """Its pilot run has built whatever it needs."""

    def count(self, backend: Backend, seed: int, start: int, stop: int) -> Counts:
        counts = NOTHING
        for span in spans(start, stop, self.at_once):
            rows, first = self.values(backend, seed, *span), 0
            for k, (values, cells) in enumerate(zip(rows, self.cells, strict=True)):
                counts += cells.tally(values, first) + infinities(values, k)
                first += cells.size
        return counts


def spans(start: int, stop: int, step: int) -> Iterator[tuple[int, int]]:
    """Cut at the multiples of `step`."""
    for first in range(start - start % step, stop, step):
        yield max(first, start), min(first + step, stop)


def report_failures(label: str, failed: int, valid: int, cause: str) -> None:
    message = f"{label}: {failed:,} of {failed + valid:,} replicates gave no value ({cause})"
    if failed > valid / 100:
        raise QuantabError(message)
    if failed:
        warn(f"{message}; the standard errors allow for them")

"""Which of a job's replicates have been sent out, and which have been counted."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from quantab.errors import QuantabError
from quantab.quantiles.counts import Counts
from quantab.simulation.checkpoints import Progress
from quantab.simulation.jobs import Job

WORKERS_DIED = "worker after worker died on one chunk: see their logs"
_MOST_LOSSES = 4


class _Stretch(NamedTuple):
    stop: int
    counts: Counts


class Ledger:
    """Counts come in any order, and `progress` takes them in once no gap lies before them.

    Neighbours are added at once, so it holds one histogram for each gap, however late that is.
    """

    def __init__(self, job: Job, progress: Progress) -> None:
        self.job = job
        self.progress = progress  # replaced whole, so an interrupt never finds it half changed
        self._sent = progress.done
        self._lost: list[range] = []
        self._losses: Counter[int] = Counter()
        self._ahead: dict[int, _Stretch] = {}  # by start

    @property
    def unsent(self) -> int:
        return self.progress.target - self._sent + sum(map(len, self._lost))

    @property
    def has_reached_target(self) -> bool:
        return self.progress.done == self.progress.target

    def take(self, most: int) -> range:
        """The first replicates that are still to be sent, and the rest of the last one's block."""
        start = self._lost[0].start if self._lost else self._sent
        most += -(start + most) % self.job.block
        if self._lost:
            span = self._lost.pop(0)
            if len(span) > most:
                self._lost.insert(0, span[most:])
            return span[:most]
        self._sent = min(start + most, self.progress.target)
        return range(start, self._sent)

    def give_back(self, span: range) -> None:
        self._losses[span.start] += 1
        if self._losses[span.start] > _MOST_LOSSES:
            raise QuantabError(WORKERS_DIED)
        self._lost = sorted([*self._lost, span], key=lambda each: each.start)

    def add(self, span: range, counts: Counts) -> None:
        start, stop = span.start, span.stop
        if after := self._ahead.pop(stop, None):
            stop, counts = after.stop, counts + after.counts
        if start == self.progress.done:
            self.progress = replace(self.progress, counts=self.progress.counts + counts, done=stop)
            return
        before = next((at for at, stretch in self._ahead.items() if stretch.stop == start), None)
        if before is not None:
            start, counts = before, self._ahead[before].counts + counts
        self._ahead[start] = _Stretch(stop, counts)

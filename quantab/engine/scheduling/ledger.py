"""Which of a job's replicates have been sent out, and which have been counted."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from quantab.engine.jobs import Job
from quantab.errors import QuantabError
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Progress

WORKERS_DIED = "worker after worker died on one chunk: see their logs"
_MOST_LOSSES = 4


class _Stretch(NamedTuple):
    stop: int
    counts: Counts


class Ledger:
    """Counts come in any order, and `progress` takes them in once no gap lies before them.

    Neighbours are added at once, so it holds one histogram for each gap, however late that is.
    No replicate of a job's next stage is sent until all those of the last are in.
    """

    def __init__(self, job: Job, progress: Progress) -> None:
        self.job = job
        self.progress = progress  # replaced whole, so an interrupt never finds it half changed
        self._sent = progress.done
        self._begin_stage()
        self._lost: list[range] = []
        self._losses: Counter[int] = Counter()
        self._ahead: dict[int, _Stretch] = {}  # by start

    @property
    def unsent(self) -> int:
        return self._limit - self._sent + sum(map(len, self._lost))

    @property
    def has_reached_target(self) -> bool:
        return self.progress.done == self.progress.target

    @property
    def _limit(self) -> int:
        return min([self.progress.target, *self._stage_ends])

    def _begin_stage(self) -> None:
        self._stage_ends = [end for end in self.job.stage_ends if end > self.progress.done]
        if len(self._stage_ends) < len(self.job.stage_ends):
            self.job = self.job.after(self.progress.counts, self.progress.done)

    def take(self, most: int) -> range:
        """The first replicates that are still to be sent, and the rest of the last one's block."""
        start = self._lost[0].start if self._lost else self._sent
        most += -(start + most) % self.job.block
        if self._lost:
            span = self._lost.pop(0)
            if len(span) > most:
                self._lost.insert(0, span[most:])
            return span[:most]
        self._sent = min(start + most, self._limit)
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
            if stop in self._stage_ends:
                self._begin_stage()
            return
        before = next((at for at, stretch in self._ahead.items() if stretch.stop == start), None)
        if before is not None:
            start, counts = before, self._ahead[before].counts + counts
        self._ahead[start] = _Stretch(stop, counts)

"""Decides which slot gets which replicates. It has no threads, and is told the time.

A slot is whatever counts one chunk at a time: a GPU, or a thread of a CPU.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from quantab.engine.jobs import Job
from quantab.engine.scheduling.ledger import Ledger

Slot = Hashable

_QUEUE = 2  # so that a slot never waits for the scheduler
_MOST_GROWTH = 16
_SECONDS_WORTH_SAVING = 0.02
# In units of the time that a chunk should take:
_SHORTEST = 1 / 16
_STUCK = 10


class _Fit(NamedTuple):
    """On samples of n."""

    n: int
    rate: float  # replicates a second
    size: float  # of the next chunk
    wave: int = 1  # a smaller chunk takes just as long

    def slowing(self, job: Job) -> float:
        return min(1, self.n / job.n) ** 2  # no kernel grows faster than n^2


class Pace:
    """Sizes one slot's chunks to take a given time, from its last one of the same statistic."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._fits: dict[str, _Fit] = {}

    def size(self, job: Job) -> int:
        fit = self._fits.get(job.recipe.name, _Fit(n=10, rate=0, size=20_000))
        return max(job.least_chunk, fit.wave, int(fit.size * fit.slowing(job)))

    def size_for(self, job: Job, seconds: float) -> int:
        """Once its rate is known."""
        wave = self._fits[job.recipe.name].wave
        return min(self.size(job), max(job.least_chunk, wave, int(seconds * self.rate(job))))

    def rate(self, job: Job) -> float:
        """Zero until it has been measured."""
        fit = self._fits.get(job.recipe.name)
        return fit.rate * fit.slowing(job) if fit else 0

    def record(self, job: Job, size: int, seconds: float, wave: int = 1) -> None:
        size = max(size, wave)
        rate = size / max(seconds, 1e-6)
        if seconds < _SHORTEST * self._seconds / 2:  # mostly overhead, so no sign of slowness
            rate = max(rate, self.rate(job))
        fitting = min(rate * self._seconds, max(_MOST_GROWTH * size, self.size(job)))
        self._fits[job.recipe.name] = _Fit(job.n, rate, fitting, wave)


@dataclass(eq=False)
class Chunk:
    ledger: Ledger
    span: range
    slots: list[Slot] = field(default_factory=list)  # more than one if it is being redone
    is_counted: bool = False


class Assignment(NamedTuple):
    slot: Slot
    chunk: Chunk


@dataclass
class _Queue:
    pace: Pace
    chunks: list[Chunk] = field(default_factory=list)
    began: float = 0.0  # on the first of them

    def has_room(self) -> bool:
        """A slot of unknown speed is trusted with one chunk only."""
        if not self.chunks:
            return True
        return len(self.chunks) < _QUEUE and self.pace.rate(self.chunks[0].ledger.job) > 0

    def could_try(self, chunk: Chunk) -> bool:
        job = chunk.ledger.job
        return not (self.chunks or self.pace.rate(job)) and len(chunk.span) <= self.pace.size(job)

    def seconds_for(self, chunk: Chunk) -> float | None:
        rate = self.pace.rate(chunk.ledger.job)
        return len(chunk.span) / rate if rate else None

    def waits(self, now: float) -> list[float]:
        """Until each chunk is counted. One that is late is expected to be as late again."""
        waits: list[float] = []
        for chunk in self.chunks:
            seconds = self.seconds_for(chunk) or 0
            waits.append(waits[-1] + seconds if waits else abs(self.began + seconds - now))
        return waits


class Dispatcher:
    """Gives each slot chunks that take it the same time, and shorter ones as the work runs out.

    A chunk is also given to a second slot if that should finish it much sooner.
    """

    def __init__(self, seconds_per_chunk: float, slots_are_alike: bool = False) -> None:
        self._seconds, self._slots_are_alike = seconds_per_chunk, slots_are_alike
        self._queues: dict[Slot, _Queue] = {}

    def use(self, slots: Sequence[Slot]) -> None:
        """These slots from now on. The chunks of any other go back to their ledgers."""
        for slot in self._queues.keys() - set(slots):
            for chunk in self._queues.pop(slot).chunks:
                chunk.slots.remove(slot)
                if not chunk.slots and not chunk.is_counted:
                    chunk.ledger.give_back(chunk.span)
        for slot in slots:
            if slot not in self._queues:
                self._queues[slot] = _Queue(Pace(self._seconds))

    def assign(self, ledgers: Sequence[Ledger], now: float) -> Iterator[Assignment]:
        """What to start now, from the first ledgers first."""
        yield from self._redo(_STUCK * self._seconds, now)  # it holds up the checkpoint
        yield from self._fresh([ledger for ledger in ledgers if ledger.unsent], now)
        yield from self._redo(_SECONDS_WORTH_SAVING, now)

    def finish(self, assignment: Assignment, seconds: float, now: float, wave: int = 1) -> bool:
        """Notes that the slot took so long. Returns whether its counts are still wanted."""
        slot, chunk = assignment
        if slot not in chunk.slots:
            return False
        queue = self._queues[slot]
        queue.chunks.remove(chunk)
        queue.began = now
        queue.pace.record(chunk.ledger.job, len(chunk.span), seconds, wave)
        chunk.slots.remove(slot)
        wanted, chunk.is_counted = not chunk.is_counted, True
        return wanted

    def is_counting(self, ledger: Ledger) -> bool:
        """Whether some slot has the first replicates that the ledger lacks."""
        chunks = (chunk for queue in self._queues.values() for chunk in queue.chunks)
        return any(c.ledger is ledger and c.span.start == ledger.progress.done for c in chunks)

    def _fresh(self, ledgers: list[Ledger], now: float) -> Iterator[Assignment]:
        """Idle slots first, and the fastest of those."""
        for length in range(_QUEUE):
            if not ledgers:
                return
            free = self._with_room(ledgers[0].job)
            for slot in [slot for slot in free if len(self._queues[slot].chunks) == length]:
                if not ledgers:
                    return
                span = ledgers[0].take(self._size(self._queues[slot].pace, ledgers))
                yield self._give(slot, Chunk(ledgers[0], span), now)
                if not ledgers[0].unsent:
                    del ledgers[0]

    def _size(self, pace: Pace, ledgers: list[Ledger]) -> int:
        """At most a third of the slot's share of what is left, so that all end together."""
        job = ledgers[0].job
        if len(self._queues) == 1 or not pace.rate(job):
            return pace.size(job)
        combined = sum(queue.pace.rate(job) for queue in self._queues.values())
        left = sum(ledger.unsent for ledger in ledgers) / combined
        return pace.size_for(job, max(left / 3, _SHORTEST * self._seconds))

    def _redo(self, least_gain: float, now: float) -> Iterator[Assignment]:
        if self._slots_are_alike:
            return
        waits: dict[Chunk, float] = defaultdict(lambda: float("inf"))
        offers: dict[Slot, float] = {}  # how soon each slot with room could begin
        for slot, queue in self._queues.items():
            ends = queue.waits(now)
            for chunk, wait in zip(queue.chunks, ends, strict=True):
                waits[chunk] = min(waits[chunk], wait)
            if queue.has_room():
                offers[slot] = max(ends, default=0)
        for chunk in sorted(waits, key=waits.__getitem__, reverse=True):
            if not offers or waits[chunk] <= least_gain:
                return
            if chunk.is_counted:
                continue
            bids = {
                slot: delay + seconds
                for slot, delay in offers.items()
                if slot not in chunk.slots and (seconds := self._queues[slot].seconds_for(chunk))
            }
            # By a wide margin, so that slots of one speed do not repeat each other's work.
            if bids and 2 * min(bids.values()) + least_gain < waits[chunk]:
                best = min(bids, key=bids.__getitem__)
                del offers[best]
                yield self._give(best, chunk, now)
            else:  # any slot that has not been tried may be the fast one
                for slot in [slot for slot in offers if self._queues[slot].could_try(chunk)]:
                    del offers[slot]
                    yield self._give(slot, chunk, now)

    def _with_room(self, job: Job) -> list[Slot]:
        free = [slot for slot, queue in self._queues.items() if queue.has_room()]
        return sorted(free, key=lambda slot: -self._queues[slot].pace.rate(job))

    def _give(self, slot: Slot, chunk: Chunk, now: float) -> Assignment:
        queue = self._queues[slot]
        if not queue.chunks:
            queue.began = now
        queue.chunks.append(chunk)
        chunk.slots.append(slot)
        return Assignment(slot, chunk)

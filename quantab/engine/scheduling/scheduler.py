"""Keeps a pool busy with the chunks of jobs, and turns what comes back into answers."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from threading import Lock
from time import monotonic
from typing import Any, NamedTuple

from gpu_sim.kernel import BackendError
from quantab.engine.backends import Backend
from quantab.engine.jobs import Job, on_the_cpu
from quantab.engine.scheduling.ledger import Ledger
from quantab.engine.scheduling.pacing import Assignment, Chunk, Dispatcher, Slot
from quantab.engine.scheduling.pools import Pool, T, Timed, mention_failure
from quantab.errors import held_warnings, warn
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Checkpoint, Checkpoints, Progress

SECONDS_BETWEEN_SAVES = 3.0
_SECONDS_BETWEEN_LOOKS = 0.02  # for stragglers, and for workers that come and go
_JOBS_AHEAD = 16
_MOST_IDLE_CELLS = 2**22  # in histograms that wait for their turn, or for their quantiles


class Finished(NamedTuple):
    job: Job
    answers: dict[str, Any]  # by output
    replicates: int
    backend: str


class _Verdict(NamedTuple):
    """On a stage of a run."""

    target: int  # of the next stage; where it stands, if it is finished
    answers: dict[str, Any]
    warnings: list[str]


class _Run(Ledger):
    def __init__(self, job: Job, progress: Progress, checkpoint: Checkpoint | None) -> None:
        super().__init__(job, progress)
        self._checkpoint, self._saved = checkpoint, progress.done
        self.is_being_judged = False

    def save(self) -> None:
        progress = self.progress
        if self._checkpoint and progress.done > self._saved:
            self._checkpoint.save(progress)
            self._saved = progress.done


class Scheduler:
    """The caller's thread sends chunks and adds counts. A clerk's makes answers and checkpoints."""

    def __init__(
        self, pool: Pool, checkpoints: Checkpoints | None, report: Callable[[Job, float], None]
    ) -> None:
        """`report` is told each time a share of a job is done."""
        self._pool, self._checkpoints, self._report = pool, checkpoints, report
        self._dispatcher = Dispatcher(pool.seconds_per_chunk, pool.slots_are_alike)
        self._waiting: deque[Job] = deque()
        self._active: list[_Run] = []
        self._finished: deque[Finished] = deque()
        self._errors: dict[Chunk, BaseException] = {}
        self._failed: set[Slot] = set()
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._clerk = ThreadPoolExecutor(1)
        self._files = Lock()  # the checkpoints' own lock is slow to change hands
        self._expects_jobs, self._pool_is_prepared = True, False
        self._next_save = monotonic() + SECONDS_BETWEEN_SAVES

    def run(self, jobs: Iterable[Job]) -> Generator[Finished, None, None]:
        """Yields each job as it is finished. However it ends, the counts so far are saved.

        The jobs may be slow to come, as when each needs a pilot. Those in hand do not wait.
        """
        receiver = ThreadPoolExecutor(1)
        self._when_done(receiver.submit(self._receive, jobs), self._note_last_job)
        try:
            while self._expects_jobs or self._waiting or self._active:
                self._open_jobs()
                self._send()
                self._delegate()
                self._collect()
                while self._finished:
                    yield self._finished.popleft()
        finally:
            self._expects_jobs = False
            receiver.shutdown(wait=False)
            self._clerk.shutdown(cancel_futures=True)
            self._save(self._active)

    def _receive(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            if not self._expects_jobs:
                return
            self._events.put(partial(self._admit, job))

    def _admit(self, job: Job) -> None:
        self._waiting.append(job)
        if self._pool_is_prepared:
            self._pool.prepare([job])

    def _note_last_job(self, receiving: Future[None]) -> None:
        receiving.result()
        self._expects_jobs = False

    def _open_jobs(self) -> None:
        ahead = _JOBS_AHEAD + 2 * len(self._pool.slots)
        while self._waiting and not self._errors:
            ready = sum(run.unsent > 0 for run in self._active)
            idle = [run for run in self._active if run.unsent or run.has_reached_target]
            cells = sum(len(run.progress.counts.cells) for run in idle)
            if ready >= ahead or cells > _MOST_IDLE_CELLS:
                return
            if ready and self._files.locked():
                return
            with self._files:  # unlike acquire(), it leaves no gap for Ctrl-C to keep the lock
                self._open(self._waiting.popleft())

    def _open(self, job: Job) -> None:
        checkpoint, saved = None, Progress()
        if self._checkpoints:
            checkpoint = self._checkpoints.of(job, self._pool.runner)
            saved = checkpoint.load(job.goal.replicates)
        progress = replace(saved, target=job.goal.first_target(saved), std_error=job.goal.std_error)
        self._active.append(_Run(job, progress, checkpoint))
        self._report(job, saved.done / job.goal.replicates)

    def _send(self) -> None:
        self._dispatcher.use(self._working())
        if self._errors:
            self._raise_in_turn()
            return
        for assignment in self._dispatcher.assign(self._active, monotonic()):
            slot, chunk = assignment
            counting = self._pool.start(slot, partial(_count, chunk.ledger.job, chunk.span))
            self._when_done(counting, partial(self._add, assignment))
            if not self._pool_is_prepared:  # not sooner: checkpoints may leave nothing to count
                self._pool.prepare([*(r.job for r in self._active if r.unsent), *self._waiting])
                self._pool_is_prepared = True

    def _working(self) -> list[Slot]:
        slots = list(self._pool.slots)
        return [slot for slot in slots if slot not in self._failed] or slots

    def _hands_over(self, slot: Slot, error: BaseException) -> bool:
        """A device that fails leaves its chunks to the others, if there are any."""
        if not isinstance(error, BackendError) or self._pool.slots_are_alike:
            return False
        if slot in (working := self._working()):
            if len(working) == 1 or slot in self._failed:
                return False
            self._failed.add(slot)
            mention_failure(error)
        return True

    def _raise_in_turn(self) -> None:
        """Once the chunks before it are in, so that the error does not depend on who was first."""
        run = next((run for run in self._active if not run.has_reached_target), None)
        for chunk, error in self._errors.items():
            if chunk.ledger is run and chunk.span.start == chunk.ledger.progress.done:
                raise error
        if run is None or not self._dispatcher.is_counting(run):
            raise next(iter(self._errors.values()))

    def _delegate(self) -> None:
        for run in self._active:
            if run.has_reached_target and not run.is_being_judged:
                run.is_being_judged = True
                self._when_done(self._clerk.submit(self._judge, run), partial(self._end_stage, run))
        if monotonic() >= self._next_save:
            self._next_save = float("inf")
            self._when_done(self._clerk.submit(self._save, list(self._active)), self._note_save)

    def _when_done(self, future: Future[T], handle: Callable[[Future[T]], None]) -> None:
        future.add_done_callback(lambda done: self._events.put(partial(handle, done)))

    def _collect(self) -> None:
        """Handles all that has happened, after a short wait if nothing has."""
        events = []
        with suppress(Empty):
            events.append(self._events.get(timeout=_SECONDS_BETWEEN_LOOKS))
            while True:
                events.append(self._events.get_nowait())
        for handle in events:
            handle()

    def _add(self, assignment: Assignment, counting: Future[Timed[Counts]]) -> None:
        chunk = assignment.chunk
        if error := counting.exception():
            if not self._hands_over(assignment.slot, error):
                self._errors[chunk] = error
            return
        counts, seconds, wave = counting.result()
        if self._dispatcher.finish(assignment, seconds, monotonic(), wave):
            chunk.ledger.add(chunk.span, counts)
            self._report(chunk.ledger.job, len(chunk.span) / chunk.ledger.job.goal.replicates)

    def _judge(self, run: _Run) -> _Verdict:
        done = run.progress.done
        with held_warnings() as warnings:
            answers = run.job.answers(run.progress.counts, done, self._run_pilot)
        if (target := run.job.goal.next_target(done, answers)) == done:
            self._save([run])
        return _Verdict(target, answers, warnings)

    def _run_pilot(self, task: Callable[[Backend], T]) -> T:
        """With GPUs, the CPU's kernels may not be built, and need not be."""
        return self._pool.submit(task)() if self._pool.backend == "cuda" else on_the_cpu(task)

    def _end_stage(self, run: _Run, judging: Future[_Verdict]) -> None:
        target, answers, warnings = judging.result()
        for message in warnings:
            warn(message)
        run.progress, run.is_being_judged = replace(run.progress, target=target), False
        if run.has_reached_target:
            self._active.remove(run)
            self._report(run.job, 1 - target / run.job.goal.replicates)
            self._finished.append(Finished(run.job, answers, target, self._pool.backend))

    def _save(self, runs: list[_Run]) -> None:
        for run in runs:
            with self._files:
                run.save()

    def _note_save(self, saving: Future[None]) -> None:
        saving.result()
        self._next_save = monotonic() + SECONDS_BETWEEN_SAVES


def _count(job: Job, span: range, backend: Backend) -> Counts:
    return job.count(backend, span.start, span.stop)

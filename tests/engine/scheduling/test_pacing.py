"""The dispatcher on a virtual clock, with slots that only take time."""

from collections import deque
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quantab import QuantabError
from quantab.engine.scheduling.ledger import Ledger
from quantab.engine.scheduling.pacing import Dispatcher, Pace
from quantab.quantiles.counts import Counts
from quantab.store.checkpoints import Progress

JOB = SimpleNamespace(
    recipe=SimpleNamespace(name="sleep"), n=10, block=1, least_chunk=16, stage_ends=()
)
RATE, OVERHEAD, LOOK = 1e7, 0.001, 0.02


def summed(span):
    """How many replicates, and the sum of their numbers."""
    return Counts(np.arange(2), np.array([len(span), len(span) * (span[0] + span[-1]) // 2]))


def simulate(rates, targets, per_chunk=0.4, jobs=1, present=lambda slot, now: True, hang=inf):
    """Runs the jobs to each target in turn. The last slot stops answering at `hang`."""
    dispatcher, now, sent = Dispatcher(per_chunk), 0.0, 0
    queues, ends = [deque() for _ in rates], [inf] * len(rates)
    most_held, longest_stall, moved = 0, 0, 0

    def seconds(slot):
        return OVERHEAD + len(queues[slot][0].chunk.span) / rates[slot]

    def begin(slot):
        hangs = slot == len(rates) - 1 and now >= hang
        ends[slot] = now + seconds(slot) if queues[slot] and not hangs else inf

    ledgers = [Ledger(JOB, Progress()) for _ in range(jobs)]
    for target in targets:
        for ledger in ledgers:
            ledger.progress = Progress(ledger.progress.counts, ledger.progress.done, int(target))
        while not all(ledger.has_reached_target for ledger in ledgers):
            assert now < 1000
            dispatcher.use([slot for slot in range(len(rates)) if present(slot, now)])
            for assignment in dispatcher.assign(ledgers, now):
                sent += len(assignment.chunk.span)
                queues[assignment.slot].append(assignment)
                if len(queues[assignment.slot]) == 1:
                    begin(assignment.slot)
            slot = int(np.argmin(ends))
            now = min(ends[slot], now + LOOK)
            if now < ends[slot]:
                continue
            taken, assignment = seconds(slot), queues[slot].popleft()
            begin(slot)
            if dispatcher.finish(assignment, taken, now):
                ledger, before = assignment.chunk.ledger, assignment.chunk.ledger.progress.done
                ledger.add(assignment.chunk.span, summed(assignment.chunk.span))
                most_held = max(most_held, len(ledger._ahead))
                if (done := ledger.progress.done) > before:
                    assert list(ledger.progress.counts.counts) == list(summed(range(done)).counts)
                    longest_stall, moved = max(longest_stall, now - moved), now
    return SimpleNamespace(seconds=now, sent=sent, most_held=most_held, stall=longest_stall)


@pytest.mark.parametrize("per_chunk", [0.4, 2.0])
@pytest.mark.parametrize("jobs", [1, 20])
@pytest.mark.parametrize("slow", [[1], [3], [30], [100], [100] * 16])
def test_a_run_reaches_nine_tenths_of_the_combined_rate(slow, jobs, per_chunk):
    rates = [*(RATE / each for each in slow), RATE]
    assert simulate(rates, [4 * sum(rates) / jobs], per_chunk, jobs).seconds < 4 / 0.9


@pytest.mark.parametrize("per_chunk", [0.4, 2.0])
@pytest.mark.parametrize("targets", [[1e4], [1e6], [4e7], [1e5, 3e6, 2e7, 2.1e7]])
@pytest.mark.parametrize("slow", [[3], [100], [1e6], [1000] * 16])
def test_slow_slots_cost_no_more_than_finding_that_they_are_slow(slow, targets, per_chunk):
    alone = simulate([RATE], targets, per_chunk).seconds
    helped = simulate([*(RATE / each for each in slow), RATE], targets, per_chunk).seconds
    assert helped <= alone + 0.1


def test_equal_slots_repeat_nothing():
    assert simulate([RATE] * 8, [3e8]).sent == 3e8


def test_a_slot_that_hangs_holds_up_neither_the_checkpoint_nor_memory():
    run = simulate([RATE, RATE], [6e8], hang=2)
    assert run.stall < 10 and run.most_held <= 4


def test_a_slot_that_joins_is_used_and_one_that_leaves_loses_nothing():
    def present(slot, now):
        return now < 4 if slot else now > 2

    assert simulate([RATE, RATE], [1e8], present=present).seconds < 9  # ideally 8


def test_a_chunk_that_kills_every_worker_is_an_error():
    dispatcher, ledger = Dispatcher(1), Ledger(JOB, Progress(target=10))
    with pytest.raises(QuantabError, match="worker after worker"):
        for worker in range(10):
            dispatcher.use([worker])
            assert len(list(dispatcher.assign([ledger], now=0))) == 1


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(0, 5), max_size=6), st.integers(1, 10**7), st.integers(1, 3))
def test_any_speeds_count_each_replicate_once_in_bounded_memory(slowness, replicates, jobs):
    rates = [*(RATE / 10**each for each in slowness), RATE]
    assert simulate(rates, [replicates], jobs=jobs).most_held <= 2 * len(rates)


def test_a_chunk_is_never_less_than_a_wave():
    """Below one, the time is that of a single thread, however few there are."""
    job, pace, wave = (
        SimpleNamespace(n=10, least_chunk=16, recipe=SimpleNamespace(name="slow")),
        Pace(0.4),
        10**5,
    )
    for _ in range(3):
        size = pace.size(job)
        pace.record(job, size, 0.5 * -(-size // wave), wave)
    assert pace.size(job) == pace.size_for(job, 0.01) == wave

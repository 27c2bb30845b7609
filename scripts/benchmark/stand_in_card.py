"""How busy the host keeps a stand-in card, which only sleeps. No figure here is a GPU's."""

import time
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from threading import Lock, local
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats
from scipy.ndimage import maximum_filter

import quantab
from cpu_fallback.native import NativeBackend
from gpu_sim.cells import ShiftScaleCells
from gpu_sim.cuda.launcher import SECONDS_PER_LAUNCH
from gpu_sim.kernel import Kernel
from quantab.engine import machine
from quantab.quantiles.counts import Counts
from scripts.benchmark import unit_roots
from scripts.benchmark.models import example
from scripts.benchmark.timing import seconds_of, show

PAPERS_SIZES, PAPERS_REPLICATES = range(4, 51), 10**8
_SAMPLED, _FRINGE = 10**6, (5, 5)
_PERIOD = 2**24


class StandInCard:
    """It sleeps for as long as the kernels are supposed to take, and returns a CPU's counts.

    Its pilots and checks do run, on the CPU. For a longer count it scales up a sample's histogram,
    which it makes at the first request. So only a second run of a job is worth timing.
    """

    name, variant, on_device, wave = "stand-in", "", True, 1

    def __init__(self, seconds_for_one: Callable[[Kernel], float]) -> None:
        self.busy, self.launched, self.doubted = 0.0, 0, 0
        self._seconds_for_one, self._cpu = seconds_for_one, NativeBackend()
        self._samples: dict[tuple[str, int, bytes], Any] = {}
        self._lock, self._thread, self._free_at = Lock(), local(), 0.0

    def seconds_queued(self) -> float:
        return getattr(self._thread, "queued", 0.0)

    def prepare(self, kernel: Kernel) -> None:
        """As if it were compiled already."""

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        self._launch(0)
        return self._cpu.values(kernel, seed, start, stop)

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        if stop - start <= 500:  # the check at first use
            self._launch(0)
            return self._cpu.count(kernel, seed, start, stop)
        seconds = self._seconds_for_one(kernel) * (stop - start)
        for _ in range(launches := int(seconds / SECONDS_PER_LAUNCH) + 1):
            self._launch(seconds / launches)
        shape, size, doubts = self._sample(kernel, seed)
        listed = _listed(kernel, doubts, start, stop) if kernel.source else []
        counts = np.zeros(kernel.words + len(listed), np.int64)
        counts[shape.cells] = np.ceil(shape.counts * (stop - start) / size)
        if kernel.source:
            counts[kernel.words - 1 :] = [len(listed) // 2, *listed]
        with self._lock:
            self.launched += stop - start
            self.doubted += len(listed) // 2
        return counts

    def _launch(self, seconds: float) -> None:
        """It begins when those before it have ended, as on a card's stream."""
        with self._lock:
            queued = max(self._free_at - (now := time.perf_counter()), 0)
            self._free_at, self.busy = now + queued + seconds, self.busy + seconds
        self._thread.queued = self.seconds_queued() + queued
        time.sleep(queued + seconds)

    def _sample(self, kernel: Kernel, seed: int) -> tuple[Counts, int, Any]:
        if (key := (kernel.name, kernel.n, bytes(kernel.constants))) not in self._samples:
            size = _PERIOD if kernel.source else _SAMPLED
            histogram, doubts = self._cpu.count(kernel, seed, 0, size), None
            if kernel.source:
                histogram = (doubts := kernel.doubts_in(histogram)).words
            else:  # with a fringe, for the cells that a long run also reaches
                histogram, size = histogram * 100, size * 100
                grid = histogram[: ShiftScaleCells.size - 1].reshape(ShiftScaleCells.rows, -1)
                grid += maximum_filter(grid > 0, size=_FRINGE)
            self._samples[key] = Counts.from_dense(histogram), size, doubts
        return self._samples[key]


def _listed(kernel: Any, doubts: Any, start: int, stop: int) -> list[int]:
    """As if the sample came again and again. The host then has true replicates to work out."""
    least, most = kernel.trusted[doubts.outputs].T
    before, by_the_end = ((end - doubts.numbers + _PERIOD - 1) // _PERIOD for end in (start, stop))
    times = (by_the_end - before) * ((doubts.values < least) | (most < doubts.values))
    places, bits = doubts.numbers * kernel.outputs + doubts.outputs, np.float32(doubts.values)
    return np.stack([places, bits.view(np.uint32)], 1).repeat(times, 0).ravel().tolist()


def busy_share() -> None:
    weights = {"robust_ta_conditional": 1, "robust_tb_conditional": 9}
    papers_work = sum(weights.values()) * sum(PAPERS_SIZES) * PAPERS_REPLICATES
    tutorials_work = sum(unit_roots.SIZES) * unit_roots.REPLICATES
    jobs: dict[str, tuple[StandInCard, Any, dict[str, Any]]] = {
        "the paper's job": (
            StandInCard(lambda kernel: 5 * weights[kernel.name] * kernel.n / papers_work),
            ["robust_ta", "robust_tb"],
            {"n": PAPERS_SIZES, "replicates": PAPERS_REPLICATES},
        ),
        "the Dickey-Fuller tutorial": (
            StandInCard(lambda kernel: 4 * kernel.n / tutorials_work),
            example("unit_root"),
            {
                "n": unit_roots.SIZES,
                "replicates": unit_roots.REPLICATES,
                "name": "df",
                "null": stats.norm(),
            },
        ),
    }
    runs: dict[str, tuple[StandInCard, Callable[..., object]]] = {
        name: (card, partial(quantab.generate, statistic, **options))
        for name, (card, statistic, options) in jobs.items()
    }
    study: dict[str, Any] = {"n": 20, "shift": np.arange(11) / 5, "replicates": 1e8}
    tests: Any = ["student_t", "robust_ta", "robust_tb"]
    runs["a power study"] = StandInCard(lambda _: 4 / 11e8), partial(quantab.power, tests, **study)
    lines = [["on a stand-in card", "seconds", "busy", "replicates launched", "values rechecked"]]
    for name, (card, run) in runs.items():
        for number in range(4):
            seconds = _seconds_on(card, run)
            figures = f"{seconds:.2f}", f"{card.busy / seconds:.0%}", f"{card.launched:.3g}"
            lines += [[f"{name}, run {number}", *figures, f"{card.doubted:,}"]] * bool(number)
    show(lines)


def _seconds_on(card: StandInCard, run: Callable[..., object]) -> float:
    card.busy = card.launched = card.doubted = 0
    with TemporaryDirectory() as out, patch.object(machine, "open_backends", lambda *_: [card]):
        return seconds_of(partial(run, out=out, progress=False))

"""Lets several threads feed one card, so that one's work on the host overlaps another's kernels.

Kernels run one after another on CUDA's default stream, where events time each exactly. Each thread
copies and clears its arrays on a stream of its own, which never waits for those kernels.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, local
from time import perf_counter
from typing import Any

# By device. They outlive a run, since CuPy's pool keeps each stream's memory for that stream.
_idle_streams: defaultdict[int, list[Any]] = defaultdict(list)


class LaunchQueue:
    def __init__(self, cupy: Any, device: int) -> None:
        self._cuda, self._idle = cupy.cuda, _idle_streams[device]
        self._lock, self._thread = Lock(), local()
        self.busy_seconds = 0.0

    def seconds_queued(self) -> float:
        """For which this thread's launches have waited for those of others, in all."""
        return getattr(self._thread, "queued", 0.0)

    @contextmanager
    def side_stream(self) -> Iterator[None]:
        try:
            stream = self._idle.pop()
        except IndexError:
            stream = self._cuda.Stream(non_blocking=True)
        try:
            with stream:
                yield
        finally:
            self._idle.append(stream)

    def launch(self, function: Any, *arguments: object) -> float:
        """Follows this thread's earlier work, and waits. Returns the seconds that it ran for."""
        self._cuda.get_current_stream().synchronize()
        begun, ended = self._cuda.Event(), self._cuda.Event()
        asked = perf_counter()
        with self._lock, self._cuda.Stream.null:
            begun.record()
            function(*arguments)
            ended.record()
            # An idle card records the first event at once, and may then wait for this thread.
            slack = (perf_counter() - asked) * begun.done
        ended.synchronize()
        seconds = self._cuda.get_elapsed_time(begun, ended) / 1000
        self._thread.queued = self.seconds_queued() + max(perf_counter() - asked - seconds, 0)
        with self._lock:
            self.busy_seconds += max(seconds - slack, 0)
        return seconds

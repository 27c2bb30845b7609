"""Works out several statistics on the same samples, in a kernel if the job repays a build.

With a kernel or without, a seed gives the same samples, so the results differ only by rounding.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Event
from typing import Any, TypeVar

import numpy as np

from cpu_fallback.backend import NumpyBackend
from gpu_sim.kernel import BackendError, Kernel
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.library.built_in import Column
from quantab.engine.agreement import check_once
from quantab.engine.backends import Backend, open_backends
from quantab.engine.fused import trust
from quantab.engine.goal import Goal
from quantab.engine.jobs import spans
from quantab.engine.scheduling.pools import Pool, local_pool
from quantab.errors import QuantabError, log
from quantab.studies.sources import Case

T = TypeVar("T")
Functions = Mapping[str, Callable[..., Any]]
Values = dict[str, np.ndarray]

_WORTH_A_BUILD = 3e7  # so much work takes NumPy about as long as a build takes
_VALUES_PER_BATCH = 2**16  # to stay in the cache
_BATCHES_PER_CHUNK = {"numpy": 4, "native": 32, "cuda": 256}
_WAVES_PER_CHUNK = 4
_WORK_PER_CALL = 2**20  # Ctrl-C is heard between calls
_WORK_PER_CHECK = 2**21
_LEAST_CHECKED, _MOST_CHECKED = 128, 2048


@dataclass(frozen=True)
class Unfused:
    """A function that is not to be compiled."""

    function: Callable[..., Any]
    why: str

    def __call__(self, *samples: Any) -> Any:
        if not isinstance(samples[0], np.ndarray):
            raise Unfusable(self.why)
        return self.function(*samples)


@dataclass(frozen=True)
class Costly:
    """A function that takes NumPy as long as so many plain passes over its samples."""

    function: Callable[..., Any]
    passes: int

    def __call__(self, *samples: Any) -> Any:
        return self.function(*samples)


def passes_of(function: Callable[..., Any]) -> int:
    return function.passes if isinstance(function, Costly) else 1


@dataclass(frozen=True)
class _Plan:
    case: Case
    functions: Functions
    seed: int
    stopped: Event
    kernel: Kernel | None = None
    fused: Mapping[str, int] = field(default_factory=dict)  # each one's row of the kernel's values
    iterating: Collection[str] = ()
    wave: int = 1  # of the back end that checked the kernel

    def values(self, backend: Backend, start: int, stop: int) -> Values:
        found: Values = {}
        if self.kernel and self.fused:
            check_once(backend, self.kernel)
            rows = backend.values(self.kernel, self.seed, start, stop)
            found = {name: rows[row] for name, row in self.fused.items()}
            finite = np.logical_and.reduce([np.isfinite(each) for each in found.values()])
            if not finite.all():  # the function itself has the last word
                lost = np.flatnonzero(~finite)
                with np.errstate(over="ignore"):
                    for name, values in self.exact(list(found), start + lost).items():
                        # The function cannot say that it did not converge.
                        stands = np.isnan(found[name][lost]) & (name in self.iterating)
                        found[name][lost] = np.where(stands, np.nan, values)
        if others := [name for name in self.functions if name not in found]:
            found |= self.exact(others, np.arange(start, stop))
        return found

    def exact(self, names: list[str], numbers: np.ndarray) -> Values:
        step = _batch(self.case)
        batches = [self._batch(names, numbers[i : i + step]) for i in range(0, len(numbers), step)]
        return {name: np.concatenate([each[name] for each in batches]) for name in names}

    def _batch(self, names: list[str], numbers: np.ndarray) -> Values:
        self._go_on()
        samples, found, shared = self.case.samples(self.seed, numbers), {}, {}
        for name in names:
            function = self.functions[name]
            if isinstance(function, Column):
                if (key := id(function.function)) not in shared:
                    shared[key] = function.function(*samples)
                found[name] = shared[key][function.index]
            else:
                found[name] = np.concatenate(list(self._in_parts(function, samples)))
        return found

    def _in_parts(self, function: Callable[..., Any], samples: tuple[np.ndarray, ...]) -> Iterator:
        """The batch itself cannot shrink, since SciPy's draws depend on its size."""
        step = max(_WORK_PER_CALL // (self.case.n * passes_of(function)), 1)
        for first in range(0, len(samples[0]), step):
            self._go_on()
            # It may work in place.
            yield function(*(each[first : first + step].copy() for each in samples))

    def _go_on(self) -> None:
        if self.stopped.is_set():
            raise CancelledError

    def to_check(self, first: int) -> Values:
        """Of the first replicates: fewer, for a function that is dear."""
        by_count: dict[int, list[str]] = {}
        for name, function in self.functions.items():
            affordable = _WORK_PER_CHECK // (self.case.n * passes_of(function))
            count = min(max(affordable, _LEAST_CHECKED), _MOST_CHECKED)
            by_count.setdefault(count, []).append(name)
        found: Values = {}
        for count, names in by_count.items():
            found |= self.exact(names, np.arange(first, first + count))
        return found


@dataclass
class Study:
    pool: Pool
    seed: int
    builds: bool
    refused: dict[str, str] = field(default_factory=dict)  # why, by the statistic's name
    stopped: Event = field(default_factory=Event)  # tells the threads to drop their work

    def run(
        self, case: Case, functions: Functions, numbers: range, summary: Callable[[Values], T]
    ) -> Iterator[T]:
        """The summaries of those replicates' values, a chunk at a time."""
        plan = _Plan(case, functions, self.seed, self.stopped)
        if self.builds:
            try:
                plan = self.pool.submit(self._fuse, plan, numbers)()
            except BackendError as why:
                self.refused = dict.fromkeys(functions, f"the back end: {why}") | self.refused
        step = _batch(case) * _BATCHES_PER_CHUNK[self.pool.backend if plan.fused else "numpy"]
        step = max(step, _WAVES_PER_CHUNK * plan.wave)

        def task(backend: Backend, start: int, stop: int) -> T:
            return summary(plan.values(backend, start, stop))

        waits = [self.pool.submit(task, *span) for span in spans(numbers.start, numbers.stop, step)]
        return (wait() for wait in waits)

    def _fuse(self, backend: Backend, plan: _Plan, numbers: range) -> _Plan:
        case, drawn, first = plan.case, plan.case.source.drawn, numbers.start
        if isinstance(drawn, str):
            self.refused = dict.fromkeys(plan.functions, drawn) | self.refused
            return plan
        # First, since the function's own errors are more to the point.
        exact = plan.to_check(first)

        def kernel_of(names: list[str]) -> Kernel:
            functions = [partial(_changed, case, plan.functions[name]) for name in names]
            return compiled_kernel(functions, drawn.parts, drawn.law)

        alone: dict[str, Kernel] = {}
        for name in plan.functions:
            with self._noting_refusal(name):
                alone[name] = kernel_of([name])
        names = list(alone)
        if not names:
            return plan
        try:
            kernel = kernel_of(names) if names[1:] else alone[names[0]]
            found = backend.values(kernel, self.seed, first, first + max(map(len, exact.values())))
        except Unfusable as why:
            self.refused = dict.fromkeys(names, str(why)) | self.refused
            return plan
        samples, fused = drawn.rows(self.seed, first + np.arange(found.shape[1])), {}
        for row, name in enumerate(names):
            with self._noting_refusal(name):
                _check(
                    plan, alone[name], name, samples, found[row], exact[name], Goal(len(numbers))
                )
                fused[name] = row
        known = np.full((len(names), _LEAST_CHECKED), np.nan)
        for name, row in fused.items():
            known[row] = exact[name][:_LEAST_CHECKED]
        witness = trust.witness(self.seed, first, found[:, :_LEAST_CHECKED], known)
        iterating = [name for name in fused if alone[name].iterates]
        kernel = replace(kernel, witness=witness)
        return replace(plan, kernel=kernel, fused=fused, iterating=iterating, wave=backend.wave)

    @contextmanager
    def _noting_refusal(self, name: str) -> Iterator[None]:
        try:
            yield
        except Unfusable as why:
            self.refused.setdefault(name, str(why))


@contextmanager
def open_study(work: float, seed: int, backend: str, threads: int | None) -> Iterator[Study]:
    """`work` is values drawn times passes over them. A back end that is named is always used."""
    if backend == "auto" and work < _WORTH_A_BUILD:
        backend = "numpy"
        backends = [NumpyBackend()] if threads is None else open_backends(backend, threads)
    else:
        backends = open_backends(backend, threads)
    with local_pool(list(backends)) as pool:
        study = Study(pool, seed, builds=backend != "numpy")
        try:
            yield study
        except BackendError as error:
            raise QuantabError(str(error)) from error
        finally:
            study.stopped.set()
    if study.refused:
        (name, why), *others = study.refused.items()
        label = f"{name}, like {len(others)} more," if others else name
        log.warning("%s runs unfused, and more slowly, because of %s", label, why)


def pilot_values(case: Case, functions: Functions, replicates: int) -> Values:
    """The functions' own values on some samples that are the same for every seed."""
    return _Plan(case, functions, 0, Event()).exact(list(functions), np.arange(replicates))


def _changed(case: Case, function: Callable[..., Any], *samples: Any) -> Any:
    return function(*case.change(*samples))


def _batch(case: Case) -> int:
    return max(_VALUES_PER_BATCH // case.n, 1)


def _check(
    plan: _Plan,
    kernel: Kernel,
    name: str,
    samples: np.ndarray,
    found: np.ndarray,
    exact: np.ndarray,
    goal: Goal,
) -> None:
    """A kernel that would move no quantile moves no power either."""
    found, drawn = found[: len(exact)], plan.case.source.drawn
    assert not isinstance(drawn, str)
    trust.check_losses(kernel, found)

    def function(rows: np.ndarray) -> np.ndarray:
        return np.asarray(_changed(plan.case, plan.functions[name], *drawn.parted(rows)))

    rows = samples[: len(exact)].copy()  # the function may write to them
    trust.Comparison(kernel, function, rows, found, exact, len(rows)).check(goal)

"""The NumPy back end: needs no compiler, and draws the same samples as the kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cpu_fallback.advice import get_a_compiler
from gpu_sim.kernel import BackendError, Kernel

_VALUES_PER_BATCH = 2**16  # to stay in the cache


class NumpyBackend:
    name = "numpy"
    variant = ""
    on_device, wave = False, 1

    def __str__(self) -> str:
        return f"{self.name} {self.variant}".strip()

    def seconds_queued(self) -> float:
        return 0

    def prepare(self, kernel: Kernel) -> None:
        """Nothing is compiled at run time on the CPU."""

    def count(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        counts = np.zeros(kernel.words, np.int64)
        offsets = np.arange(kernel.outputs) * kernel.cells.size
        step = _VALUES_PER_BATCH // kernel.n
        for first in range(start, stop, step):
            values = self.values(kernel, seed, first, min(first + step, stop)).T
            cells = kernel.cells.of(values.reshape(len(values), kernel.outputs, -1))
            np.add.at(counts, (cells + offsets).ravel(), 1)
            if kernel.cells.summed:
                counts[kernel.cells.size :: kernel.cells.places] += kernel.cells.sums(values)
        return counts

    def values(self, kernel: Kernel, seed: int, start: int, stop: int) -> np.ndarray:
        if kernel.source:
            raise BackendError(
                f"numpy runs no kernels, and native needs a C++ compiler: {get_a_compiler()}"
            )
        return evaluate(kernel, kernel.draw(seed, start, stop - start, kernel.n)).T

    def apply(
        self, function: Callable[..., dict[str, Any]], *samples: np.ndarray
    ) -> dict[str, Any]:
        return function(*samples)


def evaluate(kernel: Kernel, samples: np.ndarray) -> np.ndarray:
    """What the kernel counts, one row per sample: a symmetric statistic is folded."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a NaN has its own cell
        return np.abs(kernel.formula(samples)).reshape(len(samples), -1)

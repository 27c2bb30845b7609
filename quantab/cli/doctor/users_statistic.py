"""A statistic such as a user would write, with a sort, a special function and a skewed law."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special, stats

from gpu_sim.kernel import Kernel
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import law_of
from quantab.compiler.laws.law import Law
from quantab.engine.backends import Backend
from quantab.engine.reducers.histograms import Histogram

NAME = "compiled statistic"
CELLS = Histogram(split=0.5, low=0, high=1)
_SHAPE = 3.0
_SEED, _FIRST, _REPLICATES = 0x1234_5678_9ABC_DEF0, 2**32 - 20, 500
_TOLERANCE = 1e-4  # the statistic is in (0, 1), and float32 moves it by about 1e-6


def largest_gap(x: Any) -> Any:
    """Between the sample's neighbouring probabilities under the normal law fitted to it."""
    z = (np.sort(x, axis=1) - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    p = special.ndtr(z)
    return (p[:, 1:] - p[:, :-1]).max(axis=1)


def draw(rng: Any, rows: int, n: int) -> Any:
    return rng.standard_gamma(_SHAPE, size=(rows, n), dtype=np.float32)


@cache
def kernel(n: int) -> Kernel:
    compiled = compiled_kernel([largest_gap], [n], _law())
    return replace(compiled, reducers=[[CELLS]], trusted=np.array([[0, 1]]))


def disagreement(backend: Backend, n: int) -> str | None:
    """What is wrong with the kernel's values or with its counts, if anything."""
    span = _FIRST, _FIRST + _REPLICATES
    expected = largest_gap(_law().draw(_SEED, np.arange(*span), n))
    (found,) = backend.values(kernel(n), _SEED, *span)
    if wrong := np.count_nonzero(~(np.abs(found - expected) <= _TOLERANCE)):
        return f"{wrong} values of {_REPLICATES} differ from NumPy's"
    counts = backend.count(kernel(n), _SEED, *span)[: CELLS.words]
    if counts.sum() != _REPLICATES or counts.min() < 0:
        return f"it counted {counts.sum():,} replicates of {_REPLICATES}"
    *bounds, times = CELLS.bounds(CELLS.read(counts))
    low, high = np.repeat(bounds, times, axis=1)
    ordered = np.sort(expected)
    if wrong := np.count_nonzero(~((low - _TOLERANCE <= ordered) & (ordered <= high + _TOLERANCE))):
        return f"{wrong} replicates of {_REPLICATES} fell in other cells than NumPy's"
    return None


@cache
def _law() -> Law:
    return law_of(stats.gamma(_SHAPE))

"""Replicates per second, of a kernel and of its formula in plain CuPy."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from quantab.cli.doctor.plain_cupy import Plain

BATCHES = (2**14, 2**16, 2**18)
_CHECKED, _TOLERANCE, _SHARE_ASTRAY = 1000, 1e-3, 0.01


def rate(simulate: Callable[[int], object], seconds: float) -> float:
    """Of the first run that takes so long. `simulate` returns when its replicates are done."""
    replicates = 1000
    simulate(replicates)  # to warm up
    while True:
        started = perf_counter()
        simulate(replicates)
        if (taken := perf_counter() - started) > seconds:
            return replicates / taken
        replicates *= 3


def plain_rate(cupy: Any, device: Any, plain: Plain, seconds: float) -> float:
    """At the best of the batch sizes that fit. Raises unless the formula agrees with NumPy's."""

    def run(rows: int, batches: int) -> float:
        started = perf_counter()
        for _ in range(batches):
            plain.formula(plain.draw(rng, rows))
        device.synchronize()
        return perf_counter() - started

    rng = cupy.random.default_rng(1)
    _check(cupy, plain, plain.draw(rng, _CHECKED))
    rates: list[float] = []
    for rows in BATCHES:
        try:
            rates.append(rows * _batches_a_second(partial(run, rows), seconds / len(BATCHES)))
        except MemoryError:
            if not rates:
                raise
            break
    return max(rates)


def _batches_a_second(run: Callable[[int], float], seconds: float) -> float:
    batches = 1
    run(batches)  # fills CuPy's pool of memory
    while (taken := run(batches)) <= seconds:
        batches *= 2
    return batches / taken


def _check(cupy: Any, plain: Plain, samples: Any) -> None:
    found = cupy.asnumpy(plain.formula(samples)).reshape(_CHECKED, -1)
    expected = plain.reference(cupy.asnumpy(samples).astype(float)).reshape(_CHECKED, -1)
    astray = (~np.isclose(found, expected, _TOLERANCE, _TOLERANCE / 10)).any(axis=1).sum()
    if astray > _SHARE_ASTRAY * _CHECKED:
        raise ArithmeticError(f"{astray} values of {_CHECKED} differ from NumPy's")

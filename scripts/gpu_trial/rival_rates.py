"""The stage that times each kernel beside what a user without quantab would run on the same card.

A rival only finds the values, where a kernel counts them too. In a rehearsal, NumPy stands in for
CuPy, whose sort and generator the PTX runner lacks.
"""

import os

os.environ["SCIPY_ARRAY_API"] = "1"  # before SciPy is imported, so that it takes CuPy's arrays
os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"  # or JAX takes most of the card's memory

import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numpy as np
from scipy import stats

from cpu_fallback.native import NativeBackend
from gpu_sim.cuda.launcher import cuda_backends
from gpu_sim.kernel import Kernel
from quantab.cli.doctor.rates import rate
from quantab.engine.backends import thread_count
from scripts.gpu_trial.child import is_rehearsal
from scripts.gpu_trial.results import verdict
from scripts.gpu_trial.rival_cases import CASES, Case
from scripts.gpu_trial.stages import Row

_SECONDS = 0.01 if is_rehearsal() else 0.1
_BATCHES = (2**12,) if is_rehearsal() else (2**22, 2**26)  # in numbers; the faster counts


def rivals() -> Iterator[Row]:
    (card,) = cuda_backends([0])
    for case in [Case("anderson_darling", 5)] if is_rehearsal() else CASES:
        floor = Kernel("gumbel_floor" if case.name == "gumbel" else "normal_floor", case.n)
        ours, drawing = (
            rate(partial(card.count, kernel, 1, 0), _SECONDS) for kernel in (case.kernel, floor)
        )
        row, rates, faults = {"statistic": f"`{case.name}`", "n": str(case.n)}, {}, []
        for name, best_rate in _RIVALS.items():
            try:
                rates[name] = best_rate(case)
            except Exception as error:
                traceback.print_exc()
                faults.append(f"{name}, {type(error).__name__}: {error}")
        best = max(filter(None, rates.values()), default=np.nan)
        rates = {"kernel": ours, "drawing alone": drawing, **rates, "all cores": _on_cores(case)}
        row |= {name: f"{1e9 / each:.3g}" for name, each in rates.items() if each}
        yield row | {
            "times the best rival": f"{ours / best:.3g}",
            "result": verdict("; ".join(faults)),
        }


def _in_cupy(case: Case, through_scipy: bool = False) -> float:
    xp: Any = np if is_rehearsal() else import_module("cupy")
    to_host = getattr(xp, "asnumpy", np.asarray)
    formula = case.formula(xp, "scipy.special" if xp is np else "cupyx.scipy.special")
    case.check(formula, xp, to_host)
    draw = partial(getattr(xp.random.default_rng(1), f"standard_{case.law}"), dtype=np.float32)

    def statistic(x: Any, axis: int) -> Any:
        """SciPy takes one statistic, and gives it the data as one sample, and then batches."""
        values = formula(x.reshape(-1, case.n))
        return values.reshape(len(values), -1)[:, 0].reshape(x.shape[:-1])

    def plainly(rows: int, batches: int) -> None:
        for _ in range(batches):
            values = formula(draw((rows, case.n)))
        to_host(values[:1])  # which waits for the card

    def by_scipy(rows: int, batches: int) -> None:
        options: dict[str, Any] = {"n_resamples": rows * batches, "batch": rows, "vectorized": True}
        to_host(
            stats.monte_carlo_test(
                draw(case.n), lambda size: draw(size), statistic, **options
            ).pvalue
        )

    return _best_rate(case, by_scipy if through_scipy else plainly)


def _in_jax(case: Case) -> float | None:
    if not find_spec("jax"):
        return None
    jax = import_module("jax")
    if not is_rehearsal() and jax.default_backend() != "gpu":
        return None
    jax.config.update("jax_default_matmul_precision", "highest")  # float32, as the others
    formula = case.formula(jax.numpy, "jax.scipy.special")
    case.check(jax.jit(formula), jax.numpy, np.asarray)
    draw, key = getattr(jax.random, case.law), jax.random.key(1)

    @partial(jax.jit, static_argnums=0)
    def one_batch(rows: int, number: int) -> Any:
        return formula(draw(jax.random.fold_in(key, number), (rows, case.n)))

    def run(rows: int, batches: int) -> None:
        for number in range(batches):
            values = one_batch(rows, number)
        values.block_until_ready()

    return _best_rate(case, run)


_RIVALS: dict[str, Callable[[Case], float | None]] = {
    "NumPy, for CuPy" if is_rehearsal() else "CuPy": _in_cupy,
    "`jax.jit`": _in_jax,
    "SciPy": partial(_in_cupy, through_scipy=True),
}


def _best_rate(case: Case, run: Callable[[int, int], None]) -> float:
    """Replicates a second, at the best size of batch. `run` takes the rows and the batches."""
    rates = []
    for rows in map(case.rows_in, _BATCHES):
        run(rows, batches := 1)  # to compile, and to fill the pool of memory
        while True:
            began = perf_counter()
            run(rows, batches)
            if (seconds := perf_counter() - began) > _SECONDS:
                break
            batches *= 3
        rates.append(rows * batches / seconds)
    return max(rates)


def _on_cores(case: Case) -> float:
    cores, count = thread_count(None), partial(NativeBackend().count, case.kernel, 1, 0)
    with ThreadPoolExecutor(cores) as threads:
        return cores * rate(lambda each: list(threads.map(count, [each] * cores)), 2 * _SECONDS)

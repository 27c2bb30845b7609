"""The NumPy formulas on CuPy's arrays, in float32. `xp` is CuPy, or NumPy in its place."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cpu_fallback.backend import evaluate
from cpu_fallback.formulas.gumbel import Regression
from gpu_sim.kernel import Kernel
from quantab.cli.doctor import users_statistic


@dataclass(frozen=True)
class Plain:
    draw: Callable[[Any, int], Any]  # so many samples from a random generator
    formula: Callable[[Any], Any]
    reference: Callable[[np.ndarray], np.ndarray]  # NumPy's own, on the host


def of_users_statistic(n: int) -> Plain:
    function = users_statistic.largest_gap
    return Plain(partial(users_statistic.draw, n=n), function, function)


def of_kernel(xp: Any, kernel: Kernel) -> Plain:
    def normal(rng: Any, rows: int) -> Any:
        return rng.standard_normal((rows, kernel.n), dtype=np.float32)

    def sorted_gumbel(rng: Any, rows: int) -> Any:  # Renyi's spacings need no sort
        spacings = rng.standard_exponential((rows, kernel.n), dtype=np.float32)
        return xp.log(xp.cumsum(spacings / xp.arange(kernel.n, 0, -1, dtype=np.float32), axis=1))

    draws = {"normal": normal, "sorted_gumbel": sorted_gumbel}
    on_device = replace(kernel, formula=_on_device(xp, kernel.formula))
    return Plain(
        draws[kernel.draw.__name__], partial(evaluate, on_device), partial(evaluate, kernel)
    )


def _on_device(xp: Any, part: Any) -> Any:
    """A formula, or a part of one, with its constants copied once, before anything is timed."""
    if isinstance(part, partial):
        return partial(part.func, *(_on_device(xp, each) for each in part.args), **part.keywords)
    if isinstance(part, Regression):
        return Regression(**{name: _on_device(xp, each) for name, each in vars(part).items()})
    return xp.asarray(part, np.float32) if isinstance(part, np.ndarray) else part

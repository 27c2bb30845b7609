"""The built-in statistics as functions that the compiler can follow.

Given real arrays, each applies its float64 formula. Given stand-ins, it records a call of the
hand-written kernel: see gpu_sim/kernels/built_in.cuh.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from cpu_fallback.formulas.m_test import SCORES
from gpu_sim.kernel import Kernel
from quantab.compiler.graph.nodes import Node, Routine
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import Value
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting

_HEADER = "built_in.cuh"
_ROUTINES = {  # by the kernel's name
    "student_t": Routine("studentised<MeanDeviation>", 0, _HEADER),
    "robust_ta": Routine("studentised<MedianMad>", 0, _HEADER),
    "robust_tb": Routine("studentised<HodgesLehmannShamos>", 0, _HEADER),
    "gumbel": Routine("gumbel_fit<Gumbel>", 0, _HEADER),
    "gumbel_censored": Routine("gumbel_fit<CensoredGumbel>", 0, _HEADER),
    **{
        f"{model}_{psi}": Routine(f"{model}<{psi.title()}>", spare, _HEADER)
        for model, spare in [("m_location", 0), ("m_slope", 1)]
        for psi in SCORES
    },
}
_RANK_SUM = Routine("marked_rank_sum", 0, _HEADER)


@dataclass(frozen=True)
class Column:
    """One of several statistics that are worked out together."""

    function: Callable[..., Any]
    number: int

    def __call__(self, *samples: Any) -> Any:
        return self.function(*samples)[:, self.number]


@dataclass(frozen=True)
class AllOutputs:
    """From one sample, or two, to a column for each of a kernel's statistics."""

    kernel: Kernel

    def __call__(self, *samples: Any) -> Any:
        x, kernel = _end_to_end(samples), self.kernel
        if isinstance(x, Traced):
            constants = x.value.graph.constant(kernel.constants)
            return _recorded(_ROUTINES[kernel.name], x, constants, kernel.outputs)
        x = np.sort(x, axis=1) if kernel.name.startswith("gumbel") else x
        with np.errstate(divide="ignore", invalid="ignore"):  # the caller looks for NaN
            return kernel.formula(np.asarray(x, float)).reshape(len(x), -1)


def built_in(name: str, setting: Setting) -> Column:
    entry = CATALOGUE[name]
    assert entry.kernel
    return Column(AllOutputs(entry.kernel("plain", **setting)), entry.output)


def signed_rank_sum(x: Any) -> Any:
    """Wilcoxon's, of the positive values, if there are no ties or zeros."""
    return _rank_sum(abs(x), x > 0)


def second_rank_sum(x: Any, y: Any) -> Any:
    """Wilcoxon's, of y among both, if there are no ties."""
    both = _end_to_end((x, y))
    return _rank_sum(both, 0 * both + np.repeat([0, 1], [x.shape[1], y.shape[1]]))


def _rank_sum(x: Any, marks: Any) -> Any:
    if isinstance(x, Traced):
        return _recorded(_RANK_SUM, x, marks.value.flat(), 1)[:, 0]
    return (scipy.stats.rankdata(x, axis=1) * marks).sum(axis=1)


def _end_to_end(samples: tuple[Any, ...]) -> Any:
    return samples[0] if len(samples) == 1 else np.concatenate(samples, axis=1)


def _recorded(routine: Routine, x: Traced, other: Node, outputs: int) -> Traced:
    graph = x.value.graph
    node = graph.routine(routine, x.value.flat(), other, size=outputs)
    return Traced(Value.laid_out(graph, node, (outputs,), 0, float))

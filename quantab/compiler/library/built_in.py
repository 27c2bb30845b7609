"""The built-in statistics as functions that the compiler can follow.

Given real arrays, each applies its float64 formula. Given stand-ins, it records a call of the
hand-written kernel: see gpu_sim/kernels/built_in.cuh.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from cpu_fallback.formulas.m_test import SCORES
from gpu_sim.kernel import Kernel
from quantab.compiler.graph.nodes import Routine
from quantab.compiler.tracing.traced import Traced
from quantab.compiler.tracing.values import through_routine
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting

_HEADER = "built_in.cuh"
_ROUTINES = {  # by the kernel's name
    "student_t": Routine("studentised<MeanDeviation>", _HEADER, sorts=True),
    "robust_ta": Routine("studentised<MedianMad>", _HEADER, sorts=True),
    "robust_tb": Routine("studentised<HodgesLehmannShamos>", _HEADER, sorts=True),
    "gumbel": Routine("gumbel_fit<Gumbel>", _HEADER, sorts=True),
    "gumbel_censored": Routine("gumbel_fit<CensoredGumbel>", _HEADER, sorts=True),
    **{
        f"{model}_{psi}": Routine(f"{model}<{psi.title()}>", _HEADER, sorts=True)
        for model in ("m_location", "m_slope")
        for psi in SCORES
    },
}
_RANK_SUM = Routine("marked_rank_sum", _HEADER, sorts=True)


@dataclass(frozen=True)
class BuiltIn:
    """From one sample, or two, to one of a kernel's statistics, or to a column for each."""

    kernel: Kernel
    outputs: int | slice

    def __call__(self, *samples: Any) -> Any:
        x, kernel = _end_to_end(samples), self.kernel
        if isinstance(x, Traced):
            routine, spare = _ROUTINES[kernel.name], max(kernel.n, kernel.outputs)
            room = through_routine(routine, [x.value], (kernel.n,), spare, kernel.constants)
            return Traced.of(room, float)[:, self.outputs]
        x = np.sort(x, axis=1) if kernel.name.startswith("gumbel") else x
        with np.errstate(divide="ignore", invalid="ignore"):  # the caller looks for NaN
            return kernel.formula(np.asarray(x, float)).reshape(len(x), -1)[:, self.outputs]


def built_in(name: str, setting: Setting) -> BuiltIn:
    entry = CATALOGUE[name]
    assert entry.kernel
    return BuiltIn(entry.kernel("plain", **setting), entry.output)


def signed_rank_sum(x: Any) -> Any:
    """Wilcoxon's, of the positive values, if there are no ties or zeros."""
    return _rank_sum(abs(x), x > 0)


def second_rank_sum(x: Any, y: Any) -> Any:
    """Wilcoxon's, of y among both, if there are no ties."""
    both = _end_to_end((x, y))
    return _rank_sum(both, 0 * both + np.repeat([0, 1], [x.shape[1], y.shape[1]]))


def _rank_sum(x: Any, marks: Any) -> Any:
    if isinstance(x, Traced):
        room = through_routine(_RANK_SUM, [marks.value, x.value], x.shape[1:])
        return Traced.of(room, float)[:, 0]
    return (scipy.stats.rankdata(x, axis=1) * marks).sum(axis=1)


def _end_to_end(samples: tuple[Any, ...]) -> Any:
    return samples[0] if len(samples) == 1 else np.concatenate(samples, axis=1)

"""What a fused checkpoint records of its function, so that a later run can recognise it.

A run is identified by its recipe, its function's fingerprint and the version of the streams. None
of those depends on the compiler's text. The evidence shows a change that a fingerprint cannot see,
as in a file that the function reads: by the kernel's digest while the compiler is the same, and
after that by the function's values at a few replicates. It also holds the bins, which another
kernel's pilot might lay out a little differently.
"""

from collections.abc import Callable, Iterable, Mapping
from math import isfinite
from typing import Any

import numpy as np

from gpu_sim.cells import SignedCells
from gpu_sim.kernel import Kernel
from quantab.compiler.kernels import compiler_digest
from quantab.quantiles.pilot_cells import RangeCells

Bins = SignedCells | RangeCells
Evidence = Mapping[str, Any]  # as JSON holds it

_FIRST, _AT_EACH_END = 8, 4  # witnesses, of the pilot's replicates
_ROUNDING = 1e-6  # of the witnesses' size: float64 differs between machines and libraries


def evidence_of(kernel: Kernel, numbers: np.ndarray, exact: np.ndarray) -> Evidence:
    """`exact` has the function's values for those replicates, in a row for each output."""
    order = np.argsort(exact, axis=1)
    places = np.union1d(np.arange(_FIRST), order[:, np.r_[:_AT_EACH_END, -_AT_EACH_END:0]])
    values = [
        [each if isfinite(each) else None for each in row] for row in exact[:, places].tolist()
    ]
    return {
        "kernel": kernel.digest[:16],
        "compiler": compiler_digest(),
        "witnesses": {"numbers": numbers[places].tolist(), "values": values},
    }


def is_of_same_function(
    ours: Evidence, theirs: Evidence, exact_at: Callable[[np.ndarray], np.ndarray] | None
) -> bool:
    """`exact_at` gives the function's values at those replicates, if it has their fingerprint."""
    if ours["kernel"] == theirs["kernel"]:  # as after a new docstring, or a new Python
        return True
    if ours["compiler"] == theirs["compiler"] or not exact_at:
        return False
    then = np.array(theirs["witnesses"]["values"], float)
    now = exact_at(np.array(theirs["witnesses"]["numbers"]))
    now[~np.isfinite(now)] = np.nan
    size = np.median(np.nan_to_num(np.abs(then)), axis=1, keepdims=True)
    return now.shape == then.shape and np.allclose(now, then, _ROUNDING, _ROUNDING * size, True)


def bins_as_json(bins: Iterable[Bins]) -> list[dict[str, Any]]:
    return [
        {"anchors": each.anchors.tolist()}
        | (
            {"known": each.known.tolist(), "noise": each.noise}
            if isinstance(each, RangeCells)
            else {}
        )
        for each in bins
    ]


def bins_from_json(stored: list[dict[str, Any]]) -> list[Bins]:
    return [
        RangeCells(np.array(each["anchors"]), np.array(each["known"]), each["noise"])
        if "known" in each
        else SignedCells(*each["anchors"])
        for each in stored
    ]

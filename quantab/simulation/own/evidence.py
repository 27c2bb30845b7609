"""What a fused checkpoint records of its function, so that a later run can recognise it.

A run is identified by its recipe, its function's fingerprint and the version of the streams. None
of those depends on the compiler's text. The evidence shows a change that a fingerprint cannot see,
as in a file that the function reads. It also holds the bins, which another kernel's pilot might
lay out a little differently.
"""

from collections.abc import Iterable, Mapping
from hashlib import sha256
from math import isfinite
from typing import Any

import numpy as np

from gpu_sim.cells import SignedCells
from gpu_sim.kernel import Kernel
from quantab.quantiles.pilot_cells import RangeCells

Bins = SignedCells | RangeCells
Evidence = Mapping[str, Any]  # as JSON holds it

_WITNESSES = 16
_ROUNDING = 1e-6  # of the witnesses' size: float64 differs between machines and libraries


def evidence_of(kernel: Kernel, exact: np.ndarray) -> Evidence:
    """`exact` has the function's values for the first replicates, in a row for each output."""
    first = exact[:, :_WITNESSES].tolist()
    return {
        "witnesses": [[each if isfinite(each) else None for each in row] for row in first],
        "kernel": kernel.digest[:16],
        "text": _digest(kernel.source.encode()),
        "constants": _digest(np.unique(kernel.constants).tobytes()),
    }


def is_of_same_function(ours: Evidence, theirs: Evidence, same_fingerprint: bool) -> bool:
    """The kernel's digests can settle the question, but a new text alone never counts against."""
    if ours["kernel"] == theirs["kernel"]:  # as after a new docstring, or a new Python
        return True
    if not same_fingerprint:
        return False
    if ours["text"] == theirs["text"] and ours["constants"] != theirs["constants"]:
        return False
    now, then = (np.array(each["witnesses"], float) for each in (ours, theirs))
    size = np.nan_to_num(np.abs(now)).mean(axis=1, keepdims=True)
    return now.shape == then.shape and np.allclose(now, then, 0, _ROUNDING * size, equal_nan=True)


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


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()[:16]

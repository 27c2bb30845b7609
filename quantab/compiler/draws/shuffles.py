"""Fisher and Yates's shuffle, as a kernel's routine and as its copy in NumPy."""

from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Routine
from quantab.compiler.tracing.traced import Traced, operand
from quantab.compiler.tracing.values import through_routine

_SHUFFLE = Routine("shuffle", "order.cuh")


def shuffled(values: Any, places: Any) -> Any:
    """Along the last axis, each value in turn is exchanged with the one at its place."""
    n = values.shape[-1]
    if isinstance(places, Traced):
        room = through_routine(_SHUFFLE, [operand(values), places.value], (n,))
        return Traced.of(room, values.dtype)[..., :n]
    found, others = np.array(values, order="C"), places.reshape(-1, n)
    rows, everyone = found.reshape(-1, n), np.arange(len(others))
    for i in range(1, n):
        rows[:, i], rows[everyone, others[:, i]] = rows[everyone, others[:, i]], rows[:, i].copy()
    return found

"""Holds kernels against their functions."""

import numpy as np
import pytest
from support import require_compiler

from cpu_fallback.native import NativeBackend
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.compiler.samples import Drawn
from quantab.compiler.trace import trace

NORMAL = Normal()


def assert_agree(functions, sizes, law=NORMAL, tolerance=2e-4, replicates=100, compare=True):
    """In one kernel, and on the same samples. Returns its values, and those samples."""
    require_compiler()
    found = NativeBackend().values(compiled_kernel(functions, sizes, law), 1, 0, replicates)
    drawn = Drawn.of(sizes, law).replayed(1, np.arange(replicates))
    for number, (function, ours) in enumerate(zip(functions, found, strict=True)):
        if compare:
            with np.errstate(all="ignore"):
                theirs = function(*(each.copy() for each in drawn))
            np.testing.assert_allclose(
                ours, theirs, tolerance, tolerance, err_msg=f"number {number}"
            )
    return found, np.hstack(drawn)


def weighed(array_of):
    """One number that shows a wrong value at any place."""

    def statistic(x):
        vector = np.asarray(array_of(x)).reshape(len(x), -1)
        return (vector * np.cos(np.arange(vector.shape[1]))).sum(axis=1)

    return statistic


def refusal_of(function, n=5):
    with pytest.raises(Unfusable) as refusal:
        trace([function], [n])
    return str(refusal.value)

"""Puts a law and some functions of its samples together, as a kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_sim.kernel import CompiledKernel
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import Law
from quantab.compiler.source.writer import evaluation
from quantab.compiler.trace import trace

MOST_ROOM = 2**15  # numbers held at once for one replicate

_TEXT = """\
{includes}

namespace quantab {{

struct Compiled {{
  using Law = {law};
  static constexpr int outputs = {outputs};

  static DEVICE void evaluate(Real* x, const int* sizes, const float* constants, Real* out) {{
{body}
  }}
}};

}}  // namespace quantab
"""


def compiled_kernel(
    functions: Sequence[Callable[..., Any]], sizes: Sequence[int], law: Law
) -> CompiledKernel:
    """Each function gets a sample of each size. Nothing is built yet, and nothing is checked."""
    found = evaluation(trace(functions, sizes, law.dtype), sum(sizes))
    if found.room > MOST_ROOM:
        raise Unfusable(f"holding over {MOST_ROOM:,} numbers at once for one replicate")
    includes = "\n".join(
        f'#include "{name}"' for name in ["functions.cuh", "laws.cuh", *found.headers]
    )
    text = _TEXT.format(includes=includes, law=law.struct, outputs=len(functions), body=found.body)
    with np.errstate(over="ignore"):  # the check against the function finds what this loses
        return CompiledKernel(
            source=text,
            n=sum(sizes),
            outputs=len(functions),
            law=law.constants.astype(np.float32),
            sizes=found.sizes,
            constants=found.constants.astype(np.float32),
            room=found.room,
            longest=found.longest,
        )

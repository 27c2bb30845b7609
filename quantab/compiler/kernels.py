"""Puts a law and some functions of its samples together, as a kernel."""

from collections.abc import Callable, Sequence
from typing import Any

from gpu_sim.cells import SignedCells
from gpu_sim.kernel import Kernel
from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws import Law
from quantab.compiler.source import program_for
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
) -> Kernel:
    """Each function gets a sample of each size. Nothing is built yet, and nothing is checked."""
    found = program_for(trace(functions, sizes, law.dtype))
    if (room := max(found.room.size, sum(sizes) + 3)) > MOST_ROOM:
        raise Unfusable(f"holding over {MOST_ROOM:,} numbers at once for one replicate")
    includes = "\n".join(
        f'#include "{name}"' for name in ["functions.cuh", "laws.cuh", *found.headers]
    )
    text = _TEXT.format(includes=includes, law=law.struct, outputs=len(functions), body=found.body)
    return Kernel(
        "compiled",
        sum(sizes),
        constants=found.constants,
        cells=SignedCells,
        outputs=len(functions),
        source=text,
        law=law.constants,
        sizes=found.sizes,
        room=room,
        longest=found.longest,
        iterates=found.iterates,
        liberties=found.liberties,
    )

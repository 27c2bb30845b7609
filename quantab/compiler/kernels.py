"""Puts some laws and functions of their samples together, as a kernel."""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpu_sim.kernel import Kernel
from quantab.compiler.graph.nodes import Shape, Unfusable, needed_by
from quantab.compiler.samples import Drawn
from quantab.compiler.source import program_for
from quantab.compiler.source.watch import Watch
from quantab.compiler.trace import trace

MOST_ROOM = 3 * 2**15  # numbers held at once for one replicate

_TEXT = """\
{includes}

namespace quantab {{

struct Compiled {{
  static constexpr int outputs = {outputs};

  static DEVICE void evaluate(const Replicate& replicate, Real* x, const int* sizes,
                              const float* constants, Real* out) {{
{body}
  }}
}};

}}  // namespace quantab
"""


def compiled_kernel(
    functions: Sequence[Callable[..., Any]],
    shapes: Sequence[int | Shape],
    laws: Any,
    watch: Watch = Watch.OVERFLOWED,
) -> Kernel:
    """Each function gets samples of those shapes, from one law or sampler, or from one for each.

    Nothing is built yet, and nothing is checked.
    """
    outputs = trace(functions, shapes, laws)
    nodes = needed_by(outputs)
    traced, width = (sum(node.size for node in each) for each in (nodes, outputs))
    found = program_for(outputs, watch)
    _refuse_room(room := found.room.size)
    includes = "\n".join(
        f'#include "{name}"'
        for name in dict.fromkeys(["functions.cuh", "laws.cuh", *found.headers])
    )
    return Kernel(
        "compiled",
        Drawn.of(shapes, laws).size,
        constants=found.constants,
        outputs=width,
        source=_TEXT.format(includes=includes, outputs=width, body=found.body),
        sizes=found.sizes,
        room=room,
        traced=traced,
        operations=len(nodes),
        longest=found.longest,
        iterates=found.iterates,
        stops=found.stops,
        liberties=found.liberties,
    )


def compiler_digest() -> str:
    """While it stays the same, only another function or law gives another kernel."""
    return sha256(
        f"{_TEXT} {np.__version__} {scipy.__version__}".encode() + _source_digest()
    ).hexdigest()[:16]


@cache
def _source_digest() -> bytes:
    return sha256(
        b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("*.py"))))
    ).digest()


def _refuse_room(room: int) -> None:
    if room > MOST_ROOM:
        raise Unfusable(f"holding over {MOST_ROOM:,} numbers at once for one replicate")

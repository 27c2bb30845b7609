"""Puts a law and some functions of its samples together, as a kernel."""

from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpu_sim.kernel import Kernel
from quantab.compiler.graph.nodes import Unfusable, needed_by
from quantab.compiler.laws.law import Law
from quantab.compiler.samples import Part, parts_of, size_of
from quantab.compiler.source import program_for
from quantab.compiler.source.room import PAST_THE_SAMPLE
from quantab.compiler.source.watch import Watch
from quantab.compiler.trace import trace

MOST_ROOM = 2**15  # numbers held at once for one replicate
_NEED_TWICE_THE_ROOM = "Elliptical", "Several"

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
    functions: Sequence[Callable[..., Any]],
    samples: Sequence[int | Part],
    law: Law,
    watch: Watch = Watch.OVERFLOWED,
) -> Kernel:
    """Each function gets those samples. Nothing is built yet, and nothing is checked."""
    n = size_of(parts_of(samples))
    drawing = n * (1 + (law.struct in _NEED_TWICE_THE_ROOM)) + PAST_THE_SAMPLE
    _refuse_room(drawing)
    outputs = trace(functions, samples, law.dtype)
    traced = sum(node.size for node in needed_by(outputs))
    found = program_for(outputs, watch)
    _refuse_room(room := max(found.room.size, drawing))
    includes = "\n".join(
        f'#include "{name}"' for name in ["functions.cuh", "laws.cuh", *found.headers]
    )
    text = _TEXT.format(includes=includes, law=law.struct, outputs=len(outputs), body=found.body)
    return Kernel(
        "compiled",
        n,
        constants=found.constants,
        outputs=len(outputs),
        source=text,
        law=law.constants,
        sizes=found.sizes,
        room=room,
        traced=traced,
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

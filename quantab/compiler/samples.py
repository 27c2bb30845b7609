"""How the one row of values that a kernel draws is cut into a function's samples."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np

from quantab.compiler.graph.nodes import Shape


class Part(NamedTuple):
    shape: Shape  # for one replicate
    is_whole: bool = False  # its law gives integers, which the row holds as floats


def parts_of(given: Sequence[int | Part]) -> list[Part]:
    return [each if isinstance(each, Part) else Part((each,)) for each in given]


def size_of(parts: Sequence[Part]) -> int:
    return sum(prod(part.shape) for part in parts)


def parted(drawn: Any, parts: Sequence[Part]) -> list[Any]:
    """Of NumPy's rows, or of the tracer's."""
    ends, samples = pairwise(accumulate((prod(part.shape) for part in parts), initial=0)), []
    for (start, stop), (shape, is_whole) in zip(ends, parts, strict=True):
        sample = drawn[:, start:stop]
        if len(shape) > 1:
            sample = sample.reshape(len(drawn), *shape).copy()
        samples.append(np.rint(sample).astype(int) if is_whole else sample)
    return samples

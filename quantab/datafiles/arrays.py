"""Questions put to long arrays of text, in steps short enough for a signal to be answered."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

STEP = 2**16


def steps(array: pa.Array) -> Iterator[pa.Array]:
    return (array.slice(start, STEP) for start in range(0, max(len(array), 1), STEP))


def mapped(function: Callable[[pa.Array], pa.Array], array: pa.Array) -> np.ndarray:
    return np.concatenate([as_numpy(function(part)) for part in steps(array)])


def as_numpy(array: pa.Array) -> np.ndarray:
    return np.asarray(array.to_numpy(zero_copy_only=False))


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return mapped(lambda part: pc.match_substring_regex(part, pattern), text)


def counts(text: pa.Array, character: str) -> np.ndarray:
    return mapped(lambda part: pc.count_substring(part, character), text)


def kept(array: pa.Array, mask: np.ndarray) -> pa.Array:
    return array.filter(pa.array(mask))  # before pyarrow 17, a NumPy mask is refused


def emptied(text: pa.Array, mask: np.ndarray) -> pa.Array:
    return pc.replace_with_mask(text, mask, pa.scalar("", text.type)) if mask.any() else text


def replaced(text: pa.Array, new: dict[int, str]) -> pa.Array:
    if not new:
        return text
    mask = np.zeros(len(text), bool)
    mask[list(new)] = True
    return pc.replace_with_mask(text, mask, pa.array([new[at] for at in sorted(new)], text.type))

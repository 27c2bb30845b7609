"""Questions put to long arrays of text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def as_numpy(array: pa.Array) -> np.ndarray:
    return np.asarray(array.to_numpy(zero_copy_only=False))


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    return as_numpy(pc.match_substring_regex(text, pattern))


def kept(array: pa.Array, mask: np.ndarray) -> pa.Array:
    return array.filter(pa.array(mask))  # before pyarrow 17, a NumPy mask is refused


def with_line(lines: pa.Array, at: int, line: str) -> pa.Array:
    return pa.concat_arrays([lines[:at], pa.array([line], lines.type), lines[at + 1 :]])

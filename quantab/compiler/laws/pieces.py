"""The table in which `Pieces`, of gpu_sim/kernels/laws.cuh, finds a law's quantiles.

Each side of the median has tail probabilities from 2^-48 to 1/2, and each halving of them is cut
into 32 pieces. A piece that four numbers cannot describe is split into 8, as often as it takes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cpu_fallback import draws
from quantab.compiler.graph.nodes import Unfusable

LEAST_TAIL = 2.0**-48
SPLIT = 2.0**127  # as a row's last number; its first is then the row of its first part
_STREAM, _FINER_STREAM = 0x20000, 0x30000
_OCTAVES, _OCTAVE_BITS, _SPLIT_BITS = 47, 5, 3
_DEEPEST = (23 - _OCTAVE_BITS) // _SPLIT_BITS  # where a piece holds one float32 probability
_MOST_ROWS = 2**18


class Fit(NamedTuple):
    rows: np.ndarray
    is_good: np.ndarray


class Found(NamedTuple):
    rows: np.ndarray  # their four numbers lie along the first axis
    within: np.ndarray  # float32, in [0, 1)
    side: np.ndarray  # 1 above the median
    step: np.ndarray  # from one value of `within` that the kernel can draw to the next


def tolerance(tail: np.ndarray) -> np.ndarray:
    """In probability: 0.3 standard errors, after 1e10 samples of 1,000 values."""
    return 1e-7 * np.sqrt(tail)


def table(fits: Sequence[Callable[[np.ndarray, np.ndarray], Fit]]) -> np.ndarray:
    """Each side's function fits the pieces that have the given starts and widths."""
    count, parts = 2**_OCTAVE_BITS, 2**_SPLIT_BITS
    width = np.repeat(LEAST_TAIL * 2.0 ** np.arange(_OCTAVES) / count, 2 * count)
    start = width * (count + np.arange(len(width)) // 2 % count)
    side = np.arange(len(width)) % 2
    levels: list[np.ndarray] = []
    for depth in range(_DEEPEST + 1):
        rows, split = np.empty((len(start), 4)), np.empty(len(start), bool)
        for which, fit in enumerate(fits):
            if (here := side == which).any():
                found = fit(start[here], width[here] * (depth < _DEEPEST))
                rows[here], split[here] = found.rows, ~found.is_good
        levels.append(rows)
        if not split.any():
            return np.concatenate(levels)
        used = sum(map(len, levels))
        if used + parts * split.sum() > _MOST_ROWS:
            break
        rows[split] = 0, 0, 0, SPLIT
        rows[split, 0] = used + parts * np.arange(split.sum())
        start = (start[split, None] + width[split, None] * np.arange(parts) / parts).ravel()
        width, side = np.repeat(width[split] / parts, parts), np.repeat(side[split], parts)
    raise Unfusable("a law whose quantiles are too rough, or too inexact in SciPy, to be tabulated")


def find(rows: np.ndarray, seed: int, numbers: np.ndarray, n: int) -> Found:
    """The piece that the kernel finds for each value of those replicates."""
    words = draws.words_at(seed, numbers, n, _STREAM + n)
    tails, side = _tails(words, seed, numbers), (words & 1).astype(np.intp)
    bits, last_place = tails.view(np.uint32), np.spacing(tails)
    drawn_apart = np.where(tails < 2**16, 2.0**-16, np.where(tails < 2**23, 1, 2))
    step = np.maximum(drawn_apart / last_place, 1) * 2.0 ** (_OCTAVE_BITS - 23)
    piece = (bits >> (23 - _OCTAVE_BITS)).astype(np.intp) - ((127 - 16) << _OCTAVE_BITS)
    place, rest = 2 * piece + side, bits << (9 + _OCTAVE_BITS)
    while (split := rows[place, 3] == SPLIT).any():
        place[split] = rows[place[split], 0] + (rest[split] >> (32 - _SPLIT_BITS))
        rest[split] <<= _SPLIT_BITS
        step[split] *= 2**_SPLIT_BITS
    return Found(rows.T[:, place], rest.astype(np.float32) * np.float32(2.0**-32), side, step)


def _tails(words: np.ndarray, seed: int, numbers: np.ndarray) -> np.ndarray:
    """Tail probabilities times 2^32, in float32."""
    whole = (words >> 1).astype(np.float32)
    tails = np.minimum(whole + np.float32(0.5), np.float32(2**31 - 128))
    far = np.nonzero(whole < 2**16)
    tails[far] = whole[far] + draws.finer_bits(seed, numbers, far, _FINER_STREAM + words.shape[1])
    return tails

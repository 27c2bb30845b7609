"""The null samples of gpu_sim/kernels/draws.cuh, in NumPy."""

import sys
from typing import Any

import numpy as np

_LOW, _HIGH = (0, 1) if sys.byteorder == "little" else (1, 0)


def philox(counter: list[np.ndarray], key: Any) -> list[np.ndarray]:
    """Philox4x32-10 of four uint32 arrays that broadcast together, as an array of keys may."""
    w0, w1, w2, w3 = counter
    key0, key1 = key & 0xFFFFFFFF, key >> 32
    for _ in range(10):
        high0, low0 = _multiply_wide(w0, 0xD2511F53)
        high1, low1 = _multiply_wide(w2, 0xCD9E8D57)
        w0, w1, w2, w3 = high1 ^ w1 ^ np.uint32(key0), low1, high0 ^ w3 ^ np.uint32(key1), low0
        key0, key1 = (key0 + 0x9E3779B9) & 0xFFFFFFFF, (key1 + 0xBB67AE85) & 0xFFFFFFFF
    return [w0, w1, w2, w3]


def uniform(words: np.ndarray) -> np.ndarray:
    """In [2^-32, 1 - 2^-24], from the words' upper 31 bits."""
    upper = (words >> np.uint32(1)).view(np.int32).astype(np.float32)
    return np.minimum(upper * np.float32(2.0**-31) + np.float32(2.0**-32), np.float32(1 - 2.0**-24))


def normal(seed: int, first: int, rows: int, n: int) -> np.ndarray:
    """Replicates first, ..., first + rows - 1, one to a row."""
    return normal_at(seed, _numbers(first, rows), n)


def normal_at(seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
    """The replicates of those numbers."""
    words, rows = _words(seed, numbers, n, stream=n), len(numbers)
    x = np.empty((rows, (n + 3) // 4, 4), np.float32)
    for i in (0, 2):
        radius = np.sqrt(np.float32(-2) * np.log(uniform(words[i])))
        radius = (radius.view(np.uint32) | words[i] << np.uint32(31)).view(np.float32)
        angle = words[i + 1].view(np.int32).astype(np.float32) * np.float32(np.pi * 2.0**-32)
        x[:, :, i] = (radius * np.cos(angle)).T
        x[:, :, i + 1] = (radius * np.sin(angle)).T
    return x.reshape(rows, -1)[:, :n]


def sorted_gumbel(seed: int, first: int, rows: int, n: int) -> np.ndarray:
    """As `normal`, for the Gumbel law of minima, each row in increasing order."""
    spacings = exponential_at(seed, _numbers(first, rows), n) / np.arange(n, 0, -1.0)
    return np.log(np.cumsum(spacings, axis=1))


def exponential_at(seed: int, numbers: np.ndarray, n: int) -> np.ndarray:
    """The spacings of those replicates' Gumbel samples, before they are scaled."""
    words = words_at(seed, numbers, n, stream=0x10000 + n)
    u = uniform(words)
    values, far = -np.log1p(-u), np.nonzero(np.minimum(u, 1 - u) < 2.0**-17)
    steps = np.minimum(words[far], ~words[far]) >> 1
    tail = (steps + finer_bits(seed, numbers, far, 0x18000 + n)) * 2.0**-31
    values[far] = np.where(u[far] < 0.5, -np.log1p(-tail), -np.log(tail))
    return values


def finer_bits(
    seed: int, numbers: np.ndarray, places: tuple[np.ndarray, ...], stream: int
) -> np.ndarray:
    """In (0, 1]: 16 more bits for the values at those rows and columns."""
    row, column = places
    number = np.asarray(numbers, np.uint64)[row]
    counter = [number, number >> 32, column, np.full(len(row), stream)]
    key = np.asarray(seed)[row] if np.ndim(seed) else seed
    words = philox([part.astype(np.uint32) for part in counter], key)[0]
    return np.asarray(((words >> 16) + 1) * 2.0**-16)


def words_at(seed: int, numbers: np.ndarray, n: int, stream: int) -> np.ndarray:
    """What `draw_blocks` gives: a row of n random words for each of those replicates."""
    words = np.stack([word.T for word in _words(seed, numbers, n, stream)], axis=-1)
    return words.reshape(len(numbers), -1)[:, :n]


def _numbers(first: int, rows: int) -> np.ndarray:
    return np.uint64(first) + np.arange(rows, dtype=np.uint64)


def _words(seed: int, numbers: np.ndarray, n: int, stream: int) -> list[np.ndarray]:
    number = np.asarray(numbers, np.uint64)[None, :]
    low, high = number.astype(np.uint32), (number >> np.uint64(32)).astype(np.uint32)
    block = np.arange((n + 3) // 4, dtype=np.uint32)[:, None]
    words = philox([low, high, block, np.full((1, 1), stream, np.uint32)], seed)
    return [np.ascontiguousarray(word) for word in words]


def _multiply_wide(a: np.ndarray, b: int) -> tuple[np.ndarray, np.ndarray]:
    product = a.astype(np.uint64, order="C")
    product *= np.uint64(b)
    halves = product.view(np.uint32)
    return halves[..., _HIGH::2], halves[..., _LOW::2]

"""Values that differ only by floating-point noise, as 70.3 - 70.2 and 81.4 - 81.3 do, are tied."""

import numpy as np

_NOISY_BITS = 10  # a number with fewer significant bits, such as 3/16, is meant as it stands
_COARSEST_BIT = 2.0**-8  # likewise a multiple of this, however large
_LAST_BITS = 4  # noise spans at most so many units in the operands' last place
_RELATIVE_NOISE = 1e-12  # or so much of the value, if later arithmetic has hidden that place
_SEPARATION = 100  # and every real gap is at least so many times wider


def without_noise(rows: np.ndarray) -> np.ndarray:
    """Gives each cluster of values that noise alone tells apart its least value.

    A subtraction is exact, so a difference is a multiple of its operands' last place, and its own
    lowest bit shows how much noise they had. A row changes only if all its gaps are either within
    that noise or far beyond it.
    """
    order = np.argsort(rows, axis=1)
    values = np.take_along_axis(rows, order, axis=1)
    gaps = np.diff(values, axis=1)
    noise = _noise_between(values)
    noisy = (gaps > 0) & (gaps <= noise)
    if not noisy.any():
        return rows
    firsts = np.take_along_axis(values, run_starts((gaps == 0) | noisy), axis=1)
    widest = (values - firsts).max(axis=1)
    real = (gaps > 0) & ~noisy
    narrowest = np.where(real, gaps, np.inf).min(axis=1)
    narrowest = np.where(real.any(axis=1), narrowest, np.abs(values).max(axis=1))
    allowed = np.where(noisy, noise, 0).max(axis=1)
    clear = (widest <= allowed) & (_SEPARATION * widest <= narrowest)
    cleaned = np.empty_like(rows)
    np.put_along_axis(cleaned, order, np.where(clear[:, None], firsts, values), axis=1)
    return cleaned


def run_starts(joined: np.ndarray) -> np.ndarray:
    """For each value of a row, where its run begins. `joined` tells that of neighbours."""
    begins = np.pad(~joined, ((0, 0), (1, 0)), constant_values=True)
    return np.maximum.accumulate(np.where(begins, np.arange(begins.shape[1]), 0), axis=1)


def _noise_between(values: np.ndarray) -> np.ndarray:
    size, bit = np.abs(values), _lowest_bit(values)
    is_long = (bit < _COARSEST_BIT) & (bit * 2**_NOISY_BITS < size)
    # Readings with thirteen constant digits, and perhaps an outlier, differ by no more than that.
    is_varied = (np.diff(values, axis=1) > 1e-6 * size[:, 1:]).sum(axis=1, keepdims=True) >= 2
    noise = np.where(is_long, np.maximum(_LAST_BITS * bit, _RELATIVE_NOISE * size * is_varied), 0)
    return np.maximum(noise[:, 1:], noise[:, :-1])


def _lowest_bit(values: np.ndarray) -> np.ndarray:
    fraction, exponent = np.frexp(values)
    digits = np.ldexp(fraction, 53).astype(np.int64)
    return np.ldexp((digits & -digits).astype(float), exponent - 53)

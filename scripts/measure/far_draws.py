"""How far into their tails the samplers are right, from how they turn random words into values.

    python -m scripts.measure.far_draws

Nothing is simulated. The words are taken to be uniform, and those that give a value past an exact
quantile are counted. It uses the NumPy twins of the kernels' samplers.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

from cpu_fallback import draws
from quantab.compiler.laws import law_of

TAILS = 1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12


def normal_tail(tail: float) -> float:
    """Box-Muller's probability past that quantile: for each radius, the share of the circle."""
    z = stats.norm.isf(tail)
    words = 2 * np.arange(2**31 * np.exp(-z * z / 2) + 2).astype(np.uint32)
    with patch.object(draws, "_words", lambda *_, **__: [words[None], 0 * words[None]] * 2):
        radii = draws.normal_at(0, words, 1).astype(float)  # at an angle of 0
    return float(np.arccos(z / radii[radii > z]).sum() / np.pi / 2**31)


def fitted_tail(null: Any, is_upper: bool, tail: float) -> float:
    """The same for a SciPy law, whose far values take 48 bits from two words."""
    law = law_of(null)

    def value(step: int) -> float:
        first = np.array([[2 * (step >> 16) + is_upper]], np.uint32)
        second = np.array([step % 2**16 << 16], np.uint32)
        with patch.multiple(draws, words_at=lambda *_: first, philox=lambda *_: [second]):
            return float(np.float32(law.draw(0, np.arange(1), 1, is_fine=False).item()))

    if is_upper:
        return _share(lambda step: value(step) > null.isf(tail), 48)
    return _share(lambda step: value(step) < null.ppf(tail), 48)


def uniform_tail(is_upper: bool, tail: float) -> float:
    """The same for `rng.random`, and so for each spacing of the built-in Gumbel samples."""

    def is_past(step: int) -> bool:
        word = 2**32 - 1 - step if is_upper else step
        return abs(is_upper - draws.uniform(np.array([word], np.uint32)).item()) < tail

    return _share(is_past, 32)


def _share(is_past: Callable[[int], bool], bits: int) -> float:
    """Of all numbers of so many bits. It holds for a few of them, from 0 up."""
    return bisect_left(range(2 ** (bits - 16)), True, key=lambda k: not is_past(k)) / 2.0**bits


SAMPLERS: dict[str, Callable[[float], float]] = {
    "normal": normal_tail,
    "exponential, lower": partial(fitted_tail, stats.expon(), False),
    "exponential, upper": partial(fitted_tail, stats.expon(), True),
    "t(3), upper": partial(fitted_tail, stats.t(3), True),
    "Cauchy, lower": partial(fitted_tail, stats.cauchy(), False),
    "uniform, lower": partial(uniform_tail, False),
    "uniform, upper": partial(uniform_tail, True),
}

if __name__ == "__main__":
    print(f"{'drawn / exact tail':20}", *(f"{tail:8g}" for tail in TAILS))
    for name, drawn in SAMPLERS.items():
        print(f"{name:20}", *(f"{drawn(tail) / tail:8.4f}" for tail in TAILS))

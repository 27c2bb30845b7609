"""How far into their tails the draws are right, against exact laws.

    python -m scripts.measure.far_draws [REPLICATES]

The first table simulates nothing. It takes the random words to be uniform, and counts those that
give a value past an exact quantile, in the NumPy samplers that work out a run's extreme replicates.
Given a number of replicates, a second table holds whole runs against exact laws.
"""

import sys
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy import stats

import quantab
from cpu_fallback import draws
from quantab.compiler.laws import digits, law_of
from quantab.compiler.laws.uniform import Uniform

TAILS = 1e-6, 1e-8, 1e-9, 1e-10, 1e-11, 1e-12
_ONE = np.arange(1)


def normal_tail(tail: float) -> float:
    """Box-Muller's probability past that quantile: for each radius, the share of the circle."""
    z, count = stats.norm.isf(tail), 10_000
    reach = 2 * np.exp(-z * z / 2)  # of the uniform values that are tried, at an angle of 0
    steps, within = np.divmod((np.arange(count) + 0.5) / count * reach * 2**31, 1)
    words = np.stack([2 * steps, 0 * steps], axis=1).astype(np.uint32)
    with (
        patch.object(draws, "words_at", lambda *_, **__: words),
        patch.object(digits, "offsets", lambda *_: np.stack([within - 0.5, 0 * within], axis=1)),
    ):
        radii = digits.normal(0, steps, 1, is_fine=True)
    return float(np.arccos(z / radii[radii > z]).sum() / np.pi / count * reach)


def fitted_tail(null: Any, is_upper: bool, tail: float) -> float:
    """The same for a SciPy law."""
    draw = partial(law_of(null).draw, 0, _ONE, 1, is_fine=False)
    return _share(null, is_upper, tail, lambda step: 2 * step + is_upper, draw) / 2


def uniform_tail(is_upper: bool, tail: float) -> float:
    """The same for `rng.random`."""
    draw = partial(Uniform().draw, 0, _ONE, 1)
    return _share(stats.uniform(), is_upper, tail, partial(_from_an_end, is_upper), draw)


def spacing_tail(is_upper: bool, tail: float) -> float:
    """The same for a spacing of the built-in Gumbel samples."""
    draw = partial(draws.exponential_at, 0, _ONE, 1)
    return _share(stats.expon(), is_upper, tail, partial(_from_an_end, is_upper), draw)


def _from_an_end(is_upper: bool, step: int) -> int:
    return 2**32 - 1 - 2 * step if is_upper else 2 * step


def _share(
    law: Any, is_upper: bool, tail: float, word: Callable[[int], int], draw: Callable[[], Any]
) -> float:
    """Of the numbers of 47 bits: 31 from a value's own word, and 16 finer ones."""
    quantile = law.isf(tail) if is_upper else law.ppf(tail)

    def is_within(step: int) -> bool:
        own, finer = np.array([[word(step >> 16)]], np.uint32), (step % 2**16 + 1) * 2.0**-16
        with (
            patch.multiple(draws, words_at=lambda *_, **__: own, finer_bits=lambda *_: finer),
            patch.object(digits, "offsets", lambda *_: (finer - 0.5) * (-1) ** is_upper),
        ):
            return bool((draw().item() <= quantile) == is_upper)

    return bisect_left(range(2**31), True, key=is_within) / 2.0**47


SAMPLERS: dict[str, Callable[[float], float]] = {
    "normal": normal_tail,
    "exponential, lower": partial(fitted_tail, stats.expon(), False),
    "exponential, upper": partial(fitted_tail, stats.expon(), True),
    "t(3), upper": partial(fitted_tail, stats.t(3), True),
    "Cauchy, lower": partial(fitted_tail, stats.cauchy(), False),
    "uniform, lower": partial(uniform_tail, False),
    "uniform, upper": partial(uniform_tail, True),
    "spacing, lower": partial(spacing_tail, False),
    "spacing, upper": partial(spacing_tail, True),
}


def whole_runs(replicates: float) -> None:
    """Statistics that one draw decides, and a built-in one. Each has an exact law."""
    normal: dict[str, Any] = {"null": stats.norm(), "n": 4, "name": "far"}
    uniform = normal | {"null": lambda rng, shape: rng.random(shape)}
    runs: dict[str, tuple[Any, dict[str, Any], Any]] = {
        "a squared radius": (lambda x: x[:, 0] ** 2 + x[:, 1] ** 2, normal, stats.chi2(2)),
        "a ratio of normals": (lambda x: x[:, 1] / x[:, 0], normal, stats.cauchy()),
        "-log(1 - u)": (lambda u: -np.log(1 - u[:, 0]), uniform, stats.expon()),
        "Student's t, n = 4": ("student_t", {"n": 4, "method": "plain"}, stats.t(3)),
    }
    levels = [1e-9, 1e-8, 1e-7, 0.9999999, 0.99999999, 0.999999999]
    print(f"\n{'standard errors off':20}", *(f"{p:11.9g}" for p in levels))
    for name, (statistic, options, law) in runs.items():
        with TemporaryDirectory() as out:
            rows = quantab.generate(
                statistic, replicates=replicates, out=out, progress=False, **options
            )
        rows = rows.set_index("p").reindex(levels)
        off = (rows["quantile"] - law.ppf(levels)) / rows["std_error"]
        print(f"{name:20}", *(f"{z:11.1f}" for z in off), flush=True)


if __name__ == "__main__":
    print(f"{'drawn / exact tail':20}", *(f"{tail:8g}" for tail in TAILS))
    for name, drawn in SAMPLERS.items():
        print(f"{name:20}", *(f"{drawn(tail) / tail:8.4f}" for tail in TAILS))
    if sys.argv[1:]:
        whole_runs(float(sys.argv[1]))

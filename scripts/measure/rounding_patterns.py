"""Ways of recording values, for the scripts that measure the tests on rounded data."""

from collections.abc import Callable
from functools import partial

import numpy as np

Pattern = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def to_step(step: float, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return step * np.rint(x / step) if step else x


def to_figures(figures: int, x: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
    step = 10 ** (np.floor(np.log10(np.abs(x))) + 1 - figures)
    return step * np.rint(x / step)


def heaped(share: float, step: float, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.where(rng.random(x.shape) < share, to_step(step, x, rng), np.rint(x))


def converted(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rounded in one unit, and shown to 0.1 in another."""
    return to_step(50 / 9, x, rng).round(1)


# For values with a standard deviation of about 12, each with the centre that it is tried at.
EVEN: dict[str, tuple[Pattern, float]] = {
    f"step {step:g}": (partial(to_step, step), 105) for step in (0, 1, 3, 6, 12)
} | {"step 1, near 90": (partial(to_step, 1), 90)}  # its largest values may well be 100
UNEVEN: dict[str, tuple[Pattern, float]] = {
    **{
        f"two figures, near {centre}": (partial(to_figures, 2), centre)
        for centre in (90, 95, 105, 120)
    },
    "30% to tens": (partial(heaped, 0.3, 10), 105),
    "70% to tens": (partial(heaped, 0.7, 10), 105),
    "50% to fives": (partial(heaped, 0.5, 5), 105),
    "converted": (converted, 105),
}

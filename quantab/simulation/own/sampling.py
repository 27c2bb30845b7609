"""Draws samples from a law that the user gave: SciPy's, old or new, or a function."""

from typing import Any

import numpy as np

from quantab.errors import QuantabError


def draw(law: Any, rng: np.random.Generator, rows: int, n: int) -> np.ndarray:
    """Of shape (rows, n), or (rows, n, d) from a law of d variables."""
    if hasattr(law, "rvs"):
        samples = law.rvs(size=(rows, n), random_state=rng)
    elif hasattr(law, "sample"):
        samples = law.sample((rows, n), rng=rng)
    else:
        samples = law(rng, (rows, n))
    if np.shape(samples)[:2] != (rows, n):
        raise QuantabError(f"the law gave shape {np.shape(samples)} when asked for {(rows, n)}")
    return np.asarray(samples)

"""Control variates for the conditional method.

A kernel also sums a few numbers whose means are known, and that move with the conditional tail H.
Where a run's means are off, its mean of H is off in step, and that much is taken away. The slopes
come from a pilot with a seed of its own, so that they add no bias.
"""

from typing import NamedTuple

import numpy as np
import scipy

# A correction fades in as this many of the pilot's replicates come to carry the variance of H.
_FADE = (50, 250)
_WIDEST, _STEPS = 32, 512  # Student's tail is tabulated this far out, in so many steps a unit


class Pilot:
    """From a kernel's values for a few replicates: the shift, the scale, 1, and the controls."""

    def __init__(self, values: np.ndarray, freedom: int) -> None:
        values = values[:, np.isfinite(values).all(axis=0)].astype(np.float32)
        self._shift, self._scale = values[:2] * _STEPS
        self._centred = values[3:] - values[3:].mean(axis=1, keepdims=True, dtype=float)
        self._solver = np.linalg.pinv(self._centred @ self._centred.T, 1e-10) @ self._centred
        self._leverage = (self._centred * self._solver).sum(axis=0)
        t = np.arange(-_WIDEST * _STEPS, _WIDEST * _STEPS) / _STEPS
        self._tail = np.interp(t, t[::16], scipy.special.stdtr(freedom, -t[::16])) / 2

    def fit(self, quantile: float) -> tuple[np.ndarray, float]:
        """The slopes of H on the controls, and the share of its variance that they leave."""
        reach = np.float32(quantile) * self._scale + _WIDEST * _STEPS
        below, above = ((reach + each).astype(np.intp) for each in (-self._shift, self._shift))
        h = self._tail.take(below, mode="clip") + self._tail.take(above, mode="clip")
        h -= h.mean()
        squares = h * h
        effective = squares.sum() ** 2 / max(squares @ squares, 1e-300)
        strength = np.interp(effective, _FADE, (0, 1)) * (quantile < _WIDEST / 4)
        if not strength:
            return np.zeros(len(self._centred)), 1.0
        slopes = self._solver @ h
        # Each replicate is judged by the fit of the others, which cannot flatter a far tail.
        left = (1 - strength) * h + strength * (h - slopes @ self._centred) / (1 - self._leverage)
        return strength * slopes, left @ left / squares.sum()


class Controls(NamedTuple):
    pilot: Pilot
    excess: np.ndarray  # of the run's means over the true ones

    def corrections(self, quantiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each: what to add to the mean of H, and the share of its variance that stays."""
        slopes, left = map(np.array, zip(*map(self.pilot.fit, quantiles), strict=True))
        return -slopes @ self.excess, left

"""Standardises the samples of a batch for an M-test, and refuses those that have no scale."""

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from cpu_fallback.formulas.estimators import NORMAL_QUARTILE, median_and_mad
from cpu_fallback.formulas.m_test import Score
from quantab.inference.batches import Batch, Group
from quantab.inference.m.curves import Curves, LocationCurves, SlopeCurves, StudentisedCurves
from quantab.inference.rounding.noise import without_noise
from quantab.inference.samples import vanishes, zero_scale
from quantab.inference.shapes import suspect_shapes

_SINGLE_OVER_DOUBLE = 2.0**29  # the ratio of their precisions

AnyCurves = TypeVar("AnyCurves", bound=Curves | StudentisedCurves, covariant=True)


@dataclass(frozen=True)
class Model(Generic[AnyCurves]):
    """Curves on standardised samples of one size, and the way back to the user's units."""

    places: np.ndarray  # of the samples, in the flattened batch
    curves: AnyCurves
    origin: np.ndarray
    unit: np.ndarray
    scale: np.ndarray  # S, in the units of the response

    def to_user(self, hypotheses: np.ndarray) -> np.ndarray:
        return self.origin + self.unit * hypotheses

    def from_user(self, hypotheses: np.ndarray) -> np.ndarray:
        return np.asarray((hypotheses - self.origin) / self.unit)


def location_model(score: Score, batch: Batch, group: Group) -> Model[Curves] | None:
    """None if no sample of the group can be tested."""
    y = without_noise(group.arrays[0])
    origin, mad = median_and_mad(y)
    flat = vanishes(mad, y)
    batch.refuse(group.places[flat], zero_scale("MAD", "x"))
    if flat.all():
        return None
    y, origin, scale = y[~flat], origin[~flat], mad[~flat] / NORMAL_QUARTILE
    suspect_shapes(batch, group.places[~flat], y, tails=False)
    curves = LocationCurves(score, (y - origin[:, None]) / scale[:, None])
    return Model(group.places[~flat], curves, origin, scale, scale)


def line_model(
    score: Score, batch: Batch, group: Group, slopes: np.ndarray, name: str
) -> Model[Curves] | None:
    """The group holds x and y. `slopes` are the whole batch's, and `name` is the residuals'."""
    x, y = group.arrays[0], without_noise(group.arrays[1])
    x, slope = x - x.min(axis=1, keepdims=True), slopes[group.places]
    line = slope[:, None] * x
    residuals = y - np.median(y, axis=1, keepdims=True) - line
    mad = median_and_mad(residuals).scale
    # Taking away the line makes ties of its own, and those too are blurred by noise.
    blur = np.where((slope != 0) & _were_float32(y), _SINGLE_OVER_DOUBLE / 4, 1)
    flat = vanishes(mad / blur, np.abs(y) + np.abs(line))
    flat |= median_and_mad(without_noise(y - line)).scale == 0
    batch.refuse(group.places[flat], zero_scale("MAD", name))
    if flat.all():
        return None
    x, residuals, scale = x[~flat], residuals[~flat], mad[~flat] / NORMAL_QUARTILE
    width = x.max(axis=1)
    curves = SlopeCurves(score, x / width[:, None], residuals / scale[:, None])
    return Model(group.places[~flat], curves, slope[~flat], scale / width, scale)


def _were_float32(rows: np.ndarray) -> np.ndarray:
    """Whole numbers and short binary fractions fit a float32 too, but were not rounded to one."""
    fits = np.ldexp(np.frexp(rows)[0], 24) % 1 == 0
    return fits.all(axis=1) & (rows % 2.0**-8 != 0).any(axis=1)

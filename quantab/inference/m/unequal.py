"""M-tests that allow for unequal spreads: an M-estimate over its sandwich standard error."""

import numpy as np

from cpu_fallback.formulas import m_test
from cpu_fallback.formulas.estimators import NORMAL_QUARTILE, median_and_mad
from cpu_fallback.formulas.m_test import Score
from quantab.inference.batches import Batch, Group
from quantab.inference.m.curves import Curves, StudentisedCurves, upper_half
from quantab.inference.m.models import Model
from quantab.inference.m.spreads import CLIPPED_AT, median_of
from quantab.inference.rounding.noise import without_noise
from quantab.inference.samples import vanishes
from quantab.inference.shapes import suspect_shapes

# A score that falls back could fit the narrow end alone, and make the scale too small.
STARTING_SCORE = m_test.SCORES["huber"]

_MOST_STEPS, _TOLERANCE = 1000, 1e-11
_LEAST_SLOPE = 0.1  # of the mean score; less makes a standard error of no use
_MAD_SHORTFALL = 0.8  # the MAD of n normal values is about (n - 0.8) / n of its limit

_TOO_TIED = (
    "the spread of a sample is zero, because all its values are tied, or over half of each one's: "
    "use Welch's t test, or equal_var=True (--equal-var) if the spreads are equal"
)
_ON_ONE_LINE = (
    "the MAD of the residuals is zero, because most points lie on one line: "
    "use equal_var=True (--equal-var) if the spreads are equal"
)


def two_sample_model(score: Score, batch: Batch, group: Group) -> Model[StudentisedCurves] | None:
    """Each sample has its own estimate and variance, as in Welch's test.

    Both are scored on the wider one's scale. On scales of their own, two samples from one skewed
    law would estimate different centres, and a few values would often be clipped too hard.
    """
    group = Group(group.places, tuple(map(without_noise, group.arrays)))
    scale = np.max([_scale(rows) for rows in group.arrays], axis=0)
    constant = [vanishes(np.ptp(rows, axis=1), rows) for rows in group.arrays]
    flat = (scale == 0) | np.any(constant, axis=0)
    batch.refuse(group.places[flat], _TOO_TIED)
    group, scale = group[~flat], scale[~flat]
    if not len(group):
        return None
    for rows in group.arrays:
        spread = _scale(rows) > 0
        suspect_shapes(batch, group.places[spread], rows[spread], tails=False)
    medians = [np.median(rows, axis=1) for rows in group.arrays]
    centred = [rows - each[:, None] for rows, each in zip(group.arrays, medians, strict=True)]
    locations, variances, freedoms = np.stack(
        [_one_sample(score, rows / scale[:, None]) for rows in centred], axis=1
    )
    variance = variances.sum(axis=0)
    freedom = variance**2 / (variances**2 / freedoms).sum(axis=0)
    curves = StudentisedCurves(locations[1] - locations[0], np.sqrt(variance), freedom)
    return Model(group.places, curves, medians[1] - medians[0], scale, scale)


def _scale(rows: np.ndarray) -> np.ndarray:
    """The MAD as an estimate of a normal law's standard deviation; 0 if it is mere rounding."""
    n, mad = rows.shape[1], median_and_mad(rows).scale
    return np.where(vanishes(mad, rows), 0, mad / NORMAL_QUARTILE * n / (n - _MAD_SHORTFALL))


def _one_sample(score: Score, y: np.ndarray) -> np.ndarray:
    """The M-estimate of standardised values, its variance, and the degrees of freedom of that."""
    n, location = y.shape[1], m_test.m_estimate(score, y)
    scores, slopes = score.psi(y - location[:, None]), score.slope(y - location[:, None])
    mean_slope = np.maximum(slopes.mean(axis=1), _LEAST_SLOPE)
    inflation = 1 + slopes.var(axis=1) / (n * mean_slope**2)  # Huber's factor K
    variance = (scores**2).sum(axis=1) / (n * (n - 1)) * (inflation / mean_slope) ** 2
    return np.stack([location, variance, np.maximum(n * mean_slope - 1, 1)])


def slope_model(
    score: Score, batch: Batch, start: Model[Curves], x: np.ndarray
) -> Model[StudentisedCurves] | None:
    """Fits the line again, from that of a model with equal spreads. x has a row for each."""
    x = (x - x.min(axis=1, keepdims=True)) / np.ptp(x, axis=1, keepdims=True)
    residuals = start.curves.residuals()
    residuals = residuals - np.median(residuals, axis=1, keepdims=True)
    # With one scale for all, the points of the wider end would be taken for outliers.
    halves = upper_half(x), ~upper_half(x)
    scale = np.max([_mean_distance(residuals, half) for half in halves], axis=0)
    flat = scale <= 1e-9 * start.curves.unit
    batch.refuse(start.places[flat], _ON_ONE_LINE)
    if flat.all():
        return None
    places, x, scale = start.places[~flat], x[~flat], scale[~flat] * np.sqrt(np.pi / 2)
    slope, u = _refitted(score, x, residuals[~flat] / scale[:, None])
    return Model(
        places,
        StudentisedCurves(slope, *_error_and_freedom(score, x, u)),
        origin=start.to_user(start.curves.estimate)[~flat],
        unit=start.unit[~flat] * scale,
        scale=start.scale[~flat] * scale,
    )


def _mean_distance(residuals: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """With outliers clipped. It is steadier than the MAD of a few values."""
    distances = np.abs(residuals)
    most = CLIPPED_AT * median_of(distances, chosen)
    return np.asarray(np.minimum(distances, most[:, None]).mean(axis=1, where=chosen))


def _refitted(score: Score, x: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope by reweighted least squares, or NaN if it does not settle; and the residuals."""
    slope, rows = np.zeros(len(u)), np.arange(len(u))
    for _ in range(_MOST_STEPS):
        at = np.where(u[rows] == 0, 1e-100, u[rows])
        scores = score.psi(at)
        weights = scores / at
        centred = _centred(x[rows], weights)
        step = (scores * centred).sum(axis=1) / (weights * centred**2).sum(axis=1)
        change = (scores.sum(axis=1) / weights.sum(axis=1))[:, None] + step[:, None] * centred
        slope[rows] += step
        u[rows] -= change
        if not len(rows := rows[np.abs(change).max(axis=1) > _TOLERANCE]):
            break
    slope[rows] = np.nan
    return slope, u


def _error_and_freedom(score: Score, x: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """MacKinnon and White's HC3 error, and Bell and McCaffrey's degrees of freedom for it.

    Both are those of a line whose points are weighted by the score's slope. Otherwise a point that
    the score discounts would hide the leverage that it leaves to its neighbours.
    """
    slopes = np.maximum(score.slope(u), 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred = _centred(x, slopes)
        information = (slopes * centred**2).sum(axis=1)
        basis = np.sqrt(slopes) * np.stack([np.ones_like(x), centred])  # of the fitted values
        basis /= np.linalg.norm(basis, axis=2, keepdims=True)
        leverage = (basis**2).sum(axis=0)
        weights = centred / np.maximum(1 - leverage, 1e-6)

        # Huber's factor K, with each point weighted as it is in the slope.
        mean_slope = information / (centred**2).sum(axis=1)
        unevenness = np.linalg.norm(centred**2 * (slopes - mean_slope[:, None]), axis=1)
        inflation = 1 + (unevenness / information) ** 2
        error = inflation * np.linalg.norm(weights * score.psi(u), axis=1) / information

        # The squared error is a quadratic form in the errors: these are its first two traces.
        form = slopes * weights**2
        projected = np.einsum("iks,ks,jks->kij", basis, form, basis)
        second = (form**2 * (1 - 2 * leverage)).sum(axis=1) + (projected**2).sum(axis=(1, 2))
        freedom = (form * (1 - leverage)).sum(axis=1) ** 2 / second
    # The second trace cancels if one point has nearly all the leverage, and the freedom is then 1.
    return error, np.where(leverage.max(axis=1) < 0.999, np.fmax(freedom, 1), 1)


def _centred(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(x - ((weights * x).sum(axis=1) / weights.sum(axis=1))[:, None])

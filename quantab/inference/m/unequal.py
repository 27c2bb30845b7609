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

_FEWEST_TO_HOLD_SIZE = 8  # values in a sample, or points about a line
_MOST_STEPS, _TOLERANCE = 1000, 1e-11
_LEAST_SLOPE = 0.1  # of the mean score; less makes a standard error of no use

_TOO_TIED = (
    "the MAD of {} is zero, because over half its values are equal, so it has no robust spread of "
    "its own: Welch's t test takes such data"
)
_TOO_FEW = (
    f"unequal spreads can hardly be allowed for with fewer than {_FEWEST_TO_HOLD_SIZE} values: "
    "the p-value may be too small, and the interval too short"
)


def two_sample_model(score: Score, batch: Batch, group: Group) -> Model[StudentisedCurves] | None:
    """Each sample has its own estimate, scale and variance, as in Welch's test."""
    group = Group(group.places, tuple(map(without_noise, group.arrays)))
    for index, name in enumerate("xy"):
        flat = vanishes(median_and_mad(group.arrays[index]).scale, group.arrays[index])
        batch.refuse(group.places[flat], _TOO_TIED.format(name))
        if not len(group := group[~flat]):
            return None
    if min(rows.shape[1] for rows in group.arrays) < _FEWEST_TO_HOLD_SIZE:
        batch.caution(group.places, _TOO_FEW)
    for rows in group.arrays:
        suspect_shapes(batch, group.places, rows, tails=False)
    medians = [np.median(rows, axis=1) for rows in group.arrays]
    centred = [rows - each[:, None] for rows, each in zip(group.arrays, medians, strict=True)]
    scale = np.max([median_and_mad(rows).scale for rows in centred], axis=0) / NORMAL_QUARTILE
    locations, variances, freedoms = np.stack(
        [_one_sample(score, rows / scale[:, None]) for rows in centred], axis=1
    )
    variance = variances.sum(axis=0)
    freedom = variance**2 / (variances**2 / freedoms).sum(axis=0)
    curves = StudentisedCurves(locations[1] - locations[0], np.sqrt(variance), freedom)
    return Model(group.places, curves, medians[1] - medians[0], scale, scale)


def _one_sample(score: Score, y: np.ndarray) -> np.ndarray:
    """The M-estimate, its variance, and the degrees of freedom of that."""
    n, fit = y.shape[1], m_test.fit(score, y)
    slopes = score.slope((y - fit.location[:, None]) / fit.scale[:, None])
    mean_slope = np.maximum(slopes.mean(axis=1), _LEAST_SLOPE)
    inflation = 1 + slopes.var(axis=1) / (n * mean_slope**2)  # Huber's factor K
    variance = (fit.a**2).sum(axis=1) / (n * (n - 1)) * (fit.scale * inflation / mean_slope) ** 2
    return np.stack([fit.location, variance, np.maximum(n * mean_slope - 1, 1)])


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
    batch.refuse(
        start.places[flat], "the MAD of the residuals is zero: most points lie on one line"
    )
    if flat.all():
        return None
    places, x, scale = start.places[~flat], x[~flat], scale[~flat] * np.sqrt(np.pi / 2)
    _caution_of_leverage(batch, places, x)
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
    """Each score is enlarged for its leverage, as in MacKinnon and White's HC3."""
    slopes = np.maximum(score.slope(u), 0)
    centred = _centred(x, slopes)
    shares = slopes * centred**2
    leverage = 1 / x.shape[1] + _shares_of_leverage(x)
    # Huber's factor K, with each point weighted as it is in the slope.
    mean_slope = shares.sum(axis=1, keepdims=True) / (centred**2).sum(axis=1, keepdims=True)
    unevenness = np.linalg.norm(centred**2 * (slopes - mean_slope), axis=1)
    terms = centred * score.psi(u) / np.maximum(1 - leverage, 1e-9)
    with np.errstate(divide="ignore", invalid="ignore"):
        inflation = 1 + (unevenness / shares.sum(axis=1)) ** 2
        error = inflation * np.linalg.norm(terms, axis=1) / shares.sum(axis=1)
        freedom = shares.sum(axis=1) ** 2 / (shares**2).sum(axis=1)
    return error, np.fmax(freedom, 1)


def _caution_of_leverage(batch: Batch, places: np.ndarray, x: np.ndarray) -> None:
    n = x.shape[1]
    if n < _FEWEST_TO_HOLD_SIZE:
        batch.caution(places, _TOO_FEW)
    # As many equal points would share the leverage as evenly: n / 1.8 if x is evenly spaced.
    effective = 1 / (_shares_of_leverage(x) ** 2).sum(axis=1)
    batch.caution(
        places[effective < min(15, n / 4)],
        "a few values of x hold most of the leverage, and the spread there is hardly known: "
        "the p-value may be too small or too large",
    )


def _centred(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.asarray(x - ((weights * x).sum(axis=1) / weights.sum(axis=1))[:, None])


def _shares_of_leverage(x: np.ndarray) -> np.ndarray:
    squares = (x - x.mean(axis=1, keepdims=True)) ** 2
    return np.asarray(squares / squares.sum(axis=1, keepdims=True))

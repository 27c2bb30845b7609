"""Quantiles by conditional Monte Carlo, from a histogram of shift against log scale.

Given the standardised residuals, T = (t + shift) / scale with t Student's, and the shift is as
likely to have either sign. So P(T > q) is the mean over replicates of

    H = (sf(q scale - shift) + sf(q scale + shift)) / 2.

H is smooth. So each cell hands its count on to a coarse grid of nodes, by interpolation weights,
and H is needed at the nodes alone.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from gpu_sim.cells import ShiftScaleCells as Cells
from quantab.quantiles.controls import Controls
from quantab.quantiles.counts import Counts
from quantab.quantiles.levels import (
    LAST_CONDITIONAL_TAIL,
    STEADY_BEYOND,
    TAILS,
    mirrored,
    tails_supported,
    tails_with,
)

_SHIFT_STEP, _LOG_SCALE_STEP = 1 / 8, 1 / 64
_STRIDE = 4  # nodes of log scale between the values of log q that are tried
_LOG_Q = np.arange(-4.5, 11, _STRIDE * _LOG_SCALE_STEP)
_LEAST_TAIL = 1e-9

# The table stops where fewer replicates than this carry the estimate of the variance.
_LEAST_EFFECTIVE = 50
# The corrections change slowly, and are interpolated at the others.
_CORRECTED_TAILS = TAILS[
    np.r_[5, 20, 32, 40 : np.count_nonzero(TAILS >= LAST_CONDITIONAL_TAIL) : 7]
]
# What is left of the binning bias, relative to the quantile. It is included in the standard error.
RELATIVE_BIAS = 2e-6


class _TailOnGrid(NamedTuple):
    """One value at each of _LOG_Q, as far as the tail can matter."""

    tail: np.ndarray  # the mean of H
    variance: np.ndarray  # of H
    effective: np.ndarray  # how many replicates carry H squared


def rows(
    n: int,
    counts: Counts,
    failed: int,
    controls: Controls | None = None,
    further: Sequence[float] = (),
) -> pd.DataFrame:
    tails = tails_with(further)
    tails = tails[tails >= LAST_CONDITIONAL_TAIL]
    tail, variance, effective = _tail_on_grid(n, counts)
    usable = np.logical_and.accumulate(tail > _LEAST_TAIL)
    # Log q is nearly linear in the log of the tail's normal score.
    score = np.log(-scipy.special.ndtri(tail[usable]))
    wanted = np.log(-scipy.special.ndtri(tails))
    curve = scipy.interpolate.make_interp_spline(score, _LOG_Q[: len(score)], k=5)
    quantile = np.exp(curve(wanted))

    def at_levels(positive: np.ndarray) -> np.ndarray:
        return np.exp(np.interp(wanted, score, np.log(np.maximum(positive[usable], 1e-300))))

    z = np.exp(wanted)
    slope = curve(wanted, 1) / (z * np.exp(-z * z / 2) / np.sqrt(2 * np.pi))  # of log q, per tail
    variance = at_levels(variance)
    if controls:
        few = np.isin(tails, _CORRECTED_TAILS)
        added, left = controls.corrections(quantile[few])
        quantile *= np.exp(np.interp(wanted, wanted[few], slope[few] * added))
        variance *= np.interp(wanted, wanted[few], left)
    tail_error = np.hypot(np.sqrt(variance / counts.total), failed / counts.total)
    std_error = quantile * np.hypot(slope * tail_error, RELATIVE_BIAS)
    trusted = np.logical_and.accumulate(at_levels(effective) >= _LEAST_EFFECTIVE).sum()
    kept = max(trusted, len(tails_supported(counts.total + failed, tails, STEADY_BEYOND)))
    return mirrored(tails, quantile[:kept], std_error[:kept])


def _tail_on_grid(n: int, counts: Counts) -> _TailOnGrid:
    row, column = Cells.coordinates(counts.cells)
    histogram = scipy.sparse.csr_array((counts.counts / counts.total, (row - row[0], column)))
    log_scale = Cells.least_log_scale + (np.arange(row[0], row[-1] + 1) + 0.5) * Cells.row_height
    shift = np.maximum(np.arange(histogram.shape[1]) - 0.5, 0) * Cells.column_width

    def on_nodes(points: int) -> np.ndarray:
        by_scale = _weights(log_scale, Cells.row_height, _LOG_SCALE_STEP, points)
        by_shift = _weights(shift, Cells.column_width * (shift > 0), _SHIFT_STEP, points)
        return by_scale.T @ (histogram @ by_shift.toarray())

    # H^4 is too steep for weights that can be negative.
    accurate, positive = on_nodes(8), on_nodes(2)
    scales = len(accurate)
    shifts = _nodes(shift, _SHIFT_STEP)
    farthest = np.log(shifts[-1] - scipy.special.stdtrit(n - 1, _LEAST_TAIL)) - log_scale[0]
    steps = np.arange(scales + _STRIDE * min(_LOG_Q.searchsorted(farthest), len(_LOG_Q) - 1))
    log_q_scale = _LOG_Q[0] + _nodes(log_scale, _LOG_SCALE_STEP)[0] + steps * _LOG_SCALE_STEP
    q_scale = np.exp(log_q_scale)[:, None]
    h = _student_tail(n - 1, np.stack([q_scale - shifts, q_scale + shifts])).mean(axis=0)

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        windows = sliding_window_view(values.ravel(), weights.size)[:: _STRIDE * len(shifts)]
        return np.einsum("qk,k->q", windows, weights.ravel())

    squares = h * h
    tail = mean(h, accurate)
    effective = counts.total * mean(squares, positive) ** 2 / mean(squares * squares, positive)
    return _TailOnGrid(tail, mean(squares, accurate) - tail**2, effective)


def _nodes(centres: np.ndarray, step: float) -> np.ndarray:
    """Multiples of the step, with four to spare on each side of the centres."""
    return np.arange(centres[0] // step - 3, centres[-1] // step + 5) * step


def _weights(
    centres: np.ndarray, width: float | np.ndarray, step: float, points: int
) -> "scipy.sparse.csr_array":
    """Cells by nodes: Lagrange's weights on that many points, with Sheppard's correction.

    Rounding to a cell's centre adds width^2 / 24 times the second derivative to a mean.
    """
    nodes = _nodes(centres, step)
    before, fraction = np.divmod((centres - nodes[0]) / step, 1)
    offsets, basis = _lagrange_basis(points)
    curvature = polynomial.polyval(fraction, polynomial.polyder(basis, 2))
    weights = polynomial.polyval(fraction, basis) - (width / step) ** 2 / 24 * curvature
    cell, node = np.broadcast_arrays(np.arange(len(centres)), before.astype(int) + offsets[:, None])
    shape = len(centres), len(nodes)
    return scipy.sparse.csr_array((weights.ravel(), (cell.ravel(), node.ravel())), shape=shape)


@cache
def _lagrange_basis(points: int) -> tuple[np.ndarray, np.ndarray]:
    offsets = np.arange(points) + 1 - points // 2
    return offsets, np.linalg.inv(polynomial.polyvander(offsets, points - 1))


def _student_tail(freedom: int, t: np.ndarray) -> np.ndarray:
    """By a spline, many times faster than stdtr. Floored, so that H^4 is never denormal."""
    grid = np.arange(-3, np.arcsinh(t.max()) + 0.01, 1 / 128)
    log_tail = np.log(np.maximum(scipy.special.stdtr(freedom, -np.sinh(grid)), 1e-70))
    return np.exp(scipy.interpolate.CubicSpline(grid, log_tail)(np.arcsinh(t)))

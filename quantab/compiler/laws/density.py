"""A CDF made from a density, for laws whose own CDF is an integral taken afresh at each value."""

import numpy as np
from scipy.interpolate import PPoly

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.laws.scipy_laws import Function

_DEGREE = 7
_NODES = (1 - np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))) / 2  # Chebyshev's
_CHECKS = np.array([1e-4, 0.3, 0.5, 1 - 1e-4])
_REACHES = 2.0 ** np.arange(-60, 60, 0.125)
_MOST_HALVINGS, _MOST_CELLS = 40, 50_000
_ACCURACY, _NO_MASS = 1e-9, 1e-20


def cdf_of(pdf: Function, low: float, high: float) -> Function:
    """Summed from the left, so that it keeps its relative accuracy in the lower tail."""
    edges = np.clip(0, low, high) + np.concatenate([-_REACHES, [0], _REACHES])
    edges = np.unique(np.clip(edges, low, high))
    for _ in range(_MOST_HALVINGS):
        start, width = edges[:-1, None], np.diff(edges)[:, None]
        density = np.nan_to_num(pdf(start + width * np.append(_NODES, _CHECKS)), posinf=0)
        fitted, checked = np.split(density, [len(_NODES)], axis=1)
        powers = np.linalg.solve(np.vander(_NODES), fitted.T)
        error = np.abs(np.vander(_CHECKS, len(_NODES)) @ powers - checked.T).max(axis=0)
        is_rough = (error - _ACCURACY * fitted.mean(axis=1)) * width[:, 0] > _NO_MASS
        finer = np.union1d(edges, (start + width / 2)[is_rough])
        if len(finer) == len(edges) or len(finer) > _MOST_CELLS:
            break
        edges = finer
    edges = np.append(start, edges[-1])
    integral = PPoly(
        powers / width.T ** np.arange(_DEGREE, -1, -1)[:, None], edges
    ).antiderivative()
    total = integral(edges[-1])
    if not abs(total - 1) + error @ width[:, 0] < 10 * _ACCURACY:
        raise Unfusable("a law whose density cannot be integrated accurately")
    return lambda x: integral(np.clip(x, edges[0], edges[-1])) / total

"""Many roots at once. SciPy's own `elementwise.find_root` needs a later SciPy than we do."""

from collections.abc import Callable

import numpy as np

_TOLERANCE = 1e-11
_MOST_STEPS = 200


def roots_between(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], ends: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """Where each of many functions changes sign, if only by a jump (Chandrupatla 1997).

    `function(x, rows)` evaluates those rows' functions. `ends` and their `values` have shape
    (2, rows), and the values differ in sign.
    """
    a, b, fa, fb = ends[0], ends[1], values[0], values[1]
    rows: np.ndarray = np.arange(len(a))
    roots, share = b.copy(), np.full(len(a), 0.5)
    for _ in range(_MOST_STEPS):
        roots[rows] = np.where(np.abs(fa) < np.abs(fb), a, b)
        tolerance = _TOLERANCE + 1e-15 * np.abs(a)
        going = (np.abs(b - a) > tolerance) & (fa != 0) & (fb != 0)
        if not going.any():
            break
        margin = tolerance[going] / np.abs(b - a)[going] / 2
        rows, share = rows[going], share[going]
        a, b, fa, fb = a[going], b[going], fa[going], fb[going]
        x = a + np.clip(share, margin, 1 - margin) * (b - a)
        fx = function(x, rows)
        same = (fx > 0) == (fa > 0)
        c, fc = np.where(same, a, b), np.where(same, fa, fb)  # the end that is dropped
        a, fa, b, fb = x, fx, np.where(same, b, a), np.where(same, fb, fa)
        with np.errstate(divide="ignore", invalid="ignore"):
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
            inverse_quadratic = (
                fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
            )
        share = np.where(smooth, inverse_quadratic, 0.5)
    return roots

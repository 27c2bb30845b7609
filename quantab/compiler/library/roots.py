"""Brent's method (1973), in plain Python, which is rewritten and traced as a user's function is.

It takes the steps that SciPy's `brentq` takes, so of several roots it finds the same one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_DIGITS = 4e-7  # of float32


def brentq(
    f: Callable[..., Any],
    a: Any,
    b: Any,
    args: Any = (),
    xtol: float = 2e-12,
    rtol: float = 0,
    maxiter: int = 100,
) -> Any:
    """The root lies between `best` and `other`; `last` was the best before."""
    args = args if isinstance(args, tuple) else (args,)
    last, best, at_last, at_best = 1.0 * a, 1.0 * b, f(a, *args), f(b, *args)
    if not np.sign(at_last) * np.sign(at_best) <= 0:
        raise ValueError("f(a) and f(b) must have different signs")
    other, at_other = last, at_last
    step = older_step = best - last
    for _ in range(maxiter):
        if np.sign(at_last) * np.sign(at_best) < 0:
            other, at_other = last, at_last
            step = older_step = best - last
        if abs(at_other) < abs(at_best):
            last, best, other = best, other, best
            at_last, at_best, at_other = at_best, at_other, at_best
        least, half = (xtol + max(rtol, _DIGITS) * abs(best)) / 2, (other - best) / 2
        if at_best == 0 or abs(half) / least < 1:  # as a ratio, so that it is not relaxed
            return best
        tried = np.inf
        if abs(older_step) > least and abs(at_best) < abs(at_last):
            slope = (at_last - at_best) / (last - best)
            tried = -at_best / slope
            if last != other:  # inverse quadratic interpolation
                across = (at_other - at_best) / (other - best)
                tried *= (at_other - at_last * (slope / across)) / (at_other - at_last)
        if 2 * abs(tried) < min(abs(older_step), 3 * abs(half) - least):
            older_step, step = step, tried
        else:
            older_step = step = half
        last, at_last = best, at_best
        best = best + (step if abs(step) > least else np.sign(half) * least)
        at_best = f(best, *args)
    raise RuntimeError(f"brentq did not converge in {maxiter} turns")

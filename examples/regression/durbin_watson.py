"""Serial correlation in the residuals from a straight line. Small values mean that it is positive.

Durbin and Watson (1950), Biometrika 37, 409-428.
"""

import numpy as np


def durbin_watson(x):
    n = x.shape[1]
    time = np.arange(n, dtype=x.dtype) - (n - 1) / 2
    slope = x @ time / (time @ time)
    residuals = x - x.mean(axis=1, keepdims=True) - slope[:, None] * time
    return (np.diff(residuals, axis=1) ** 2).sum(axis=1) / (residuals**2).sum(axis=1)

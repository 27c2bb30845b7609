"""The squared correlation of a normal plot, with Blom's scores. Small values reject normality.

Shapiro and Francia (1972), Journal of the American Statistical Association 67, 215-216.
"""

import numpy as np
from scipy.special import ndtri


def shapiro_francia(x):
    n = x.shape[1]
    scores = ndtri((np.arange(1, n + 1, dtype=x.dtype) - 0.375) / (n + 0.25))
    return (np.sort(x, axis=1) @ scores) ** 2 / (scores @ scores * n * x.var(axis=1))

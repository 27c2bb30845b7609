"""A distance from the fitted normal law that weighs the tails. Large values reject normality.

Stephens (1974), Journal of the American Statistical Association 69, 730-737.
"""

import numpy as np
from scipy.special import log_ndtr


def anderson_darling(x):
    n = x.shape[1]
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, ddof=1, keepdims=True)
    z = np.sort(z, axis=1)
    i = np.arange(1, n + 1, dtype=x.dtype)
    return -n - ((2 * i - 1) * (log_ndtr(z) + log_ndtr(-z[:, ::-1]))).mean(axis=1)

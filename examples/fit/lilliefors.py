"""The Kolmogorov-Smirnov distance from the fitted normal law. Large values reject normality.

Lilliefors (1967), Journal of the American Statistical Association 62, 399-402.
"""

import numpy as np
from scipy.special import ndtr


def lilliefors(x):
    n = x.shape[1]
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, ddof=1, keepdims=True)
    u = ndtr(np.sort(z, axis=1))
    i = np.arange(1, n + 1, dtype=x.dtype)
    return np.maximum(i / n - u, u - (i - 1) / n).max(axis=1)

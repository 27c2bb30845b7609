"""The largest distance from the exponential law with the sample's mean. Large values reject it.

Lilliefors (1969), Journal of the American Statistical Association 64, 387-389.
"""

import numpy as np


def ks_exponential(x):
    n = x.shape[1]
    u = -np.expm1(-np.sort(x, axis=1) / x.mean(axis=1, keepdims=True))
    return np.abs(u - (np.arange(n) + 0.5) / n).max(axis=1) + 0.5 / n

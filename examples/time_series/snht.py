"""The standard normal homogeneity test, for a shift at an unknown date. Large values reject.

Alexandersson (1986), Journal of Climatology 6, 661-675. Its law has no limit as n grows.
"""

import numpy as np


def snht(x):
    n = x.shape[1]
    k, sums = np.arange(1, n), np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)[:, :-1]
    return (sums**2 * n / (k * (n - k))).max(axis=1) / x.var(axis=1, ddof=1)

"""The t ratio of a mean, with Bartlett's long-run variance at a bandwidth of b times n.

Kiefer and Vogelsang (2005), Econometric Theory 21, 1130-1164.
"""

import numpy as np


def fixed_b(x, b=0.5):
    n = x.shape[1]
    m, sums = max(round(b * n), 1), np.cumsum(x - x.mean(axis=1, keepdims=True), axis=1)
    variance = 2 * ((sums**2).sum(axis=1) - (sums[:, m:] * sums[:, : n - m]).sum(axis=1)) / (m * n)
    return x.mean(axis=1) * np.sqrt(n / variance)

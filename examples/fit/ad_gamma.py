"""Anderson and Darling's distance from the gamma law, fitted by Newton's method."""

import numpy as np
from scipy import special, stats


def _anderson_darling(u):
    n = u.shape[1]
    u = np.sort(u, axis=1)
    i = np.arange(1, n + 1)
    return -n - ((2 * i - 1) * (np.log(u) + np.log1p(-u[:, ::-1]))).mean(axis=1)


def ad_gamma(x):
    mean = x.mean(axis=1, keepdims=True)
    s = np.log(mean) - np.log(x).mean(axis=1, keepdims=True)
    a = (3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s)
    for _ in range(4):
        a -= (np.log(a) - special.digamma(a) - s) / (1 / a - special.polygamma(1, a))
    return _anderson_darling(stats.gamma.cdf(x, a, scale=mean / a))

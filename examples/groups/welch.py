"""The difference of two samples' means, over its standard error from their separate variances.

Welch (1947), Biometrika 34, 28-35.
"""

import numpy as np


def welch(x, y):
    variance = x.var(axis=1, ddof=1) / x.shape[1] + y.var(axis=1, ddof=1) / y.shape[1]
    return (x.mean(axis=1) - y.mean(axis=1)) / np.sqrt(variance)

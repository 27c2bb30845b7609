"""The largest t ratio of the other groups against the first. Large values reject equal means.

Dunnett (1955), Journal of the American Statistical Association 50, 1096-1121.
"""

import numpy as np


def dunnett(x):
    means, variance = x.mean(axis=2), x.var(axis=2, ddof=1).mean(axis=1)
    return (means[:, 1:].max(axis=1) - means[:, 0]) / np.sqrt(2 * variance / x.shape[2])

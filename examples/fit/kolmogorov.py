"""The largest distance from a known law, here the uniform. Large values reject it.

Kolmogorov (1933), Giornale dell'Istituto Italiano degli Attuari 4, 83-91.
"""

import numpy as np


def kolmogorov(u):
    n = u.shape[1]
    middles = (np.arange(n) + 0.5) / n
    return np.sqrt(n) * (np.abs(np.sort(u, axis=1) - middles).max(axis=1) + 0.5 / n)

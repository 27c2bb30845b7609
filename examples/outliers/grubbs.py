"""The farthest value from the mean, in standard deviations. Large values mark an outlier.

Grubbs (1969), Technometrics 11, 1-21.
"""

import numpy as np


def grubbs(x):
    return np.abs(x - x.mean(axis=1, keepdims=True)).max(axis=1) / x.std(axis=1, ddof=1)

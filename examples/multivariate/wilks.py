"""The ratio of determinants in the analysis of k groups on d variables. Small values reject.

Wilks (1932), Biometrika 24, 471-494.
"""

import numpy as np


def wilks(x):  # of one sample, k by n by d
    within = (x - x.mean(axis=1, keepdims=True)).reshape(-1, x.shape[2])
    total = (x - x.mean(axis=(0, 1))).reshape(-1, x.shape[2])
    return np.linalg.det(within.T @ within) / np.linalg.det(total.T @ total)

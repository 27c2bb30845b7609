"""The range of k means, over their standard error. Large values reject equal means.

Tukey (1949), Biometrics 5, 99-114.
"""

import numpy as np


def tukey(x):
    error = np.sqrt(x.var(axis=2, ddof=1).mean(axis=1) / x.shape[2])
    return np.ptp(x.mean(axis=2), axis=1) / error

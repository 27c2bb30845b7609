"""The gap below the largest value, as a share of the range. Large values mark an outlier.

This is r10 of Dixon (1951), Annals of Mathematical Statistics 22, 68-78.
"""

import numpy as np


def dixon(x):
    x = np.sort(x, axis=1)
    return (x[:, -1] - x[:, -2]) / (x[:, -1] - x[:, 0])

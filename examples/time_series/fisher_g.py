"""The periodogram's largest value, as a share of its sum. Large values show a hidden cycle.

Fisher (1929), Proceedings of the Royal Society A 125, 54-59.
"""

import numpy as np


def fisher_g(x):
    power = np.abs(np.fft.rfft(x, axis=1)[:, 1 : (x.shape[1] + 1) // 2]) ** 2
    return power.max(axis=1) / power.sum(axis=1)

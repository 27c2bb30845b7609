"""Student's t, on a stationary first-order autoregression whose innovations are the sample."""

import numpy as np


def ar1_t(e, phi=0.5):
    y = np.empty_like(e)
    y[:, 0] = e[:, 0] / np.sqrt(1 - phi**2)
    for t in range(1, e.shape[1]):
        y[:, t] = phi * y[:, t - 1] + e[:, t]
    return y.mean(axis=1) / y.std(axis=1, ddof=1) * np.sqrt(y.shape[1])

"""Student's t, on a GARCH(1, 1) series whose innovations are the sample."""

import numpy as np


def garch_t(e, omega=0.05, alpha=0.1, beta=0.85):
    y = np.empty_like(e)
    variance = np.full(len(e), omega / (1 - alpha - beta))
    for t in range(e.shape[1]):
        y[:, t] = np.sqrt(variance) * e[:, t]
        variance = omega + alpha * y[:, t] ** 2 + beta * variance
    return y.mean(axis=1) / y.std(axis=1, ddof=1) * np.sqrt(y.shape[1])

"""The Dickey-Fuller t ratio, with a constant and a trend. Small values reject a unit root.

The sample holds the n steps of a random walk, which gives the regression n - 1 observations.
"""

import numpy as np


def df_trend(e):
    y = np.cumsum(e, axis=1)
    T = y.shape[1] - 1
    D = np.column_stack([np.ones(T), np.arange(T)])
    M = np.eye(T) - D @ np.linalg.pinv(D)
    dy, lag = np.diff(y, axis=1) @ M, y[:, :-1] @ M
    sxx = np.sum(lag * lag, axis=1)
    rho = np.sum(lag * dy, axis=1) / sxx
    s2 = np.sum((dy - rho[:, None] * lag) ** 2, axis=1) / (T - 3)
    return rho / np.sqrt(s2 / sxx)

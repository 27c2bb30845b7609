"""The augmented Dickey-Fuller t ratio, with a constant. Small values reject a unit root.

The sample holds the n steps of a random walk, which gives n - 1 - lags observations.
"""

import numpy as np


def adf(e, lags=2):
    y = np.cumsum(e, axis=1)
    dy = np.diff(y, axis=1)
    target = dy[:, lags:]
    columns = [y[:, lags:-1], np.ones_like(target)] + [
        dy[:, lags - j : -j] for j in range(1, lags + 1)
    ]
    X = np.stack(columns, axis=2)
    Xt = X.transpose(0, 2, 1)
    beta = np.linalg.solve(Xt @ X, Xt @ target[:, :, None])
    residuals = target - (X @ beta)[:, :, 0]
    s2 = (residuals**2).sum(axis=1) / (X.shape[1] - X.shape[2])
    return beta[:, 0, 0] / np.sqrt(s2 * np.linalg.inv(Xt @ X)[:, 0, 0])

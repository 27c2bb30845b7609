"""The Dickey-Fuller t ratio of the residuals from k random walks. Small values show cointegration.

Engle and Granger (1987), Econometrica 55, 251-276.
"""

import numpy as np


def engle_granger(steps):  # of one sample, n by k
    walks = np.cumsum(steps, axis=0)
    y, X = walks[:, 0] - walks[:, 0].mean(), walks[:, 1:] - walks[:, 1:].mean(axis=0)
    e = y - X @ np.linalg.solve(X.T @ X, X.T @ y)
    lag, change = e[:-1], np.diff(e)
    rho = lag @ change / (lag @ lag)
    return rho * np.sqrt(lag @ lag * (len(lag) - 1) / np.sum((change - rho * lag) ** 2))

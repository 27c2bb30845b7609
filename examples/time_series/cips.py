"""The mean of a panel's Dickey-Fuller t ratios, each with a constant and the panel's means.

Small values reject a unit root. Each unit has n steps of a walk, which give T = n - 1 observations.
Tabulate it with `dims=("n", "units"), vectorized=False`.
Pesaran (2007), Journal of Applied Econometrics 22, 265-312.
"""

import numpy as np


def cips(e):  # of one sample, n by units
    lag, change = np.cumsum(e, axis=0)[:-1], e[1:]
    common = np.column_stack([np.ones(len(lag)), lag.mean(axis=1), change.mean(axis=1)])
    Q = np.linalg.qr(common)[0]
    x, y = lag - Q @ (Q.T @ lag), change - Q @ (Q.T @ change)
    sxx, sxy, syy = (x * x).sum(axis=0), (x * y).sum(axis=0), (y * y).sum(axis=0)
    return np.mean(sxy * np.sqrt((len(lag) - 4) / (sxx * syy - sxy**2)))

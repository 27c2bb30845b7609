"""The least t ratio for a unit root, over the dates of a break in the intercept.

This is Zivot and Andrews's model A, with 15% trimmed from each end. Small values reject the root.
"""

import numpy as np


def zivot_andrews(e):
    y = np.cumsum(e, axis=1)
    dy, lag = np.diff(y, axis=1), y[:, :-1]
    T = dy.shape[1]
    t = np.arange(T)
    best = np.full(len(e), np.inf)
    for k in range(int(0.15 * T), int(0.85 * T)):
        Q, _ = np.linalg.qr(np.column_stack([np.ones(T), t, t > k]))
        a, b = dy - dy @ Q @ Q.T, lag - lag @ Q @ Q.T
        sxx, sxy = (b * b).sum(axis=1), (a * b).sum(axis=1)
        s2 = ((a * a).sum(axis=1) - sxy**2 / sxx) / (T - 4)
        best = np.minimum(best, sxy / np.sqrt(s2 * sxx))
    return best

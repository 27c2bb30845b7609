"""The largest Wald statistic for a break in a line, over all but 15% of the dates at each end."""

import numpy as np


def sup_f(y):
    n = y.shape[1]
    X = np.column_stack([np.ones(n), np.arange(n) / n])

    def rss(X, y):
        return ((y - y @ (X @ np.linalg.pinv(X))) ** 2).sum(axis=1)

    whole, wald = rss(X, y), []
    for k in range(int(0.15 * n), int(0.85 * n) + 1):
        parts = rss(X[:k], y[:, :k]) + rss(X[k:], y[:, k:])
        wald.append((whole - parts) / (parts / (n - 4)))
    return np.max(wald, axis=0)

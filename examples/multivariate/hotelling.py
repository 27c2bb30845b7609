"""Hotelling's T squared, for a mean of zero. Each row holds its observations of p variables."""

import numpy as np


def hotelling(x, p=3):
    X = x.reshape(len(x), -1, p)
    n, m = X.shape[1], X.mean(axis=1)
    C = X - m[:, None, :]
    S = np.swapaxes(C, 1, 2) @ C / (n - 1)
    return n * (m * np.linalg.solve(S, m[..., None])[..., 0]).sum(axis=1)

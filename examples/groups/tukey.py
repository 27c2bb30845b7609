"""Tukey's studentized range, of k groups of n. Give it dims=("k", "n")."""

import numpy as np


def tukey(x):
    error = np.sqrt(x.var(axis=2, ddof=1).mean(axis=1) / x.shape[2])
    return np.ptp(x.mean(axis=2), axis=1) / error

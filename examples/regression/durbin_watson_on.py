"""Durbin and Watson's d, for the residuals from a design with a trend and a cycle."""

import numpy as np


def design(n):
    t = np.arange(n)
    return np.column_stack([np.ones(n), t / n, np.sin(t)])


def durbin_watson_on(y):
    X = design(y.shape[1])
    beta = np.linalg.lstsq(X, y.T, rcond=None)[0]
    e = y - (X @ beta).T
    return (np.diff(e, axis=1) ** 2).sum(axis=1) / (e**2).sum(axis=1)

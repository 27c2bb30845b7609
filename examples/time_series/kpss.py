"""Squared partial sums, over a long-run variance. Large values reject stationarity.

Kwiatkowski, Phillips, Schmidt and Shin (1992), Journal of Econometrics 54, 159-178.
"""

import numpy as np


def kpss(x, lags=0):
    e = x - x.mean(axis=1, keepdims=True)
    variance = (e**2).sum(axis=1)
    for j in range(1, lags + 1):
        variance += 2 * (1 - j / (lags + 1)) * (e[:, j:] * e[:, :-j]).sum(axis=1)
    return (np.cumsum(e, axis=1) ** 2).mean(axis=1) / variance

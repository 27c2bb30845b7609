"""The largest F ratio for several breaks in a mean, found by dynamic programming.

Each regime has at least a share `trim` of the sample. Large values reject a constant mean.
Bai and Perron (1998), Econometrica 66, 47-78.
"""

import numpy as np


def bai_perron(y, breaks=2, trim=0.15):
    n = y.shape[1]
    least = int(trim * n + 1e-9)  # 0.29 * 100 falls just short of 29
    sums, t = np.cumsum(y - y.mean(axis=1, keepdims=True), axis=1), np.arange(1, n + 1)
    gain = sums**2 / t  # the most that the regimes so far explain of the first t values
    for k in range(1, breaks + 1):
        before, gain = gain, np.zeros_like(gain)
        for end in range((k + 1) * least - 1, n) if k < breaks else [n - 1]:
            cut = slice(k * least - 1, end - least + 1)
            last = (sums[:, [end]] - sums[:, cut]) ** 2 / (t[end] - t[cut])
            gain[:, end] = (before[:, cut] + last).max(axis=1)
    return gain[:, -1] / breaks / (n * y.var(axis=1) - gain[:, -1]) * (n - breaks - 1)

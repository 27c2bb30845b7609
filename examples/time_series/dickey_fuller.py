"""The t ratio for a unit root, with a constant in the regression. Small values reject the root.

The sample holds the n steps of a random walk, which gives the regression n - 1 observations.
Dickey and Fuller (1979), Journal of the American Statistical Association 74, 427-431.
"""

import numpy as np


def dickey_fuller(x):
    level, change = np.cumsum(x, axis=1)[:, :-1], x[:, 1:]
    level = level - level.mean(axis=1, keepdims=True)
    change = change - change.mean(axis=1, keepdims=True)
    sxx, sxy, syy = (level**2).sum(axis=1), (level * change).sum(axis=1), (change**2).sum(axis=1)
    return sxy / np.sqrt((sxx * syy - sxy**2) / (x.shape[1] - 3))

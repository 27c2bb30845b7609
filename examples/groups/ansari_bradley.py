"""The first sample's ranks, counted from the nearer end. Small values mean it is the more spread.

Ansari and Bradley (1960), Annals of Mathematical Statistics 31, 1174-1189.
"""

import numpy as np


def ansari_bradley(x, y):
    pooled = np.concatenate([x, y], axis=1)
    ranks = pooled.argsort(axis=1).argsort(axis=1)[:, : x.shape[1]] + 1
    return np.minimum(ranks, pooled.shape[1] + 1 - ranks).sum(axis=1)

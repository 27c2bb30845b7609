"""The log-rank z for two equal arms. The row's first half are lives, and the rest censor them."""

import numpy as np


def logrank(e):
    life, censor = np.split(e, 2, axis=1)
    n = life.shape[1]
    order = np.argsort(np.minimum(life, 2 * censor), axis=1)
    died = np.take_along_axis(life <= 2 * censor, order, axis=1)
    arm = (np.arange(n) % 2)[order]
    share = np.cumsum(arm[:, ::-1], axis=1)[:, ::-1] / np.arange(n, 0, -1)
    return (died * (arm - share)).sum(axis=1) / np.sqrt((died * share * (1 - share)).sum(axis=1))

"""Anderson and Darling's distance from the generalized Pareto law, fitted by maximum likelihood.

Tabulate it over the shape, with `null=stats.genpareto, c=[0, 0.2, 0.5]`. The paper's k is -c.
A small sample's likelihood may have no peak. The fit then stops at an end of its search.
Choulakian and Stephens (2001), Technometrics 43, 478-484.
"""

import numpy as np


def ad_pareto(x):  # of one sample
    n, x = len(x), np.sort(x) / np.max(x)
    low, high = -9.0, 16.0  # of log(1 + shape / scale); no midpoint is 0, where the score is 0 too
    for _ in range(20):
        middle = (low + high) / 2
        z = np.expm1(middle) * x
        logs = np.log1p(z)
        shape, share = logs.mean(), (z / (1 + z)).mean()
        low, high = (middle, high) if shape - share > shape * share else (low, middle)
    e = logs / shape  # exponential, if the law fits
    return -n - np.mean(np.arange(1, 2 * n, 2) * (np.log(-np.expm1(-e)) - e[::-1]))

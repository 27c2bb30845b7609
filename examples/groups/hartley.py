"""The largest of k variances over the smallest. Large values reject equal spreads.

Hartley (1950), Biometrika 37, 308-312.
"""


def hartley(x):
    variances = x.var(axis=2)
    return variances.max(axis=1) / variances.min(axis=1)

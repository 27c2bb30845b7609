"""The F ratio for a relation in levels, with k regressors that are all stationary or all walks.

The constant is unrestricted, as in case III. A value over the upper bound shows a relation.
Tabulate it with `dims=[("n",), ("n", "k")], vectorized=False`.
Pesaran, Shin and Smith (2001), Journal of Applied Econometrics 16, 289-326.
"""

import numpy as np


def bounds(e, x):  # of one sample: n steps of y, and n by k values
    change, ratios = e[1:] - e[1:].mean(), {}
    for bound, regressors in {"lower": x, "upper": np.cumsum(x, axis=0)}.items():
        Z = np.column_stack([np.cumsum(e), regressors])[:-1]
        Z = Z - Z.mean(axis=0)
        gain = change @ Z @ np.linalg.solve(Z.T @ Z, change @ Z)
        ratios[bound] = gain / Z.shape[1] / (change @ change - gain) * (len(Z) - Z.shape[1] - 1)
    return ratios

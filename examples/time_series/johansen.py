"""The trace and largest-root statistics of k random walks, with no constant. Large values reject.

Johansen (1988), Journal of Economic Dynamics and Control 12, 231-254.
"""

import numpy as np


def johansen(steps):  # of one sample, n by k
    level, change = np.cumsum(steps, axis=0)[:-1], steps[1:]
    cross = change.T @ level
    product = np.linalg.solve(level.T @ level, cross.T) @ np.linalg.solve(change.T @ change, cross)
    terms = -len(change) * np.log1p(-np.linalg.eigvals(product).real)
    return {"trace": terms.sum(), "largest": terms.max()}

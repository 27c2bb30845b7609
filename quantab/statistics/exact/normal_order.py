"""The first two moments of a weighted sum of sorted normal values, by quadrature.

If the weights add to 0, the sum is the integral over x of G(N(x)). Here N(x) counts the values
below x, and G(k) is the sum of the weights after the first k.
"""

import numpy as np
from scipy.special import gammaln, log_ndtr, ndtr, ndtri

_STEP = 1 / 8  # of the trapezoid rule, which then gives about 12 digits
_X = np.arange(-8.5, 8.5, _STEP)


def contrast_moments(weights: np.ndarray) -> tuple[float, float]:
    """The mean and the mean square, for weights from which their own mean is first taken."""
    n, k = len(weights), np.arange(len(weights) + 1)
    after = -np.append(0, np.cumsum(weights - weights.mean()))
    ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    at_x = after * np.exp(ways + np.outer(log_ndtr(_X), k) + np.outer(log_ndtr(-_X), n - k))

    # A value above x is below a later y with probability t = Phi(z). De Casteljau's scheme gives
    # the mean of G(N(y)) for each N(x).
    below, above = ndtr(_X), ndtr(-_X)
    at_y, triangle = np.empty((n + 1, len(_X))), after[:, None]
    for count in k[::-1]:
        at_y[count] = triangle[-1]
        triangle = triangle[:-1] * above + triangle[1:] * below
    beyond_y = np.outer(above, above)
    y = ndtri(np.minimum(beyond_y, below[:, None] + np.outer(above, below)))  # up to its sign
    dy_by_dz = above[:, None] * np.exp((y**2 - _X**2) / 2)
    return at_x.sum() * _STEP, 2 * (at_x @ at_y * dy_by_dz).sum() * _STEP**2

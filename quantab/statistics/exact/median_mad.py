"""The joint density of the median u and the MAD of n standard normal values.

docs/exact-law.md derives it, in the same letters. Everything is in logs.
"""

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import gammaln, log_ndtr, logsumexp, ndtr, roots_jacobi, roots_legendre

_WIDEST_LOG_RATIO = 45.0  # past it one term of a sum is all of it


class JointDensity:
    """`fineness` multiplies the number of nodes. A `rough` density takes only one."""

    def __init__(self, n: int, fineness: int = 1) -> None:
        self._n, self._fineness = n, fineness
        at_the_mad = 2 - n % 2  # the values whose distances from u make the MAD
        self._sums = (
            []
            if n == 4
            else [
                _Arrangements(n, below, at_the_mad - below, fineness)
                for below in range(at_the_mad + 1)
            ]
        )

    def __call__(self, u: np.ndarray, mad: np.ndarray, rough: bool = False) -> np.ndarray:
        if self._n % 2:
            return self._odd(u, mad)
        nodes = 1 if rough else 9 * self._fineness
        return (self._four if self._n == 4 else self._even)(u[..., None], mad[..., None], nodes)

    def _odd(self, u: np.ndarray, mad: np.ndarray) -> np.ndarray:
        masses = _Masses(u, 0 * mad, mad, mad)
        above, below = (each(masses) for each in self._sums)
        return _log_f(u) + np.logaddexp(below + _log_f(u - mad), above + _log_f(u + mad))

    def _even(self, u: np.ndarray, mad: np.ndarray, nodes: int) -> np.ndarray:
        """The middle values are u +- h, and the two distances that make the MAD are mad +- g.

        With h + g = s mad, the integrand is close to s (1 - s)^(m - 3), which Gauss-Jacobi takes.
        """
        s, s_weights = _jacobi_nodes(nodes, self._n // 2 - 3)
        share, share_weights = _legendre_nodes(nodes)
        h, g = mad * np.outer(s, share).ravel(), mad * np.outer(s, 1 - share).ravel()
        near, far = mad - g, mad + g
        masses = _Masses(u, h, near, far)
        both_above, one_each, both_below = (each(masses) for each in self._sums)
        sides = [
            both_above + _log_f(u + near) + _log_f(u + far),
            one_each + _log_f(u - near) + _log_f(u + far),
            one_each + _log_f(u + near) + _log_f(u - far),
            both_below + _log_f(u - near) + _log_f(u - far),
        ]
        weights = np.log(4 * mad**2) + np.add.outer(s_weights, np.log(share_weights)).ravel()
        return logsumexp(np.array(sides) + (_log_f(u - h) + _log_f(u + h) + weights), axis=(0, -1))

    def _four(self, u: np.ndarray, mad: np.ndarray, nodes: int) -> np.ndarray:
        """The nearer distance is h itself."""
        share, weights = _legendre_nodes(2 * nodes)
        h, far = mad * share, mad * (2 - share)
        outer = np.logaddexp(
            _log_f(u - far) + log_ndtr(-u - far), log_ndtr(u - far) + _log_f(u + far)
        )
        return logsumexp(
            _log_f(u - h) + _log_f(u + h) + outer + np.log(96 * mad * weights), axis=-1
        )


class _Masses:
    """The log probabilities of the four stretches in which the other values may lie."""

    def __init__(self, u: np.ndarray, h: np.ndarray, near: np.ndarray, far: np.ndarray) -> None:
        middle, reach = (near + h) / 2, (near - h) / 2
        self.near_below, self.near_above = (
            _log_mass(u - middle, reach),
            _log_mass(u + middle, reach),
        )
        self.far_below, self.far_above = log_ndtr(u - far), log_ndtr(-u - far)


class _Arrangements:
    """The sum, over j + k = near, of n! / (j! k! a! b!) A^j B^k C^a D^b.

    Apart from a factor, it is a polynomial in r = AD / BC alone, so it is tabulated against log r.
    """

    def __init__(self, n: int, below: int, above: int, fineness: int) -> None:
        side = (n - 1) // 2  # the values on each side of the middle one or two
        self._near = side - (below + above)
        self._far_below, self._far_above = side - below, side - above - self._near  # at j = 0
        j = np.arange(min(self._near, self._far_below) + 1)
        counts = j, self._near - j, self._far_below - j, self._far_above + j
        log_terms = gammaln(n + 1) - sum(gammaln(each + 1) for each in counts)
        grid = np.linspace(-_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO, 1200 * fineness)
        log_sums = logsumexp(log_terms + np.outer(grid, j), axis=1)
        self._curve, self._degree = PPoly.from_spline(make_interp_spline(grid, log_sums, 7)), j[-1]

    def __call__(self, masses: _Masses) -> np.ndarray:
        log_ratio = masses.near_below + masses.far_above - masses.near_above - masses.far_below
        inside = np.clip(log_ratio, -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)
        return (
            self._near * masses.near_above
            + self._far_below * masses.far_below
            + self._far_above * masses.far_above
            + self._curve(inside)
            + self._degree * np.maximum(log_ratio - inside, 0)
        )


def _log_f(x: np.ndarray) -> np.ndarray:
    return -0.5 * (x * x + np.log(2 * np.pi))


def _log_mass(middle: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """Of the normal law within `reach` of `middle`: by a series, if a difference would cancel."""
    x2, r2, outward = middle**2, reach**2, -np.abs(middle)
    series = 1 + r2 * ((x2 - 1) / 6 + r2 * (x2 * (x2 - 6) + 3) / 120)
    narrow = 2 * reach * np.exp(_log_f(middle)) * series
    mass = np.where(reach < 0.003, narrow, ndtr(outward + reach) - ndtr(outward - reach))
    return np.log(np.maximum(mass, 1e-300))


def _legendre_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """And their weights, for the interval from 0 to 1."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def _jacobi_nodes(count: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    """And the log weights of the integral of s f(s) from 0 to 1, for f like (1 - s)^power."""
    nodes, weights = roots_jacobi(count, power, 1)
    return (nodes + 1) / 2, np.log(weights / 4) - power * np.log1p(-nodes)

"""The joint density of the median u and the MAD of n standard normal values.

docs/exact-law.md derives it, in the same letters. Everything is in logs.
"""

from bisect import bisect_left
from functools import cache

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import factorial, gammaln, log_ndtr, ndtr, roots_jacobi, roots_legendre

_MORE_NODES_PAST = 20, 40, 50  # sizes: each rule keeps its error near 1e-11
_WIDEST_LOG_RATIO = 45.0  # past it one term of a sum is all of it


class JointDensity:
    """`fineness` multiplies the number of nodes. A `rough` density takes only one."""

    def __init__(self, n: int, fineness: int = 1) -> None:
        self._n, self._fineness = n, fineness
        if n > 4:
            self._sums = _Arrangements(n, 2 - n % 2, fineness)

    def __call__(self, u: np.ndarray, mad: np.ndarray, rough: bool = False) -> np.ndarray:
        if self._n % 2:
            return self._odd(u, mad)
        nodes = 1 if rough else (7 + bisect_left(_MORE_NODES_PAST, self._n)) * self._fineness
        if self._n == 4:
            return self._four(u[..., None], mad[..., None], nodes)
        return self._even(u[..., None, None], mad[..., None, None], nodes)

    def _odd(self, u: np.ndarray, mad: np.ndarray) -> np.ndarray:
        above, below = self._sums(_Masses(u, 0 * mad, mad, mad))
        return _log_f(u) + np.logaddexp(below + _log_f(u - mad), above + _log_f(u + mad))

    def _even(self, u: np.ndarray, mad: np.ndarray, nodes: int) -> np.ndarray:
        """The middle values are u +- h, and the two distances that make the MAD are mad +- g.

        With g = a mad and h = b (mad - g), the integrand is close to (1 - a)^(m - 2) times
        (1 - b)^(m - 3), which Gauss-Jacobi takes. Only h needs both rules' nodes.
        """
        a, a_weights = _jacobi_nodes(nodes, self._n // 2 - 2)
        b, b_weights = _jacobi_nodes(nodes, self._n // 2 - 3)
        g = mad * a[:, None]
        near, far = mad - g, mad + g
        h = near * b
        sides = self._sums(_Masses(u, h, near, far))  # both above, one on each side, both below
        # The four normal densities differ, from side to side, by their cross terms alone.
        outward, between = 2 * u * mad, 2 * np.abs(u) * g
        sides[0] -= outward
        sides[1] += between + np.log1p(np.exp(-2 * between))
        sides[2] += outward
        sides += np.add.outer(a_weights + np.log1p(-a), b_weights) - (h * h + g * g)
        common = np.log(4 * mad**2) + 4 * _log_f(u) - mad**2
        return log_sum(sides, axis=(0, -2, -1)) + common[..., 0, 0]

    def _four(self, u: np.ndarray, mad: np.ndarray, nodes: int) -> np.ndarray:
        """The nearer distance is h itself."""
        share, weights = legendre_nodes(2 * nodes)
        h, far = mad * share, mad * (2 - share)
        outer = np.logaddexp(
            _log_f(u - far) + log_ndtr(-u - far), log_ndtr(u - far) + _log_f(u + far)
        )
        return log_sum(_log_f(u - h) + _log_f(u + h) + outer + np.log(96 * mad * weights), axis=-1)


class _Masses:
    """The log probabilities of the four stretches in which the other values may lie."""

    def __init__(self, u: np.ndarray, h: np.ndarray, near: np.ndarray, far: np.ndarray) -> None:
        self.near_below, self.near_above = _log_mass(u, -h, -near), _log_mass(u, h, near)
        self.far_below, self.far_above = _log_cdf(u - far), _log_cdf(-u - far)


class _Arrangements:
    """The sum, over j + k = near, of n! / (j! k! a! b!) A^j B^k C^a D^b.

    Apart from a factor, it is a polynomial in r = AD / BC alone, so it is tabulated against log r.
    There is one sum for each number, of the values whose distances make the MAD, that are below u.
    """

    def __init__(self, n: int, at_the_mad: int, fineness: int) -> None:
        side = (n - 1) // 2  # the values on each side of the middle one or two
        self._near, self._side = side - at_the_mad, side
        grid, self._step = np.linspace(
            -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO, 1200 * fineness, retstep=True
        )
        log_sums = []
        for below in range(at_the_mad + 1):
            j = np.arange(self._near + 1)
            counts = j, self._near - j, side - below - j, below + j
            log_terms = gammaln(n + 1) - sum(gammaln(each + 1) for each in counts)
            log_sums.append(log_sum(log_terms + np.outer(grid, j), axis=1))
        spline = make_interp_spline(grid, np.transpose(log_sums), 7)
        self._pieces = [np.array(spline(grid, k).T / factorial(k), order="C") for k in range(8)]

    def __call__(self, masses: _Masses) -> np.ndarray:
        log_ratio = masses.near_below + masses.far_above - masses.near_above - masses.far_below
        inside = np.clip(log_ratio, -_WIDEST_LOG_RATIO, _WIDEST_LOG_RATIO)
        # The grid is even, so a piece is found with no search.
        piece = ((inside + _WIDEST_LOG_RATIO) / self._step).astype(np.intp)
        offset = inside + _WIDEST_LOG_RATIO - piece * self._step
        sums = self._pieces[-1].take(piece, axis=1, mode="clip")
        for coefficients in self._pieces[-2::-1]:
            sums *= offset
            sums += coefficients.take(piece, axis=1, mode="clip")
        # Every sum has the same degree, and each has one more value far above than the last.
        shared = self._near * masses.near_above + self._side * masses.far_below
        shared += self._near * np.maximum(log_ratio - inside, 0)
        for each in sums:
            each += shared
            shared += masses.far_above - masses.far_below
        return sums


def log_sum(logs: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    """Of finite logs, several times faster than SciPy's logsumexp."""
    largest = logs.max(axis=axis, keepdims=True)
    return np.log(np.exp((logs - largest).clip(-700)).sum(axis=axis)) + largest.squeeze(axis)


def _log_cdf(x: np.ndarray) -> np.ndarray:
    """To within 1e-16, which is all that a term of a sum of logs needs."""
    return np.log(ndtr(x)) if x.min() > -37 else log_ndtr(x)


def _log_f(x: np.ndarray) -> np.ndarray:
    return -0.5 * (x * x + np.log(2 * np.pi))


def _log_mass(u: np.ndarray, inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    """Of the normal law from u + inner to u + outer: by a series, if a difference would cancel."""
    side = np.where(u + outer > 0, -1.0, 1.0)
    mass = np.abs(ndtr(side * (u + inner)) - ndtr(side * (u + outer)))
    half = np.broadcast_to((outer - inner) / 2, mass.shape)
    narrow = np.abs(half) < 0.003
    x, r = (u + outer - half)[narrow], np.abs(half[narrow])
    x2, r2 = x * x, r * r
    series = 1 + r2 * ((x2 - 1) / 6 + r2 * (x2 * (x2 - 6) + 3) / 120)
    mass[narrow] = 2 * r * np.exp(_log_f(x)) * series
    return np.log(np.maximum(mass, 1e-300))


@cache
def legendre_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """And their weights, for the interval from 0 to 1."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


@cache
def _jacobi_nodes(count: int, power: int) -> tuple[np.ndarray, np.ndarray]:
    """And the log weights of the integral of f(s) from 0 to 1, for f like (1 - s)^power."""
    nodes, weights = roots_jacobi(count, power, 0)
    return (nodes + 1) / 2, np.log(weights / 2) - power * np.log1p(-nodes)

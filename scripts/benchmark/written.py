"""Ten published statistics, written as people write them."""

from typing import Any

import numpy as np
from scipy import linalg, stats
from scipy.spatial.distance import cdist


def _adf(m: Any, sx: Any, sd: Any, sxx: Any, sxd: Any, sdd: Any) -> Any:
    vx, c, vd = sxx - sx**2 / m, sxd - sx * sd / m, sdd - sd**2 / m
    b = c / vx
    return b / np.sqrt((vd - b * c) / (m - 2) / vx)


def psy(e: Any) -> Any:
    """The SADF and GSADF tests for bubbles, of Phillips, Shi and Yu (2015). It takes a batch."""
    n, y = e.shape[1], np.cumsum(e, axis=1)
    least = int((0.01 + 1.8 / np.sqrt(n)) * n)
    x, d, zeros = y[:, :-1], np.diff(y, axis=1), np.zeros((len(e), 1))
    sums = [np.hstack([zeros, np.cumsum(v, axis=1)]) for v in (x, d, x * x, x * d, d * d)]
    backward = np.empty((len(e), n - least))
    for end in range(least, n):
        starts = np.arange(end - least + 1)
        windows = [s[:, [end]] - s[:, starts] for s in sums]
        backward[:, end - least] = _adf(end - starts, *windows).max(axis=1)
    forward = _adf(np.arange(least, n), *[s[:, least:] for s in sums])
    return {"sadf": forward.max(axis=1), "gsadf": backward.max(axis=1)}


def gregory_hansen(e: Any) -> Any:
    """Cointegration with a shift in level at an unknown date."""
    w = e.cumsum(axis=0)
    y, x, n = w[:, 0], w[:, 1:], len(w)
    ts = []
    for date in range(int(0.15 * n), int(0.85 * n) + 1):
        design = np.c_[np.ones(n), (np.arange(n) >= date).astype(float), x]
        u = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
        du, lagged = np.diff(u), u[:-1]
        rho = lagged @ du / (lagged @ lagged)
        ts.append(rho / np.sqrt(np.sum((du - rho * lagged) ** 2) / (n - 2) / (lagged @ lagged)))
    return min(ts)


def _fit(y: Any, lags: int, start: int) -> Any:
    dy = np.diff(y)
    x = np.column_stack([y[start:-1]] + [dy[start - j : -j] for j in range(1, lags + 1)])
    b = np.linalg.solve(x.T @ x, x.T @ dy[start:])
    return x, b, dy[start:] - x @ b


def dfgls_maic(e: Any) -> Any:
    """The DF-GLS test, with the lags that Ng and Perron's (2001) criterion chooses."""
    y, n = np.cumsum(e), len(e)
    a = 1 - 7.0 / n
    ya, za = np.r_[y[0], y[1:] - a * y[:-1]], np.r_[1, np.full(n - 1, 1 - a)]
    y = y - za @ ya / (za @ za)
    most, maic = int(12 * (n / 100) ** 0.25), []
    for k in range(most + 1):
        x, b, u = _fit(y, k, most)
        s2 = u @ u / len(u)
        maic.append(np.log(s2) + 2 * (b[0] ** 2 * (x[:, 0] @ x[:, 0]) / s2 + k) / len(u))
    k = int(np.argmin(maic))
    x, b, u = _fit(y, k, k)
    return b[0] / np.sqrt(u @ u / (len(u) - k - 1) * np.linalg.inv(x.T @ x)[0, 0])


def johansen(e: Any) -> Any:
    n, r0, r1 = len(e) - 1, e[1:], np.cumsum(e, axis=0)[:-1]
    s00, s01, s11 = r0.T @ r0 / n, r0.T @ r1 / n, r1.T @ r1 / n
    roots = linalg.eigh(s01.T @ linalg.solve(s00, s01), s11, eigvals_only=True)
    return {"trace": -n * np.log(1 - roots).sum(), "max": -n * np.log(1 - roots[-1])}


def bounds(e: Any) -> Any:
    """The F test of Pesaran, Shin and Smith (2001), with stationary and integrated regressors."""
    y = np.cumsum(e[:, 0])
    dy, found = np.diff(y), {}
    for label, x in [("i0", e[:, 1:]), ("i1", np.cumsum(e[:, 1:], axis=0))]:
        z = np.column_stack([y[:-1], x[:-1], np.ones(len(dy))])
        ssr, total = np.linalg.lstsq(z, dy, rcond=None)[1][0], np.sum((dy - dy.mean()) ** 2)
        found[label] = (total - ssr) / (z.shape[1] - 1) / (ssr / (len(dy) - z.shape[1]))
    return found


def cusum(x: Any, k: float = 0.5, h: float = 4.0) -> Any:
    """The run length of a two-sided chart, up to a horizon."""
    high = low = 0.0
    for t, value in enumerate(x, start=1):
        high, low = max(0.0, high + value - k), max(0.0, low - value - k)
        if high > h or low > h:
            return t
    return len(x)


def rosner(x: Any, outliers: int = 3, alpha: float = 0.05) -> Any:
    """The generalized ESD test rejects if this passes 1."""
    ratios = []
    for _ in range(outliers):
        n, distance = len(x), np.abs(x - x.mean())
        t, worst = stats.t.ppf(1 - alpha / (2 * n), n - 2), np.argmax(distance)
        critical = (n - 1) * t / np.sqrt((n - 2 + t**2) * n)
        ratios.append(distance[worst] / x.std(ddof=1) / critical)
        x = np.delete(x, worst)
    return max(ratios)


def change_point(x: Any) -> Any:
    """It takes a batch."""
    n = x.shape[1]
    t = [stats.ttest_ind(x[:, :k], x[:, k:], axis=1).statistic for k in range(2, n - 1)]
    return np.max(np.abs(t), axis=0) / np.sqrt((n - 2) / (n - 4))


def henze_zirkler(x: Any) -> Any:
    (n, d), z = x.shape, x - x.mean(axis=0)
    inverse = np.linalg.inv(np.cov(x, rowvar=False, bias=True))
    between = cdist(x, x, "mahalanobis", VI=inverse) ** 2
    from_mean = np.einsum("ij,jk,ik->i", z, inverse, z)
    b2 = ((2 * d + 1) * n / 4) ** (2 / (d + 4)) / 2
    single = (1 + b2) ** (-d / 2) * np.exp(-b2 / (2 * (1 + b2)) * from_mean).mean()
    return n * (np.exp(-b2 / 2 * between).mean() - 2 * single + (1 + 2 * b2) ** (-d / 2))


def run_length(x: Any, rng: Any, k: float = 0.5, h: float = 4.0) -> Any:
    """The same chart, with no horizon."""
    high = low = 0.0
    steps = 0
    while high <= h and low <= h:
        value = rng.standard_normal()
        high, low, steps = max(0.0, high + value - k), max(0.0, low - value - k), steps + 1
    return steps

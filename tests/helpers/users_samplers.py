"""Samplers as people write them, each a function of (rng, shape)."""

import numpy as np
from scipy import signal, stats

SPREAD = np.array([[1, 0.5], [0.5, 2]])
LAGS = np.array([[0.5, 0.1], [-0.2, 0.3]])
DATA = np.array([1.5, 2.25, 7, 3, -1, 4.5, 0.25])
SKEWED = stats.skewnorm(3, scale=2)


def ar1(rng, shape, rho=0.5):
    return signal.lfilter([1], [1, -rho], rng.standard_normal(shape), axis=1)


def ar1_by_steps(rng, shape, rho=0.5):
    y = np.zeros(shape)
    y[:, 0] = rng.normal(0, 1 / np.sqrt(1 - rho**2), shape[0])
    for t in range(1, shape[1]):
        y[:, t] = rho * y[:, t - 1] + rng.normal(size=shape[0])
    return y


def garch(rng, shape, omega=0.1, a=0.1, b=0.8):
    rows, n = shape
    z, y = rng.standard_t(8, (n, rows)), np.empty((rows, n))
    h = np.full(rows, omega / (1 - a - b))
    for t in range(n):
        y[:, t] = np.sqrt(h) * z[t]
        h = omega + a * y[:, t] ** 2 + b * h
    return y


def var(rng, shape):
    e = rng.multivariate_normal([0, 1], SPREAD, size=shape)
    for t in range(1, shape[1]):
        e[:, t] += e[:, t - 1] @ LAGS.T
    return e


def contaminated(rng, shape, eps=0.1):
    x = rng.normal(size=shape)
    x[rng.random(shape) < eps] *= 3
    return x


def censored(rng, shape):
    life, end = 2 * rng.weibull(1.5, shape), rng.exponential(4, shape)
    return np.stack([np.minimum(life, end), life <= end], axis=-1)


def regression(rng, shape):
    x = rng.uniform(-1, 2, shape)
    return np.stack([x, 1 + 2 * x + rng.laplace(0, 0.5 + x**2)], axis=-1)


def counts(rng, shape):
    x = rng.normal(size=shape)
    p = 1 / (1 + np.exp(-x))
    return np.stack([rng.poisson(np.exp(1 + x)), rng.binomial(1, p), rng.binomial(9, p)], axis=-1)


def inar(rng, shape):
    y = [rng.poisson(4, shape[0])]
    for _ in range(shape[1] - 1):
        y.append(rng.binomial(y[-1], 0.5) + rng.poisson(2, shape[0]))
    return np.array(y).T


def random_effects(rng, shape):
    return rng.gamma(2, 0.5, (shape[0], 1)) * rng.lognormal(0, 0.5, shape) + rng.beta(2, 3, shape)


def groups(rng, shape):
    return rng.chisquare(np.resize([2, 5, 9], shape[1]), shape) + rng.binomial(20, 0.3, shape)


def resampled(rng, shape):
    return (
        rng.choice(DATA, shape)
        + rng.choice(3, shape, p=[0.2, 0.5, 0.3])
        + rng.integers(-3, 4, shape)
    )


def shuffled(rng, shape):
    return rng.permuted(np.broadcast_to(np.resize(DATA, shape[1]), shape), axis=1)


def row_by_row(rng, shape):
    n = shape[1]
    return np.array(
        [rng.permutation(n) + rng.choice(50, n, replace=False) for _ in range(shape[0])]
    )


def with_scipy(rng, shape):
    rng = np.random.default_rng(rng)
    x = stats.t.rvs(5, loc=1, size=shape, random_state=rng) + SKEWED.rvs(shape, random_state=rng)
    y = stats.norm(x, 2).rvs(random_state=rng) + stats.poisson.rvs(3, size=shape, random_state=rng)
    return y + stats.multivariate_t([0, 1], SPREAD, 9).rvs(shape, random_state=rng)[..., 1]


def copula(rng, shape):
    u = stats.norm.cdf(rng.multivariate_normal([0, 0], SPREAD / 2, shape))
    return np.stack([stats.gamma.ppf(u[..., 0], 2, scale=3), stats.t(5).isf(u[..., 1])], axis=-1)


def other_laws(rng, shape):
    x = rng.rayleigh(2, shape) + rng.wald(1, 3, shape) + rng.triangular(1, 2, 5, shape)
    y = rng.noncentral_chisquare(3, 2, shape) + stats.Normal(mu=1, sigma=2).sample(shape, rng=rng)
    return np.stack(
        [x, y, rng.hypergeometric(5, 9, 6, shape) + rng.negative_binomial(3, 1 / x)], -1
    )


def table_of_counts(rng, shape):
    return rng.multinomial(30, np.arange(1, 8) / 28, shape[0])


def break_date(rng, shape):
    date = rng.integers(2, shape[1] - 1, shape[0])
    later = rng.integers(date, shape[1])
    return rng.standard_normal(shape) + (np.arange(shape[1]) >= date[:, None]) * later[:, None]


def truncated(rng, shape):
    x = rng.normal(size=shape)
    while (x < 0).any():
        x = np.where(x < 0, rng.normal(size=shape), x)
    return x


SAMPLERS = [
    *(ar1, ar1_by_steps, garch, var, contaminated, censored, regression, counts, inar),
    *(random_effects, groups, resampled, shuffled, row_by_row, with_scipy, break_date, truncated),
    *(copula, other_laws, table_of_counts),
]

"""Simulation studies as papers have them: a sampler and some estimators, in ordinary NumPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

LAGS, SPREAD = np.array([[0.5, 0.1], [-0.2, 0.3]]), np.array([[1, 0.5], [0.5, 2]])
RESAMPLES = 199


def normal(rng: Any, shape: tuple[int, int]) -> Any:
    return rng.standard_normal(shape)


def ar1(rng: Any, shape: tuple[int, int]) -> Any:
    return signal.lfilter([1], [1, -0.8], rng.standard_normal(shape), axis=1)


def lag_one(y: Any) -> Any:
    x, z = y[:, :-1] - y[:, :-1].mean(axis=1, keepdims=True), y[:, 1:]
    return (x * z).sum(axis=1) / (x * x).sum(axis=1)


def garch(rng: Any, shape: tuple[int, int]) -> Any:
    y, h = np.empty(shape), np.ones(shape[0])
    for t in range(shape[1]):
        y[:, t] = np.sqrt(h) * rng.standard_normal(shape[0])
        h = 0.1 + 0.1 * y[:, t] ** 2 + 0.8 * h
    return y


def mean_square(x: Any) -> Any:
    return (x * x).mean(axis=1)


def t_covers(x: Any) -> Any:
    return abs(x.mean(axis=1)) < 1.96 * x.std(axis=1, ddof=1) / np.sqrt(x.shape[1])


def var(rng: Any, shape: tuple[int, int]) -> Any:
    y = rng.multivariate_normal([0, 0], SPREAD, size=shape)
    for t in range(1, shape[1]):
        y[:, t] += y[:, t - 1] @ LAGS.T
    return y


def own_lag(y: Any) -> Any:
    x = y[:, :-1].transpose(0, 2, 1)
    return np.linalg.solve(x @ y[:, :-1], x @ y[:, 1:, :1])[:, 0, 0]


def contaminated(rng: Any, shape: tuple[int, int]) -> Any:
    return rng.standard_normal(shape) * np.where(rng.random(shape) < 0.1, 3, 1)


def robust(x: Any) -> Any:
    median = np.median(x, axis=1)
    return {"median": median, "mad": np.median(abs(x - median[:, None]), axis=1)}


def censored(rng: Any, shape: tuple[int, int]) -> Any:
    life, end = rng.weibull(1.5, shape), rng.exponential(2, shape)
    return np.stack([np.minimum(life, end), life <= end], axis=1).transpose(0, 2, 1)


def hazard(data: Any) -> Any:
    return data[..., 1].sum(axis=1) / data[..., 0].sum(axis=1)


def regression(rng: Any, shape: tuple[int, int]) -> Any:
    x = rng.uniform(0, 2, shape)
    return np.stack([x, 1 + 2 * x + x * rng.standard_t(5, shape)], axis=1).transpose(0, 2, 1)


def white_covers(data: Any) -> Any:
    x, y = (each - each.mean(axis=1, keepdims=True) for each in (data[..., 0], data[..., 1]))
    squares = (x * x).sum(axis=1)
    slope = (x * y).sum(axis=1) / squares
    scores = x * (y - slope[:, None] * x)
    return abs(slope - 2) < 1.96 * np.sqrt((scores**2).sum(axis=1)) / squares


def overdispersed(rng: Any, shape: tuple[int, int]) -> Any:
    return rng.poisson(rng.gamma(4, 0.75, shape))


def dispersion(x: Any) -> Any:
    return x.var(axis=1, ddof=1) / x.mean(axis=1)


def bootstrap_covers(x: Any, rng: Any) -> Any:
    places = rng.integers(x.shape[1], size=(len(x), RESAMPLES, x.shape[1]))
    means = np.take_along_axis(x[:, None, :], places, axis=2).mean(axis=2)
    return abs((means > 0).mean(axis=1) - 0.5) < 0.475


def normal_scores(x: Any) -> Any:
    return (np.sort(x, axis=1) - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)


class Study(NamedTuple):
    sampler: Callable[..., Any]
    estimator: Callable[..., Any]
    n: int


STUDIES = {
    "bias of an AR(1)": Study(ar1, lag_one, 100),
    "coverage under GARCH": Study(garch, t_covers, 250),
    "bias in a VAR": Study(var, own_lag, 100),
    "median and MAD, contaminated": Study(contaminated, robust, 25),
    "hazard, randomly censored": Study(censored, hazard, 50),
    "White's interval, t errors": Study(regression, white_covers, 50),
    "dispersion of mixed counts": Study(overdispersed, dispersion, 50),
    "coverage of an inner bootstrap": Study(normal, bootstrap_covers, 20),
    "a QQ plot's means": Study(normal, normal_scores, 50),
}

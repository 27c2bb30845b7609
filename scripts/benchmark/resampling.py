"""The benchmark's part for `monte_carlo_test`, against SciPy's two tests."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import quantab
from scripts.benchmark.timing import Simulation, figure, nanoseconds, seconds_of, show

_RESAMPLES, _MOST_VALUES = 10**7, 6 * 10**8
_SIZES = 30, 200, 2000  # of all the samples together, or of the pairs


def mean_gap(x: Any, y: Any, axis: int) -> Any:
    return x.mean(axis) - y.mean(axis)


def welch(x: Any, y: Any, axis: int) -> Any:
    variance = x.var(axis, ddof=1) / x.shape[axis] + y.var(axis, ddof=1) / y.shape[axis]
    return mean_gap(x, y, axis) / np.sqrt(variance)


def median_gap(x: Any, y: Any, axis: int) -> Any:
    return np.median(x, axis) - np.median(y, axis)


def correlation(x: Any, y: Any, axis: int) -> Any:
    return (stats.zscore(x, axis) * stats.zscore(y, axis)).mean(axis)


def one_sample_t(x: Any, axis: int) -> Any:
    return x.mean(axis) / x.std(axis, ddof=1) * np.sqrt(x.shape[axis])


def skewness(x: Any, axis: int) -> Any:
    centred = x - x.mean(axis, keepdims=True)
    squares = centred * centred
    return (squares * centred).mean(axis) / squares.mean(axis) ** 1.5


class _Case(NamedTuple):
    statistic: Callable[..., Any]
    null: str
    in_scipy: str
    shares: tuple[float, ...]  # of n, in each sample


_CASES = [
    _Case(mean_gap, "permutation", "independent", (0.5, 0.5)),
    _Case(welch, "permutation", "independent", (0.4, 0.6)),
    _Case(median_gap, "permutation", "independent", (0.5, 0.5)),
    _Case(correlation, "pairings", "pairings", (1, 1)),
    _Case(one_sample_t, "signs", "samples", (1,)),
    _Case(skewness, "normal", "", (1,)),
]


def resampling() -> None:
    """A p-value from 1e7 resamples on one thread, in seconds. Long runs are extrapolated."""
    lines, gains = [["statistic", "null", "n", "quantab", "SciPy", "times as fast"]], []
    for case in _CASES:
        for n in _SIZES:
            rng = np.random.default_rng(1)
            data = tuple(rng.normal(size=int(share * n)) for share in case.shares)
            ours, theirs = _ours(case, data, n), _in_scipy(case, data, n)
            gains.append(theirs / ours)
            figures = map(figure, (ours, theirs, gains[-1]))
            lines.append([case.statistic.__name__, case.null, str(n), *figures])
    show([*lines, ["geometric mean", "-", "-", "-", "-", f"{geometric_mean(gains):.1f}"]])
    x, y = np.random.default_rng(1).normal([[1.45], [0.0]], 1, (2, 30))
    test = partial(quantab.monte_carlo_test, (x, y), null="permutation", alternative="greater")
    lines = [["two groups of 30, on all cores", "seconds", "result"]]
    for label, job in {
        "9,999 resamples": partial(test, mean_gap),
        "the same, a sample at a time": partial(test, lambda x, y: x.mean() - y.mean()),
        "1e9 resamples": partial(test, mean_gap, replicates=1e9, progress=False),
    }.items():
        found: list[quantab.Result] = []
        seconds = seconds_of(partial(lambda run, to: to.append(run()), job, found))
        lines.append(
            [label, figure(seconds), f"{found[0].pvalue:.2g} ({found[0].pvalue_std_error:.1g})"]
        )
    show(lines)


def _ours(case: _Case, data: tuple[np.ndarray, ...], n: int) -> float:
    """The whole call, once its kernel is built."""
    null: Any = stats.norm() if case.null == "normal" else case.null
    options: dict[str, Any] = {
        "alternative": "greater",
        "threads": 1,
        "fused": True,
        "progress": False,
    }
    test = partial(quantab.monte_carlo_test, data, case.statistic, null=null, **options)
    few, many = 100, min(_RESAMPLES, _MOST_VALUES // n)
    fixed = min(seconds_of(partial(test, replicates=few)) for _ in range(2))
    return fixed + (seconds_of(partial(test, replicates=many)) - fixed) * _RESAMPLES / many


def _in_scipy(case: _Case, data: tuple[np.ndarray, ...], n: int) -> float:
    rng = np.random.default_rng(1)
    test = partial(stats.monte_carlo_test, data[0], rng.standard_normal, case.statistic)
    if case.in_scipy:
        test = partial(
            stats.permutation_test, data, case.statistic, permutation_type=case.in_scipy, rng=rng
        )

    def run(batch: int, resamples: int) -> None:
        test(n_resamples=resamples, batch=batch, alternative="greater")

    batches: dict[int, Simulation] = {
        2**power // n: partial(run, 2**power // n) for power in (15, 17, 19)
    }
    return min(nanoseconds(batches, 0.12, rounds=2).values()) * _RESAMPLES / 1e9

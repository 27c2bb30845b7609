"""Measures the robust tests where their assumptions fail: their size, power and warnings."""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import quantab

Test = Callable[..., quantab.Result]
Draw = Callable[[int], np.ndarray]

rng = np.random.default_rng(1)
PSI = ("huber", "hampel", "tukey")
ONE_SAMPLE: dict[str, Test] = {
    "T_A": partial(quantab.robust_ttest, statistic="ta"),
    "T_B": quantab.robust_ttest,
    "M-test": quantab.m_test,
}
CENTRED_LAWS: dict[str, Draw] = {
    "normal": lambda n: rng.normal(size=n),
    "normal, rounded to 0.5": lambda n: _rounded(n, 0.5),
    "normal, rounded to 1": lambda n: _rounded(n, 1),
    "exponential, less its median": lambda n: rng.exponential(size=n) - np.log(2),
    "ratings piled at the ends": lambda n: rng.choice(5, n, p=[0.35, 0.1, 0.1, 0.1, 0.35]) - 2.0,
}


def two_samples(samples: int) -> None:
    _head("two samples", *PSI, "equal_var=True")
    for n1, n2, ratio in [
        (8, 8, 1),
        (8, 50, 1),
        (50, 50, 1),
        (5, 15, 3),
        (10, 10, 10),
        (10, 50, 10),
        (4, 4, 10),
    ]:
        x, y = ratio * rng.normal(size=(n1, samples)), rng.normal(size=(n2, samples))
        _row(
            f"{n1} and {n2} values, spreads {ratio} to 1",
            _rejections(quantab.m_test_two_sample, x, y),
        )
    x, y = rng.exponential(size=(2, 50, samples))
    _row("50 and 50 exponential values", _rejections(quantab.m_test_two_sample, x, y))
    for n, shift in [(10, 1.3), (50, 0.55)]:
        x, y = rng.normal(size=(2, n, samples))
        found = _rejections(quantab.m_test_two_sample, x, y + shift)
        _row(f"power at {n} and {n} values, shift {shift}", found)


def slopes(samples: int) -> None:
    _head("a slope", *PSI, "equal_var=True", "equal_var=False")
    few, even, doubling = np.linspace(1, 10, 8), np.linspace(1, 10, 30), 2.0 ** np.arange(12)
    far = np.append(np.arange(1.0, 10), 100)
    for name, x, power, slope in [
        ("8 even x from 1 to 10, one spread", few, 0, 0),
        ("30 even x from 1 to 10, one spread", even, 0, 0),
        ("x = 1, 2, 4, ..., 2,048, one spread", doubling, 0, 0),
        ("x = 1, 2, ..., 9, 100, one spread", far, 0, 0),
        ("8 even x, spread as x", few, 1, 0),
        ("30 even x, spread as x", even, 1, 0),
        ("x = 1, 2, 4, ..., 2,048, spread as x", doubling, 1, 0),
        ("x = 1, 2, 4, ..., 2,048, spread as its root", doubling, 0.5, 0),
        ("two points at each of 1, 2, 4, 8, 16, spread as x", np.repeat(doubling[:5], 2), 1, 0),
        ("x = 1, 2, ..., 9, 100, spread as x", far, 1, 0),
        ("power at 8 even x, spread 1, slope 0.4", few, 0, 0.4),
        ("power at 30 even x, spread 1, slope 0.2", even, 0, 0.2),
    ]:
        y = slope * x[:, None] + x[:, None] ** power * rng.normal(size=(len(x), samples))
        _row(name, _rejections(quantab.m_test_slope, x, y, equal_var=(True, False)))


def small_samples(samples: int) -> None:
    """Of the paper's tests, whose statistics can peak short of the truth."""
    _head("small normal samples", *PSI)
    for n in (5, 8, 10, 15):
        y = rng.normal(size=(n, samples))
        _row(f"centre of {n} values", _rejections(quantab.m_test, y, equal_var=()))
        papers = partial(quantab.m_test_slope, np.append(np.arange(1, n), 10 * n), equal_var=True)
        _row(f"slope at x = 1, ..., {n - 1}, {10 * n}", _rejections(papers, y, equal_var=()))


def warnings_of_shapes(samples: int) -> None:
    _head(
        "one sample",
        *(f"{name} {what}" for name in ONE_SAMPLE for what in ("warns", "rejects unwarned")),
    )
    for law, draw in CENTRED_LAWS.items():
        for n in (10, 30, 100):
            data = [(draw(n),) for _ in range(samples)]
            _row(
                f"{law}, n = {n}",
                [r for test in ONE_SAMPLE.values() for r in _rates(test, data)],
            )


def _rounded(n: int, step: float) -> np.ndarray:
    """The centre lies anywhere between the grid's points."""
    offset = rng.random()
    return step * (np.round(rng.normal(size=n) / step + offset) - offset)


def _rejections(test: Test, *data: np.ndarray, equal_var: Iterable[bool] = (True,)) -> list[float]:
    """By default with each score, and then with Huber's and each `equal_var`."""
    with warnings.catch_warnings(action="ignore", category=quantab.QuantabWarning):
        found = [test(*data, psi=psi, undefined="nan") for psi in PSI]
        found += [test(*data, equal_var=each, undefined="nan") for each in equal_var]
    return [float(np.mean(each.pvalue <= 0.05, where=~np.isnan(each.pvalue))) for each in found]


def _rates(test: Test, data: Iterable[tuple[np.ndarray, ...]]) -> list[float]:
    """Of warnings, and of rejections with no warning. One call for each sample."""
    outcomes = []
    for sample in data:
        with warnings.catch_warnings(record=True, action="always") as caught:
            p = float(test(*sample, undefined="nan").pvalue)
        if not np.isnan(p):
            outcomes.append((bool(caught), p <= 0.05 and not caught))
    return list(np.mean(outcomes, axis=0))


def _head(*names: str) -> None:
    print("\n|", " | ".join(names), "|\n" + "|---" * len(names) + "|")


def _row(name: str, shares: list[float]) -> None:
    print(f"| {name} |", " | ".join(f"{100 * each:.1f}" for each in shares), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tables = {each.__name__: each for each in (two_samples, slopes, small_samples)}
    parser.add_argument("--only", choices=[*tables, "shapes"], help="one of the tables")
    parser.add_argument("--samples", type=int, default=2000, help="10 times as many for the sizes")
    given = parser.parse_args()
    print("Percentages, for 5% tests: of a true hypothesis, unless the row is of power.")
    for name, table in (tables | {"shapes": warnings_of_shapes}).items():
        if given.only in (None, name):
            rng.bit_generator.state = np.random.PCG64(1).state  # a table is the same when alone
            table(given.samples * (10 if name in tables else 1))


if __name__ == "__main__":
    main()

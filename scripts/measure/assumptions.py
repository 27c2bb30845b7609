"""Measures the robust tests where their assumptions fail: their size, and how often they warn."""

import argparse
import warnings
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import quantab

Test = Callable[..., quantab.Result]
Draw = Callable[[int], np.ndarray]

rng = np.random.default_rng(1)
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


def sizes_with_unequal_spreads(samples: int) -> None:
    _head("equal_var=False", "huber", "hampel", "tukey")
    for n1, n2, ratio in [(10, 10, 1), (10, 10, 10), (10, 50, 3), (10, 50, 10), (50, 50, 10)]:
        x, y = ratio * rng.normal(size=(n1, samples)), rng.normal(size=(n2, samples))
        _row(f"{n1} and {n2} values, spreads {ratio} to 1", _sizes(quantab.m_test_two_sample, x, y))
    x = np.linspace(0, 1, 20)
    spreads = {
        "constant": 1 + 0 * x,
        "from 1 to 10": 1 + 9 * x,
        "from 1 to 10 geometrically": 10**x,
    }
    for name, spread in spreads.items():
        y = spread[:, None] * rng.normal(size=(20, samples))
        _row(f"slope, 20 even x, spread {name}", _sizes(quantab.m_test_slope, x, y))


def warnings_of_spreads(samples: int) -> None:
    _head("equal_var=True", "rejects", "warns", "rejects unwarned")
    for n1, n2, ratio in [
        (5, 15, 1),
        (10, 10, 1),
        (50, 50, 1),
        (5, 15, 3),
        (10, 10, 10),
        (50, 50, 3),
    ]:
        data = ((ratio * rng.normal(size=n1), rng.normal(size=n2)) for _ in range(samples))
        _row(f"{n1} and {n2} values, spreads {ratio} to 1", _rates(quantab.m_test_two_sample, data))
    even, doubling = np.linspace(1, 10, 30), 2.0 ** np.arange(12)
    designs = {
        "30 even x, spread constant": (even, np.ones(30)),
        "30 even x, spread from 1 to 10": (even, even),
        "x = 1, 2, 4, ..., 2,048, spread as x": (doubling, doubling),
    }
    for name, (x, spread) in designs.items():
        lines = ((x, spread * rng.normal(size=len(x))) for _ in range(samples))
        _row(f"slope, {name}", _rates(quantab.m_test_slope, lines))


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
                [r for test in ONE_SAMPLE.values() for r in _rates(test, data)[1:]],
            )


def _rounded(n: int, step: float) -> np.ndarray:
    """The centre lies anywhere between the grid's points."""
    offset = rng.random()
    return step * (np.round(rng.normal(size=n) / step + offset) - offset)


def _sizes(test: Test, *data: np.ndarray) -> list[float]:
    with warnings.catch_warnings(action="ignore", category=quantab.QuantabWarning):
        found = [test(*data, psi=psi, equal_var=False) for psi in ("huber", "hampel", "tukey")]
    return [float(np.mean(each.pvalue <= 0.05)) for each in found]


def _rates(test: Test, data: Iterable[tuple[np.ndarray, ...]]) -> list[float]:
    """Of rejections, of warnings, and of rejections with no warning. One call for each sample."""
    outcomes = []
    for sample in data:
        with warnings.catch_warnings(record=True, action="always") as caught:
            p = float(test(*sample, undefined="nan").pvalue)
        if not np.isnan(p):
            outcomes.append((p <= 0.05, bool(caught), p <= 0.05 and not caught))
    return list(np.mean(outcomes, axis=0))


def _head(*names: str) -> None:
    print("\n|", " | ".join(names), "|\n" + "|---" * len(names) + "|")


def _row(name: str, shares: list[float]) -> None:
    print(f"| {name} |", " | ".join(f"{100 * each:.1f}" for each in shares), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000, help="20 times as many for the sizes")
    samples = parser.parse_args().samples
    print("Percentages, for 5% tests of a true hypothesis.")
    sizes_with_unequal_spreads(20 * samples)
    warnings_of_spreads(samples)
    warnings_of_shapes(samples)


if __name__ == "__main__":
    main()

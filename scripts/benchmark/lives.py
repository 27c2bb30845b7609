"""The likelihood fit's test, on lives that are far enough from Weibull to need every replicate."""

from functools import partial

import numpy as np

import quantab
from scripts.benchmark.timing import figure, seconds_of, show


def lives() -> None:
    """A Weibull test of suspended lives in whole days, with counts, on one thread."""
    rng, lines = np.random.default_rng(1), [["units", "seconds"]]
    for n in (100, 1_000, 100_000):
        ages = np.minimum(3000 * rng.weibull(0.5, n), 600 * rng.weibull(8, n))  # a bathtub
        leaving = rng.uniform(0, 1200, n)
        units = np.ceil(np.minimum(ages, leaving)), leaving < ages
        (days, suspended), counts = np.unique(units, axis=1, return_counts=True)
        test = partial(
            quantab.gumbel_test,
            days,
            kind="weibull",
            censored=suspended,
            counts=counts,
            rounding="up",
        )
        lines.append([f"{n:,}", figure(seconds_of(test))])
    show(lines)

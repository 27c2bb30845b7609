"""Samples in float32 tie now and then, which a statistic of log spacings cannot bear."""

import numpy as np
from scipy import stats
from support import assert_rate, generate


def log_spacings(x):
    return -np.log(np.diff(np.sort(x, axis=1), axis=1)).sum(axis=1)


def test_a_statistic_that_only_rounding_makes_infinite_gets_its_table():
    rows = generate(log_spacings, name="spacings", null=stats.uniform(), n=100, replicates=100_000)
    values = log_spacings(np.random.default_rng(1).random((5_000, 100)))
    for p in (0.05, 0.5, 0.95):
        assert_rate(values <= rows.set_index("p")["quantile"][p], p)

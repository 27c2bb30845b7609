"""Functions that are written for one sample, or in SciPy's manner."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import CPU, assert_normal_sized, generate

from quantab import QuantabError

JOB = {"name": "mine", "null": stats.norm(), "replicates": 20_000}


def assert_students(rows, freedom):
    assert_normal_sized((rows["quantile"] - stats.t.ppf(rows.p, freedom)) / rows.std_error)


def of_one(x):
    return float(np.mean(x)) / math.sqrt(sum((v - x.mean()) ** 2 for v in x) / 20)


def with_axis(x, axis):
    return x.mean(axis) / x.std(axis, ddof=1) * np.sqrt(x.shape[axis])


@pytest.mark.parametrize("fused", [CPU == "native", False])
def test_a_function_of_one_sample(fused):
    assert_students(generate(of_one, **JOB, n=5, vectorized=False, fused=fused), 4)


def test_one_of_two_matrices_that_gives_a_dict():
    def both(x, y):
        return {"t": with_axis(x[:, 1], 0), "u": with_axis(y[:, 0], 0)}

    job = JOB | {"vectorized": False, "fused": CPU == "native"}
    rows = generate(both, **job, dims=("n", 3), n1=3, n2=7)
    assert_students(rows, np.where(rows.statistic == "mine_t", 2, 6))


@pytest.mark.parametrize(
    "function",
    [
        with_axis,
        lambda x, axis=None: with_axis(x, 0 if axis is None else axis),
        lambda x, axis=0: with_axis(x.T, axis),  # which worked with no axis, and still does
        lambda x, n=3: with_axis(x, 1) * n / 3,
        lambda x: SimpleNamespace(statistic=with_axis(x, 1)),
    ],
)
def test_scipys_manners_are_fused(function):
    assert_students(generate(function, **JOB, n=5, fused=CPU == "native"), 4)


def test_scipys_own_tests_just_work():
    assert_students(generate(stats.ttest_1samp, **JOB, n=5, popmean=0), 4)
    assert_students(generate(stats.ttest_ind, **JOB, n1=3, n2=4), 5)
    rows = generate(stats.f_oneway, **JOB, n1=3, n2=4, n3=5)
    assert_normal_sized((rows["quantile"] - stats.f.ppf(rows.p, 2, 9)) / rows.std_error)


@pytest.mark.parametrize(
    "function",
    [of_one, lambda x: x[-1] - x[0], lambda x: x.mean(), lambda x: max(x) if x[0] > 0 else 0.0],
)
@pytest.mark.parametrize("n", [4, 5])
def test_a_function_that_looks_written_for_one_sample_is_told_so(function, n):
    with pytest.raises(QuantabError, match="pass vectorized=False"):
        generate(function, **JOB, n=n)

"""What every test owes its users."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import quantab
from quantab import QuantabError
from scripts.reproduce.papers import EXAMPLES

BUTTERFAT = EXAMPLES["butterfat"]
OTHER = BUTTERFAT[3:12] + 40
# Each takes the data, and a function that moves a constant as the data were moved.
TESTS = {
    "ta": lambda x, at, **o: quantab.robust_ttest(x, popmean=at(450), statistic="ta", **o),
    "tb": lambda x, at, **o: quantab.robust_ttest(x, popmean=at(450), **o),
    "m": lambda x, at, **o: quantab.m_test(x, popmean=at(450), psi="tukey", **o),
    "two": lambda x, at, **o: quantab.m_test_two_sample(x, at(OTHER), equal_var=True, **o),
    "slope": lambda x, at, **o: quantab.m_test_slope(at(np.arange(len(x))), x, equal_var=True, **o),
    "gumbel": lambda x, at, **o: quantab.gumbel_test(x, kind="max", statistic="t2", **o),
}
each_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


def same(value):
    return value


@each_test
@pytest.mark.parametrize(
    "move", [lambda v: v + 1e9, lambda v: v * 1e-12, lambda v: v * 1e200, np.float32]
)
def test_units_and_types_do_not_matter(test, move):
    x = move(BUTTERFAT)
    x.flags.writeable = False
    moved, expected = test(x, move), test(BUTTERFAT.tolist(), same)
    assert moved.statistic == pytest.approx(expected.statistic, rel=1e-9)
    assert moved.pvalue == pytest.approx(expected.pvalue, rel=1e-4)


@each_test
def test_n_is_the_count_after_omitting(test):
    expected = test(BUTTERFAT, same)
    for gappy in (
        [*BUTTERFAT, np.nan, None],
        pd.Series([*BUTTERFAT, None], dtype="Int64"),
        np.ma.masked_equal([*BUTTERFAT, -99], -99),
    ):
        assert test(gappy, same, nan_policy="omit") == expected
        with pytest.raises(QuantabError, match="missing value"):
            test(gappy, same)


@each_test
@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ([1, 2, 3, 4, np.inf], "infinite"),
        ([1], "too few values"),
        ([], "too few values"),
        (["1", "2", "3", "4"], "real numbers"),
        ([1j, 2, 3, 4], "real numbers"),
        ([2**60, 2**60 + 1, 2**60 + 5, 2**60 + 9], r"past 2\^53"),
        ([5] * 30, "is zero|all the values are equal"),
    ],
)
def test_bad_data_are_clear_errors(test, x, cause):
    with pytest.raises(QuantabError, match=cause):
        test(x, same)


@each_test
def test_results_are_frozen_and_say_where_they_came_from(test):
    result = test(BUTTERFAT, same)
    assert tuple(result) == (result.statistic, result.pvalue)
    if result.pvalue_source == "exact law":
        assert result.pvalue_std_error == 0
    else:
        assert "replicates" in result.pvalue_source and 0 < result.pvalue_std_error < 1e-3
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


@pytest.mark.parametrize("name", ["ta", "tb", "m"])
def test_a_zero_scale_is_an_error(name):
    with pytest.raises(QuantabError, match=r"(MAD|Shamos estimate) of x is zero"):
        TESTS[name]([5, 5, 5, 5, 9], same)

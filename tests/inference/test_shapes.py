"""The warnings of skew, and of values piled at the ends."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_rate, warns

import quantab
from quantab import QuantabWarning

T_A = partial(quantab.robust_ttest, statistic="ta")
TESTS = [T_A, quantab.robust_ttest, quantab.m_test]


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("sign", [1, -1])
def test_plain_skew_gets_a_warning(test, sign):
    samples = sign * np.random.default_rng(1).exponential(size=(20, 100))
    assert all(warns("plainly skewed", test, x) for x in samples)


def test_a_skewed_sample_is_noticed_when_spreads_may_differ():
    x, y = np.random.default_rng(2).normal(size=(2, 100))
    assert warns("plainly skewed", quantab.m_test_two_sample, x, np.exp(y), equal_var=False)


@pytest.mark.parametrize("n", [10, 30, 100])
def test_piled_ratings_seldom_reject_in_silence(n):
    samples = np.random.default_rng(3).choice(5, (300, n), p=[0.35, 0.1, 0.1, 0.1, 0.35])
    options = {"popmean": 2, "undefined": "nan"}
    with pytest.warns(QuantabWarning):
        rejected = samples[T_A(samples, axis=1, **options).pvalue <= 0.05]
    silent = sum(not warns("", T_A, x, **options) for x in rejected)
    assert len(rejected) > 0.1 * len(samples) and silent < 0.05 * len(samples)


@pytest.mark.parametrize("n", [8, 20, 100])
def test_clean_samples_seldom_get_one(n):
    samples = np.random.default_rng(4).normal(size=(400, n))
    assert_rate([warns("", quantab.robust_ttest, x) for x in samples], 0.01)


@given(st.integers(10, 200), st.floats(8, 1e9))
def test_far_outliers_are_no_cause_for_one(n, size):
    x = stats.norm.ppf((np.arange(n) + 0.5) / n)
    assert not warns("", quantab.robust_ttest, np.append(x, size + np.arange(n // 10)))


def test_a_large_batch_names_only_its_skewed_sample():
    x = np.random.default_rng(5).normal(size=(3000, 200))
    x[41] = np.exp(x[41])
    with pytest.warns(QuantabWarning, match=r"in sample \[41\], the data are plainly skewed"):
        quantab.m_test(x, axis=1, method="asymptotic")


@given(st.floats(-2, 2), st.floats(0.5, 0.999), st.sampled_from(["two-sided", "less", "greater"]))
def test_a_robust_t_interval_agrees_with_its_pvalue(popmean, level, alternative):
    x = stats.norm.ppf((np.arange(9) + 0.5) / 9)
    result = quantab.robust_ttest(x, popmean=popmean, alternative=alternative)
    low, high = result.confidence_interval(level)
    if abs(result.pvalue - (1 - level)) > 1e-9:
        assert (result.pvalue > 1 - level) == (low <= popmean <= high)

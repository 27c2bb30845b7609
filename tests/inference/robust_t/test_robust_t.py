"""The robustified t tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_rate

import quantab
from quantab import QuantabError
from scripts.reproduce.papers import EXAMPLES

BUTTERFAT = EXAMPLES["butterfat"]


def test_a_scale_that_is_only_rounding_is_zero_too():
    with pytest.raises(QuantabError, match="of x - y is zero"):
        quantab.robust_ttest([0.3, 0.5, 0.9, 1.3, 7.0], [0.1, 0.3, 0.7, 1.1, 2.0])


def test_butterfat():
    for name, expected in {
        "ta": (2.365606, 507.5, 58.5, 54.8),
        "tb": (2.763459, 509, 89, 43.9),
    }.items():
        result = quantab.robust_ttest(BUTTERFAT, popmean=450, statistic=name)
        low, high = result.confidence_interval()
        assert (round(result.statistic, 6), result.estimate, result.scale) == expected[:3]
        assert (round((high - low) / 2, 1), (high + low) / 2) == pytest.approx(
            (expected[3], expected[1])
        )


def test_hodges_lehmann_and_shamos():
    x = [0.7, 0.5, 0.5]
    assert quantab.hodges_lehmann(x) == pytest.approx(0.6)
    assert quantab.hodges_lehmann(x, pairs="inclusive") == pytest.approx(0.55)
    assert quantab.shamos(x) == pytest.approx(0.2)


def test_past_the_table_a_p_value_is_a_bound():
    bounds = {"two-sided": "p < 2e-06", "greater": "p < 1e-06", "less": "p > 0.999999"}
    for alternative, text in bounds.items():
        result = quantab.robust_ttest(BUTTERFAT, alternative=alternative)
        assert result.pvalue_is_bound and result.pvalue > 0 and text in str(result)
    long = quantab.robust_ttest(np.random.default_rng(1).normal(9, 1, 100_000))
    assert "normal limit" in long.pvalue_source and long.pvalue_is_bound and long.pvalue > 0


@given(st.sampled_from(["two-sided", "less", "greater"]), st.floats(0.3, 0.999))
def test_the_intervals_ends_have_the_p_value_left_over(alternative, level):
    ends = quantab.robust_ttest(BUTTERFAT, alternative=alternative).confidence_interval(level)
    assert np.isinf(ends).tolist() == [alternative == "less", alternative == "greater"]
    for end in filter(np.isfinite, ends):
        found = quantab.robust_ttest(BUTTERFAT, popmean=end, alternative=alternative)
        assert found.pvalue == pytest.approx(1 - level, rel=1e-8)


def test_axis_and_pairs_match_single_tests():
    x, y = np.random.default_rng(1).normal(size=(2, 3, 9, 2))
    x[1, 4, 0] = y[2, :2, 1] = np.nan
    many = quantab.robust_ttest(x, y, axis=1, nan_policy="omit", popmean=0.1)
    for i, k in np.ndindex(3, 2):
        one = quantab.robust_ttest(x[i, :, k] - y[i, :, k], nan_policy="omit", popmean=0.1)
        assert (many.pvalue[i, k], many.n[i, k]) == (one.pvalue, one.n)
        assert many.confidence_interval().low[i, k] == one.confidence_interval().low
    with pytest.raises(QuantabError, match=r"in sample \[1\], the .* is zero"):
        quantab.robust_ttest([[1, 2, 4, 8], [3, 3, 3, 3]], axis=1)
    with pytest.raises(QuantabError, match="popmean="):
        quantab.robust_ttest(BUTTERFAT, 450)


@pytest.mark.parametrize("statistic", ["ta", "tb"])
@pytest.mark.parametrize(("n", "samples"), [(4, 100_000), (100, 10_000), (1001, 300)])
def test_robust_t_holds_its_size_and_coverage(statistic, n, samples):
    x = np.random.default_rng(n).normal(7, 3, (n, samples))
    result = quantab.robust_ttest(x, popmean=7, statistic=statistic)
    low, high = result.confidence_interval(0.9)
    assert_rate(result.pvalue <= 0.05, 0.05)
    assert_rate((low < 7) & (high > 7), 0.9)

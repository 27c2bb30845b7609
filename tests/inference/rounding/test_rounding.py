"""Rounded data: finding the step, and the robustified t tests."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import z_limit

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.inference.rounding.noise import without_noise
from scripts.measure.rounding_robust_t import outcomes

A = np.array([70.3, 81.4, 65.5, 92.6, 58.7, 77.2, 69.1, 88.3])
B = np.array([70.2, 81.3, 65.4, 92.5, 58.6, 77.1, 69.9, 88.1])
WHOLE = np.round(3 * stats.norm.ppf((np.arange(40) + 0.5) / 40))
SHUFFLED = np.random.default_rng(1).permutation(WHOLE)


def test_the_median_is_that_of_grouped_data():
    x = np.repeat([7, 8, 9, 10, 11, 12, 13], [1, 19, 93, 186, 148, 47, 6])
    result = quantab.robust_ttest(x, popmean=10.25, statistic="ta")
    assert result.estimate == pytest.approx(9.5 + (250 - 113) / 186)
    assert result.resolution == 1 and result.pvalue > 0.5
    ignored = quantab.robust_ttest(x, popmean=10.25, statistic="ta", resolution=0)
    assert (ignored.estimate, ignored.scale, ignored.resolution) == (10, 1, 0)


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("step", [0.1, 0.25, 5, 1 / 16, 2.54, 1e-7])
def test_the_step_is_found_through_noise(step, kind):
    x, y = (((700 + each) * step).astype(kind) for each in (WHOLE, SHUFFLED))
    for data, whole in [((x,), WHOLE), ((x, y), WHOLE - SHUFFLED), ((x - y,), WHOLE - SHUFFLED)]:
        result = quantab.robust_ttest(*data)
        assert result.resolution == pytest.approx(step, rel=1e-12)
        assert result.scale == pytest.approx(step * quantab.robust_ttest(whole).scale, rel=1e-3)


@pytest.mark.parametrize("resolution", [None, 0])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_differences_that_are_tied_but_for_noise_are_tied(kind, resolution):
    a, b = A.astype(kind), B.astype(kind)
    for data in [(a, b), (a - b,), (2.54 * (A - B),)]:
        with pytest.raises(QuantabError, match="too few distinct values"):
            quantab.robust_ttest(*data, resolution=resolution)


@pytest.mark.parametrize(
    "x",
    [
        [1, 2, 3, 4, 1e9],
        [1000.5, 1001, 1001.5, 1002, 1e9],
        [1.0001, 1.0002, 1.0003, 1.0004, 5e6],
        1e12 + np.array([0.11, 0.27, 0.32, 0.58, 1e12]),
        1e12 + np.array([0.2, 0.3, 0.4, 0.5, 0.6]),
    ],
)
def test_an_outlier_does_not_make_the_rest_look_like_noise(x):
    np.testing.assert_array_equal(without_noise(np.array([x], float))[0], x)


@given(st.lists(st.integers(-60, 60), min_size=4, max_size=25, unique=True), st.integers(0, 3))
def test_order_and_sign_do_not_matter_and_untied_data_are_left_alone(values, repeats):
    x = 0.1 * np.array(values + values[:repeats])
    result = quantab.robust_ttest(x, popmean=0.33)
    assert quantab.robust_ttest(x[::-1], popmean=0.33) == result
    assert quantab.robust_ttest(-x, popmean=-0.33).statistic == pytest.approx(-result.statistic)
    if repeats:
        step = 0.1 * np.gcd.reduce(np.diff(sorted(values)))
        assert result.resolution == pytest.approx(step)
    else:
        assert quantab.robust_ttest(x, popmean=0.33, resolution=0) == result


def test_one_finer_value_does_not_hide_the_grid():
    x = np.append(np.repeat(WHOLE, 2), 0.2871)
    assert quantab.robust_ttest(x).resolution == 1


def test_ties_that_no_step_explains_are_refused():
    unchanged = np.append(np.zeros(12), np.random.default_rng(1).normal(size=28).round(2))
    with pytest.raises(QuantabError, match=r"more values are tied than.*M-test"):
        quantab.robust_ttest(unchanged)
    with pytest.raises(QuantabError, match=r"more values are tied than.*--censored"):
        quantab.gumbel_test(unchanged, kind="min")


def test_a_wrong_step_is_refused():
    with pytest.raises(QuantabError, match=r"whole number of steps of 0\.7"):
        quantab.robust_ttest(WHOLE, resolution=0.7)


@pytest.mark.filterwarnings("ignore:the data are")  # so coarse a grid hides their shape
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_bias_of_a_very_coarse_step_is_allowed_for(alternative):
    x = np.rint(stats.norm(0.2, 0.65).ppf((np.arange(50_000) + 0.5) / 50_000))
    test = partial(quantab.robust_ttest, x, statistic="ta", alternative=alternative)
    result = test(popmean=0.2)
    assert abs(result.statistic) > 2 and result.pvalue > 0.05
    for end in filter(np.isfinite, result.confidence_interval()):
        assert test(popmean=end).pvalue == pytest.approx(0.05)


@pytest.mark.parametrize("resolution", [-1, np.nan, "auto", True])
def test_a_bad_resolution_is_refused(resolution):
    with pytest.raises(QuantabError, match="resolution must be"):
        quantab.robust_ttest(WHOLE, resolution=resolution)


@pytest.mark.parametrize("statistic", ["ta", "tb"])
@pytest.mark.parametrize(("n", "step"), [(10, 0.25), (30, 0.5), (100, 0.5), (100, 1)])
def test_sizes_hold_and_intervals_agree(statistic, n, step):
    found = outcomes(statistic, n, step, samples=2000)
    assert found.rejects_truth.mean() < 0.05 + z_limit(8) * np.sqrt(0.05 * 0.95 / 2000)
    np.testing.assert_array_equal(found.covers, ~found.rejects_truth)


def test_a_small_step_costs_little_power():
    exact, rounded = (outcomes("tb", 30, step, 2000).rejects_falsehood for step in (0, 0.25))
    change = rounded.astype(int) - exact
    assert abs(change.mean()) < z_limit() * change.std() / np.sqrt(2000)


def test_the_report_says_which_step_was_allowed_for(cli):
    Path("x.txt").write_text("\n".join(map(str, WHOLE / 16)))
    assert "steps of 0.0625" in cli("test robust-t x.txt").out
    assert "rounding" not in cli("test robust-t x.txt --resolution 0").out
    assert (
        json.loads(cli("test robust-t x.txt --resolution 1/16 --json").out)["resolution"] == 1 / 16
    )


def test_a_sample_that_cannot_be_tested_is_named_or_gives_nan():
    x = np.random.default_rng(1).normal(size=(12, 5))
    x[:, 1], x[:, 3] = 7, np.nan
    with pytest.raises(QuantabError, match=r"in sample \[3\], too few values"):
        quantab.robust_ttest(x, nan_policy="omit")
    with pytest.warns(QuantabWarning, match=r"2 of 5 .* in sample \[1\]") as heard:
        result = quantab.robust_ttest(x, nan_policy="omit", undefined="nan")
    assert len(heard) == 1
    for field in (result.pvalue, result.estimate, *result.confidence_interval()):
        assert np.isnan(field).tolist() == [False, True, False, True, False]
    assert result.pvalue[4] == quantab.robust_ttest(x[:, 4]).pvalue


@pytest.mark.parametrize(
    "test", [quantab.robust_ttest, quantab.m_test, partial(quantab.gumbel_test, kind="max")]
)
def test_a_missing_value_is_the_trouble_of_its_own_sample(test):
    x = np.random.default_rng(1).normal(size=(12, 3))
    x[:, 1] = np.nan
    with pytest.raises(QuantabError, match=r"in sample \[1\], the data have missing"):
        test(x)
    with pytest.warns(QuantabWarning, match="1 of 3"):
        assert np.isnan(test(x, undefined="nan").pvalue).tolist() == [False, True, False]

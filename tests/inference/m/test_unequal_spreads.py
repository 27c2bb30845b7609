"""The M-tests when spreads differ: equal_var=False, and the warning without it."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_rate, warns

import quantab
from quantab import QuantabError, QuantabWarning

PSI = ["huber", "hampel", "tukey"]
EVEN = np.linspace(0, 1, 20)


def test_with_nothing_clipped_it_is_welchs_test():
    x, y = np.linspace(-3, 3, 10), np.linspace(1.5, 2.5, 14)
    ours = quantab.m_test_two_sample(x, y, equal_var=False)
    welch = stats.ttest_ind(y, x, equal_var=False)
    assert tuple(ours) == pytest.approx(tuple(welch))
    assert ours.confidence_interval(0.9) == pytest.approx(tuple(welch.confidence_interval(0.9)))
    assert f"{welch.df:.1f} degrees" in ours.pvalue_source
    error = 2 / welch.statistic
    assert ours.asymptotic_power(1.96 * error) == pytest.approx(0.5, abs=1e-3)


def test_with_nothing_clipped_a_slope_has_the_hc3_error():
    y = 3 * EVEN + (1 + EVEN) * np.resize([1, -1, -1, 1], 20)
    ours = quantab.m_test_slope(EVEN, y, slope=1, equal_var=False, method="asymptotic")
    fit = sm.OLS(y, sm.add_constant(EVEN)).fit(cov_type="HC3")
    assert ours.statistic == pytest.approx((fit.params[1] - 1) / fit.bse[1])
    assert ours.confidence_interval() == pytest.approx(tuple(fit.conf_int()[1]))


@pytest.mark.parametrize("psi", PSI)
@pytest.mark.parametrize(("sizes", "ratio"), [((10, 10), 1), ((10, 40), 10), ((50, 50), 10)])
def test_two_samples_hold_their_size(psi, sizes, ratio):
    rng = np.random.default_rng(1)
    x, y = (rng.normal(size=(n, 10_000)) for n in sizes)
    result = quantab.m_test_two_sample(ratio * x, y + 3, shift=3, psi=psi, equal_var=False)
    assert 0.035 < np.mean(result.pvalue <= 0.05) < 0.065
    low, high = result.confidence_interval()
    np.testing.assert_array_equal((low < 3) & (high > 3), result.pvalue > 0.05)


@pytest.mark.parametrize("psi", PSI)
def test_a_slope_holds_its_size(psi):
    y = 2 * EVEN + (1 + 9 * EVEN) * np.random.default_rng(1).normal(size=(5000, 20))
    result = quantab.m_test_slope(EVEN, y, slope=2, psi=psi, equal_var=False, axis=1)
    assert 0.035 < np.mean(result.pvalue <= 0.05) < 0.065


@given(st.integers(0, 19), st.floats(1e3, 1e9), st.sampled_from(PSI))
def test_an_outlier_hardly_moves_the_answer(place, size, psi):
    y = 100 * EVEN + (1 + EVEN) * np.random.default_rng(2).normal(size=20)
    y[place] += size
    assert quantab.m_test_slope(EVEN, y, psi=psi, equal_var=False).estimate == pytest.approx(
        100, abs=4
    )
    assert abs(quantab.m_test_two_sample(EVEN, y, psi=psi, equal_var=False).estimate - 50) < 10


def test_what_cannot_be_allowed_for_is_said():
    y, doubling = np.random.default_rng(3).normal(size=12), 2.0 ** np.arange(12)
    with pytest.warns(QuantabWarning, match="most of the leverage"):
        quantab.m_test_slope(doubling, y * doubling, equal_var=False)
    with pytest.warns(QuantabWarning, match="fewer than 8 values"):
        quantab.m_test_two_sample(y[:5], y, equal_var=False)
    with pytest.raises(QuantabError, match="x"):
        quantab.m_test_two_sample(y[:3], y, equal_var=False)
    with pytest.raises(QuantabError, match="MAD of y"):
        quantab.m_test_two_sample(y, np.ones(9), equal_var=False)
    with pytest.raises(QuantabError, match="MAD of the residuals"):
        quantab.m_test_slope(EVEN, 3 * EVEN, equal_var=False)
    with pytest.raises(QuantabError, match="True or False"):
        quantab.m_test_two_sample(y, y, equal_var="false")
    with pytest.raises(quantab.QuantabError, match="must be True or False"):
        quantab.m_test_two_sample(y, y, equal_var=np.array([True, False]))


@pytest.mark.parametrize("sizes", [(50, 50), (20, 60), (60, 20), (12, 12)])
def test_plainly_unequal_spreads_get_a_warning_at_any_sizes(sizes):
    x, y = (np.random.default_rng(n + i).normal(size=n) for i, n in enumerate(sizes))
    with pytest.warns(QuantabWarning, match="equal_var=False"):
        quantab.m_test_two_sample(10 * x, y, method="asymptotic")


def test_a_spread_that_grows_with_x_gets_a_warning():
    x = 2.0 ** np.arange(12)
    y = x * np.random.default_rng(4).normal(size=12)
    assert warns("equal_var=False", quantab.m_test_slope, x, y, method="asymptotic")


@pytest.mark.parametrize("sizes", [(2, 6), (5, 15), (20, 60)])
@pytest.mark.parametrize("digits", [0, 9])
def test_equal_spreads_seldom_get_one(sizes, digits):
    rng = np.random.default_rng(5)
    samples = ([rng.normal(0.3, 2, n).round(digits) for n in sizes] for _ in range(200))
    options = {"method": "asymptotic", "undefined": "nan"}
    alarms = [warns("spreads", quantab.m_test_two_sample, *each, **options) for each in samples]
    assert_rate(alarms, 0.01)


def test_a_large_batch_names_only_its_unequal_sample():
    x, y = np.random.default_rng(6).normal(size=(2, 30, 3000))
    x[:, 17] *= 10
    with pytest.warns(QuantabWarning, match=r"in sample \[17\], the spreads"):
        quantab.m_test_two_sample(x, y, method="asymptotic")


def test_the_report_says_whether_spreads_must_be_equal(cli, tmp_path):
    a, b = np.linspace(-3, 3, 10), np.linspace(1.5, 2.5, 10)
    np.savetxt(path := tmp_path / "two.csv", np.c_[a, b], delimiter=",", header="a,b", comments="")
    line = "test m --column a --second b"
    done = cli(f"{line} --method asymptotic", path)
    assert "equal spreads in the two samples" in done.out and "--unequal-var" in done.err
    found = json.loads(cli(f"{line} --unequal-var --json", path).out)
    assert "assumes" not in found
    assert found["pvalue"] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
    assert "goes with --second" in cli("test m --column a --unequal-var", path).err

"""Rounding that is not one even grid, and grids that only seem to be there."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import z_limit

import quantab
from quantab import QuantabError
from quantab.inference.rounding.grids import share_on_grid
from quantab.inference.rounding.intervals import Grid
from quantab.inference.rounding.resolution import as_rounded, steps_of_ties
from scripts.measure import rounding_gumbel, rounding_robust_t
from scripts.measure.rounding_patterns import EVEN, to_figures
from scripts.reproduce.papers import EXAMPLES


def assert_below(count, samples, probability):
    assert count < samples * probability + z_limit() * np.sqrt(samples * probability)


def weibull_test(x, **options):
    return quantab.gumbel_test(x, kind="weibull", rounding="nearest", **options)


def quantiles(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@given(
    st.floats(0.01, 1e5),
    st.sampled_from([-1, 1]),
    st.integers(1, 3),
    st.sampled_from([(0, ROUND_HALF_EVEN), (-0.5, ROUND_CEILING), (0.5, ROUND_FLOOR)]),
)
def test_a_value_lies_in_the_interval_of_its_decimal_rounding(size, sign, figures, direction):
    value, (shift, rule) = sign * size * (1 + np.pi * 1e-7), direction
    recorded = float(Context(figures, rule).create_decimal_from_float(value))
    grid = Grid(np.array([[1e-4]]), np.array([[figures]]), shift)
    middle = grid.middles(np.array([[recorded]]))
    assert abs(value - middle) <= grid.widths(middle) / 2
    assert grid.rounded(np.array([[value]]), 0) == pytest.approx(middle)


def test_to_two_figures_100_stands_for_99_and_a_half_to_105():
    grid = Grid(np.ones((1, 1)), np.array([[2]]))
    middles = grid.middles(np.array([[99.0, 100, 110]]))
    assert middles.tolist() == [[99, 102.25, 110]]
    assert grid.widths(middles).tolist() == [[1, 5.5, 10]]


@pytest.mark.parametrize("statistic", ["ta", "tb"])
@pytest.mark.parametrize("centre", [95, 100, 105, -105, 0.105])
def test_two_figures_leave_the_centre_where_it_was(statistic, centre):
    law = stats.norm(centre, abs(centre) / 9)
    result = quantab.robust_ttest(to_figures(2, quantiles(law, 1000)), statistic=statistic)
    assert result.estimate == pytest.approx(centre, abs=0.005 * law.std())
    assert "2 significant figures" in result.pvalue_source


@pytest.mark.parametrize("fit", ["least_squares", "likelihood"])
@pytest.mark.parametrize(("shape", "scale"), [(10, 95), (10, 0.105), (1, 300)])
def test_two_figures_leave_the_weibull_law_as_it_was(shape, scale, fit):
    x = to_figures(2, quantiles(stats.weibull_min(shape, scale=scale), 200))
    result = weibull_test(x, fit=fit)
    assert (result.shape, result.scale) == pytest.approx((shape, scale), rel=0.02)
    assert result.pvalue > 0.9 and "2 significant figures" in result.pvalue_source


def test_a_tail_that_ends_on_a_power_of_ten_shows_figures_unless_the_test_was_stopped_there():
    x = np.rint(quantiles(stats.weibull_min(10, scale=88), 100))
    x[-7:] = [98, 99, 99, 100, 100, 100, 100]
    assert "figures" in weibull_test(x).pvalue_source
    stopped = weibull_test([*x, 100, 100], censored=np.arange(102) >= 100)
    assert "figures" not in stopped.pvalue_source


@pytest.mark.parametrize("test", [quantab.robust_ttest, weibull_test])
def test_heaped_values_are_all_rounded_to_the_heaps(test):
    exact = quantiles(stats.weibull_min(5, scale=60), 90)
    result = test(np.where(np.arange(90) % 3, exact.round(), exact.round(-1)))
    assert result.resolution == 10 and "heaped" in result.pvalue_source
    assert result.scale == pytest.approx(test(exact).scale, rel=0.05)


def test_heaps_on_tens_are_not_taken_for_hundreds_in_a_large_sample():
    x = quantiles(stats.norm(1000, 200), 20_000)
    heaped = np.where(np.arange(len(x)) % 3, x.round(-1), x.round())
    assert quantab.robust_ttest(heaped, statistic="ta").resolution == 10


def test_round_numbers_that_make_few_ties_are_no_heaps():
    assert quantab.robust_ttest(EXAMPLES["iodine"]).resolution == 0.01


def test_heaps_too_fine_to_matter_are_left():
    x = np.rint(quantiles(stats.norm(5000, 1000), 30))
    x[5:] = x[5:].round(-1)
    assert quantab.robust_ttest([*x, x[15]]).resolution == 1


@pytest.mark.parametrize(("pattern", "n"), [("two figures, near 105", 20), ("70% to tens", 40)])
def test_the_gumbel_tests_hold_their_size(pattern, n):
    rejected = rounding_gumbel.recorded_as(pattern, n, 150, seed=1)
    assert len(rejected) > 145
    assert_below(rejected.sum(axis=0).max(), 150, 0.05)


@pytest.mark.parametrize("pattern", ["two figures, near 105", "70% to tens", "converted"])
def test_the_robust_t_test_holds_its_size(pattern):
    refused, rejected = rounding_robust_t.recorded_as(pattern, "ta", 100, 1000)
    assert not refused.any()
    assert_below(rejected.sum(), 1000, 0.05)


@pytest.mark.parametrize("pattern", ["step 1", "step 12", "step 1, near 90"])
def test_an_even_grid_is_seldom_taken_for_another(pattern):
    (record, scale), rng = EVEN[pattern], np.random.default_rng(1)
    rows = np.sort(record(scale * rng.weibull(10, (5000, 20)), rng), axis=1)
    found = as_rounded(rows, steps := steps_of_ties(rows), search=True, harmless=0.1)
    assert_below(
        ((found.grid.step[:, 0] != steps) | found.grid.figures[:, 0]).astype(bool).sum(), 5000, 0.02
    )


def test_a_step_is_found_or_given_in_other_units_than_those_shown():
    fahrenheit = np.sort(np.rint(np.random.default_rng(1).normal(70, 6, (200, 30))), axis=1)
    celsius = ((fahrenheit - 32) * 5 / 9).round(1)
    assert (share_on_grid(celsius, np.full(200, 5 / 9)) == 1).all()
    assert quantab.robust_ttest(celsius[0], resolution=5 / 9).resolution == 5 / 9
    assert weibull_test(celsius[0], resolution=5 / 9).resolution == 5 / 9
    assert quantab.robust_ttest(celsius[0]).resolution == pytest.approx(5 / 9, rel=0.02)
    for wrong in (0.5, 0.45, 1):
        with pytest.raises(QuantabError, match="whole number of steps"):
            quantab.robust_ttest(celsius[0], resolution=wrong)


def test_a_step_that_fits_by_chance_is_passed_over():
    assert weibull_test([315, 315, 439, 628]).resolution == 1
    whole = np.random.default_rng(1).integers(100, 3000, (2000, 3))
    rows = np.sort(np.hstack([whole, whole[:, :1]]), axis=1)
    exact = np.gcd.reduce(np.diff(rows, axis=1), axis=1)
    for unit in (1, 0.01):
        assert steps_of_ties(unit * rows) == pytest.approx(unit * exact)


def test_thirds_are_still_found_behind_their_decimals():
    x = (np.array([1, 2, 2, 3, 4, 5, 7, 8]) / 3).round(4)
    assert quantab.robust_ttest(x).resolution == pytest.approx(1 / 3, rel=1e-3)


def ta_pvalues(x, centre):
    return quantab.robust_ttest(x, popmean=centre, statistic="ta", undefined="nan").pvalue


@pytest.mark.filterwarnings("ignore::quantab.QuantabWarning")
@pytest.mark.parametrize("shift", [100, 103, 105, -273.15])
def test_shifted_significant_figures_hold_their_size_or_are_refused(shift):
    x = to_figures(2, np.random.default_rng(1).normal(105, 12, (100, 1000)))
    assert_below((ta_pvalues(x - shift, 105 - shift) <= 0.05).sum(), 1000, 0.05)


@pytest.mark.filterwarnings("ignore::quantab.QuantabWarning")
def test_logarithms_of_rounded_values_are_tested_but_a_detection_limit_is_not():
    z = np.random.default_rng(1).normal(size=(50, 2000))
    p = ta_pvalues(np.log(np.rint(np.exp(3 + z / 2))), 3)
    assert_below(np.isnan(p).sum(), 2000, 0.02)
    assert_below((p <= 0.05).sum(), 2000, 0.05)
    assert np.isnan(ta_pvalues(np.maximum(z, -0.5), 0)).mean() > 0.95


def test_a_given_step_is_not_replaced_by_that_of_heaps():
    x = [2.2, 2.2, 2.4, 2.4, 2.5, 2.7, 2.8, 2.9, 3.03, 3.1, 3.37, 3.4, 3.4, 3.5, 3.6, 3.7, 3.7]
    assert quantab.robust_ttest(x, resolution=0.01).resolution <= 0.01

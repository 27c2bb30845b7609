"""Rounding that is not one even grid, and grids that only seem to be there."""

import numpy as np
import pytest
from scipy import stats
from support import z_limit

import quantab
from quantab import QuantabWarning
from quantab.inference.rounding.grids import share_on_grid
from quantab.inference.rounding.resolution import find_steps
from scripts.measure import rounding_gumbel, rounding_robust_t
from scripts.measure.rounding_patterns import two_figures
from scripts.reproduce.papers import EXAMPLES


def assert_below(count, samples, probability):
    assert count < samples * probability + z_limit() * np.sqrt(samples * probability)


def weibull_test(x, **options):
    return quantab.gumbel_test(x, kind="weibull", rounding="nearest", **options)


@pytest.mark.parametrize("test", [quantab.robust_ttest, weibull_test])
@pytest.mark.parametrize("scale", [95, 105, 0.105])
def test_two_significant_figures_get_a_warning(test, scale):
    x = stats.weibull_min(10, scale=scale).ppf((np.arange(20) + 0.5) / 20)
    with pytest.warns(QuantabWarning, match="heaped on round numbers"):
        test(two_figures(x, None))


def test_a_tail_that_ends_on_a_power_of_ten_gets_one_unless_the_test_was_stopped_there():
    x = np.rint(stats.weibull_min(10, scale=88).ppf((np.arange(100) + 0.5) / 100))
    x[-7:] = [98, 99, 99, 100, 100, 100, 100]
    with pytest.warns(QuantabWarning, match="heaped on round numbers"):
        weibull_test(x)
    assert weibull_test([*x, 100, 100], censored=np.arange(102) >= 100).resolution == 1


def test_round_numbers_that_make_few_ties_get_none():
    assert quantab.robust_ttest(EXAMPLES["iodine"]).resolution == 0.01


def test_heaps_too_fine_to_matter_get_none():
    x = np.rint(stats.norm(5000, 1000).ppf((np.arange(30) + 0.5) / 30))
    x[5:] = x[5:].round(-1)
    assert quantab.robust_ttest([*x, x[15]]).resolution == 1


@pytest.mark.parametrize(
    ("pattern", "n"), [("two figures, near 105", 20), ("two figures, near 90", 100)]
)
def test_the_gumbel_tests_hold_their_size_or_warn(pattern, n):
    rejected = rounding_gumbel.recorded_as(pattern, n, 200, seed=1)[1]
    assert_below(rejected.sum(axis=0).max(), 200, 0.05)


def test_the_robust_t_test_holds_its_size_or_warns():
    warned, rejected = rounding_robust_t.recorded_as("two figures, near 105", "ta", 100, 200)
    assert_below((rejected & ~warned).sum(), 200, 0.05)


@pytest.mark.parametrize("pattern", ["step 1", "step 12", "step 1, near 90"])
def test_an_even_grid_seldom_gets_a_warning(pattern):
    warned = rounding_gumbel.recorded_as(pattern, 20, 5000, seed=1, test=False)[0]
    assert_below(warned.sum(), 5000, 0.02)


def test_a_step_may_be_given_in_other_units_than_those_shown():
    fahrenheit = np.sort(np.rint(np.random.default_rng(1).normal(70, 6, (200, 30))), axis=1)
    celsius = ((fahrenheit - 32) * 5 / 9).round(1)
    assert (share_on_grid(celsius, np.full(200, 5 / 9)) == 1).all()
    assert quantab.robust_ttest(celsius[0], resolution=5 / 9).resolution == 5 / 9
    assert weibull_test(celsius[0], resolution=5 / 9).resolution == 5 / 9
    for wrong in (0.5, 0.45, 1):
        with pytest.warns(QuantabWarning, match="whole number of steps"):
            quantab.robust_ttest(celsius[0], resolution=wrong)


def test_a_step_that_fits_by_chance_is_passed_over():
    assert weibull_test([315, 315, 439, 628]).resolution == 1
    whole = np.random.default_rng(1).integers(100, 3000, (2000, 3))
    rows = np.sort(np.hstack([whole, whole[:, :1]]), axis=1)
    exact = np.gcd.reduce(np.diff(rows, axis=1), axis=1)
    for unit in (1, 0.01):
        assert find_steps(unit * rows) == pytest.approx(unit * exact)


def test_thirds_are_still_found_behind_their_decimals():
    x = (np.array([1, 2, 2, 3, 4, 5, 7, 8]) / 3).round(4)
    assert quantab.robust_ttest(x).resolution == pytest.approx(1 / 3, rel=1e-3)

"""The Gumbel tests on a life test that was stopped early."""

import dataclasses
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import assert_rate

from quantab import QuantabError, gumbel_test
from scripts.measure.rounding_gumbel import rejections, rounded_samples

LIVES = np.sort(stats.weibull_min(2, scale=900).rvs(20, random_state=1))
RUNNING = np.arange(20) >= 12
STOPPED = np.minimum(LIVES, LIVES[11])


def test_no_censoring_changes_nothing():
    plain = gumbel_test(LIVES, kind="weibull")
    assert gumbel_test(LIVES, kind="weibull", censored=[0] * 20) == plain and plain.failures == 20


def test_pvalues_are_uniform_and_the_fit_is_unbiased():
    x = np.sort(stats.gumbel_l(10, 2).rvs((4000, 20), random_state=2), axis=1)
    mask = np.broadcast_to(RUNNING, x.shape)
    result = gumbel_test(np.minimum(x, x[:, [11]]), kind="min", censored=mask, axis=1)
    assert stats.kstest(result.pvalue, "uniform").pvalue > 1e-4
    assert (stats.ttest_1samp([result.location, result.scale], [[10], [2]], 1).pvalue > 1e-4).all()


@pytest.mark.parametrize("step", [0, 0.25])
def test_sizes(step):
    rows = rounded_samples("weibull-2", 20, step, 400 if step else 4000, seed=1)
    for column in rejections(np.minimum(rows, rows[:, [11]]), "weibull", RUNNING).T:
        assert_rate(column, 0.05)


def test_ties_among_the_censored_are_no_rounding():
    result = gumbel_test(STOPPED, kind="weibull", censored=RUNNING)
    assert (result.n, result.failures, result.resolution) == (20, 12, 0)
    order = np.random.default_rng(3).permutation(20)
    assert gumbel_test(STOPPED[order], kind="weibull", censored=1 * RUNNING[order]) == result


def test_a_test_that_ran_on_gets_the_likelihood_unless_least_squares_is_asked_for():
    stopped = gumbel_test(STOPPED, kind="weibull", censored=RUNNING)
    hours = np.where(RUNNING, LIVES[12], LIVES)
    timed = partial(gumbel_test, hours, kind="weibull", censored=RUNNING)
    assert stopped.fit == "least_squares" and timed() == timed(fit="likelihood")
    asked = timed(fit="least_squares")
    assert asked == timed(statistic="t1") and timed(statistic="ad").fit == "likelihood"
    assert "last failure" in asked.pvalue_source and "last failure" not in stopped.pvalue_source
    assert dataclasses.replace(asked, pvalue_source=stopped.pvalue_source) == stopped


def test_units_that_long_outlive_the_failures_count():
    hours = np.array([310, 455, 512, 604, 688, 731, 802, 890] + [5000] * 12)
    test = partial(gumbel_test, hours, kind="weibull", censored=hours == 5000)
    result = test()
    assert (result.pvalue, result.pvalue_is_bound) == (0.001, True)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(hours, hours == 5000), floc=0
    )
    assert (result.shape, result.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert np.exp(-((5000 / result.scale) ** result.shape)) == pytest.approx(0.575, abs=5e-4)
    for option in ({"fit": "least_squares"}, {"statistic": "t1"}):
        with pytest.raises(QuantabError, match=r'ran on with no failure.*fit="likelihood"'):
            test(**option)


def test_whole_hours():
    lives = stats.weibull_min(2, scale=10).ppf((np.arange(100) + 0.5) / 100).round()
    result = gumbel_test(np.minimum(lives, lives[49]), kind="weibull", censored=np.arange(100) > 49)
    assert result.resolution == 1 and result.pvalue > 0.5
    assert (result.shape, result.scale) == pytest.approx((2, 10), rel=0.04)


def test_maxima_are_censored_on_the_left():
    minima = gumbel_test(STOPPED, kind="min", censored=RUNNING)
    assert tuple(gumbel_test(-STOPPED, kind="max", censored=RUNNING)) == tuple(minima)
    with pytest.raises(QuantabError, match="for maxima only the smallest"):
        gumbel_test(STOPPED, kind="max", censored=RUNNING)


@pytest.mark.parametrize(
    ("x", "mask", "message"),
    [
        (STOPPED, ~RUNNING, "left censoring is not covered"),
        (LIVES, np.arange(20) < 3, "confirm them with fit="),
        (LIVES, np.arange(20) >= 3, "too few failures: there are 3"),
        (LIVES, np.ones(20), "too few failures: there are 0"),
        (LIVES, RUNNING[1:], "the shape of x"),
        (LIVES, 2 * RUNNING, "1 and 0, not 2"),
        (LIVES, ["no"] * 20, "censored must hold"),
        (np.where(RUNNING, np.nan, LIVES), RUNNING, "a censored unit has no value"),
        (LIVES, np.where(RUNNING, np.nan, 0), "censored has 8 missing"),
    ],
)
def test_refusals(x, mask, message):
    with pytest.raises(QuantabError, match=message):
        gumbel_test(x, kind="weibull", censored=mask, nan_policy="omit")


def test_a_batch_may_mix_numbers_of_failures():
    masks = np.stack([RUNNING, np.zeros(20), np.arange(20) == 5], axis=1)
    batch = gumbel_test(np.tile(LIVES[:, None], 3), kind="weibull", censored=masks)
    alone = [gumbel_test(LIVES, kind="weibull", censored=mask).pvalue for mask in masks.T]
    assert batch.pvalue == pytest.approx(alone)
    assert batch.fit.tolist() == ["likelihood", "least_squares", "likelihood"]
    assert batch.failures.tolist() == [12, 20, 19]

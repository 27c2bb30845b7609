"""The Gumbel tests on a life test that was stopped early."""

import dataclasses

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
    for column in rejections(rows, "weibull", RUNNING).T:
        assert_rate(column, 0.05)


def test_ties_among_the_censored_are_no_rounding():
    result = gumbel_test(STOPPED, kind="weibull", censored=RUNNING)
    assert (result.n, result.failures, result.resolution) == (20, 12, 0)
    order = np.random.default_rng(3).permutation(20)
    assert gumbel_test(STOPPED[order], kind="weibull", censored=1 * RUNNING[order]) == result


def test_a_test_that_ran_on_is_treated_as_stopped_and_says_so():
    stopped = gumbel_test(STOPPED, kind="weibull", censored=RUNNING)
    timed = gumbel_test(np.where(RUNNING, LIVES[12], LIVES), kind="weibull", censored=RUNNING)
    assert "last failure" in timed.pvalue_source and "last failure" not in stopped.pvalue_source
    assert dataclasses.replace(timed, pvalue_source=stopped.pvalue_source) == stopped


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


@pytest.mark.filterwarnings("ignore:.*the test ran on")
def test_a_batch_may_mix_numbers_of_failures():
    masks = np.stack([RUNNING, np.zeros(20), np.arange(20) == 5], axis=1)
    batch = gumbel_test(np.tile(LIVES[:, None], 3), kind="weibull", censored=masks)
    alone = [gumbel_test(LIVES, kind="weibull", censored=mask).pvalue for mask in masks.T]
    assert batch.pvalue == pytest.approx(alone)
    assert batch.fit.tolist() == ["least_squares", "least_squares", "likelihood"]
    assert batch.failures.tolist() == [12, 20, 19]

"""The tests of fit to the Gumbel and Weibull laws."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import quantab
from quantab import QuantabError


@pytest.mark.parametrize("statistic", ["t1", "t2", "cvm", "ad", "ks", "sp", "sp_blom"])
def test_gumbel_kinds_agree_and_outliers_stay_finite(statistic):
    x = stats.gumbel_r(10, 2).rvs(30, random_state=1)
    maxima = quantab.gumbel_test(x, kind="max", statistic=statistic)
    minima = quantab.gumbel_test(-x, kind="min", statistic=statistic)
    weibull = quantab.gumbel_test(np.exp(-x), kind="weibull", statistic=statistic)
    assert maxima == dataclasses.replace(minima, location=-minima.location)
    assert tuple(weibull) == pytest.approx(tuple(minima))
    assert (1 / weibull.shape, np.log(weibull.scale)) == pytest.approx(
        (minima.scale, minima.location)
    )
    for outlier in (1e12, -1e12):
        far = quantab.gumbel_test([*x, outlier], kind="max", statistic=statistic)
        assert np.isfinite(far.statistic) and 0 < far.pvalue < 0.01


@pytest.mark.parametrize("n", [4, 100])
def test_gumbel_holds_its_size_and_its_fit_is_unbiased(n):
    samples = stats.gumbel_r(10, 2).rvs((1500, n), random_state=n)
    result = quantab.gumbel_test(samples, kind="max", statistic="ad", axis=1)
    assert stats.kstest(result.pvalue, "uniform").pvalue > 1e-4
    fits = np.transpose([result.location, result.scale])
    assert (stats.ttest_1samp(fits, [[10, 2]]).pvalue > 1e-4).all()


def test_gumbel_refusals():
    with pytest.raises(QuantabError, match="must be positive"):
        quantab.gumbel_test([0, 1, 2, 3], kind="weibull")
    with pytest.raises(QuantabError, match="at most 1,000 values"):
        quantab.gumbel_test(np.arange(1001), kind="min", fit="least_squares")

"""The Gumbel tests on rounded data, and on batches."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_rate, z_limit

import quantab
from cpu_fallback.formulas.gumbel import STATISTICS
from quantab import QuantabError, gumbel_test
from quantab.inference.gumbel.design import Design
from quantab.inference.gumbel.monte_carlo import Effort, critical_value, sequential_pvalues
from quantab.inference.gumbel.rounding import spread
from quantab.inference.rounding.intervals import Grid
from scripts.measure.rounding_gumbel import rejections, rounded_samples

PERFECT = stats.gumbel_r(20, 1.6).ppf((np.arange(100) + 0.5) / 100).round()
FLOODS = stats.gumbel_r(20, 3).rvs(30, random_state=1)


def test_a_perfect_fit_in_whole_units_passes():
    result = gumbel_test(PERFECT, kind="max", statistic="ad")
    assert result.pvalue > 0.9 and result.resolution == 1 and "rounded" in result.pvalue_source
    assert (result.location, result.scale) == pytest.approx((20, 1.6), abs=0.05)
    ignored = gumbel_test(PERFECT, kind="max", statistic="ad", resolution=0)
    assert ignored.pvalue == pytest.approx(0.0025, abs=1e-4) and ignored.resolution == 0


@pytest.mark.parametrize(
    ("law", "kind", "n", "step"),
    [("gumbel", "min", 30, 0.5), ("gumbel", "min", 10, 0.25), ("weibull-1", "weibull", 30, 0.25)],
)
def test_sizes(law, kind, n, step):
    rejected = rejections(rounded_samples(law, n, step, 400, seed=1), kind, np.zeros(n, bool))
    assert len(rejected) == 400
    for column in rejected.T:
        assert_rate(column, 0.05)


def test_a_wrong_law_is_still_rejected_and_a_bound_is_marked():
    result = gumbel_test(np.repeat(np.arange(10), 20), kind="min", statistic="ad")
    assert (result.pvalue, result.pvalue_is_bound) == (0.001, True)


def test_the_simulation_agrees_with_the_table_where_the_step_hardly_matters():
    x = stats.gumbel_l.rvs(size=100, random_state=2)
    rounded = gumbel_test((x / 0.02).round(), kind="min", statistic="cvm")
    exact = quantab.null_distribution("gumbel_cvm", n=100).sf(rounded.statistic)
    assert "rounded" in rounded.pvalue_source
    assert abs(rounded.pvalue - exact) < z_limit() * rounded.pvalue_std_error < 0.2


def test_a_fine_step_needs_no_simulation_and_t2_is_the_first_to_need_one():
    x = stats.gumbel_l(0, 150).rvs(100, random_state=3).round()
    ad, t2 = (gumbel_test(x, kind="min", statistic=name) for name in ("ad", "t2"))
    assert ad.resolution == 1 and "table" in ad.pvalue_source and "rounded" in t2.pvalue_source


@pytest.mark.parametrize("statistic", STATISTICS)
def test_data_without_ties_are_taken_as_they_are(statistic):
    x, options = [3, 5, 6, 9, 10, 14, 22], {"kind": "weibull", "statistic": statistic}
    options["rounding"] = "nearest"
    plain = gumbel_test(x, resolution=0, **options)
    assert gumbel_test(x, **options) == gumbel_test(x, resolution=1, **options) == plain


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.permutations(FLOODS.round().tolist()), st.sampled_from([0.1, 0.25, 5, 1 / 16]))
def test_order_units_and_float32_change_nothing(x, unit):
    expected = gumbel_test(FLOODS.round(), kind="max")
    found = gumbel_test((unit * np.array(x) + 40).astype(np.float32), kind="max")
    assert found.resolution == unit
    assert tuple(found) == pytest.approx(tuple(expected), rel=1e-3)


def test_ties_go_to_the_quantiles_of_the_law_within_their_cell():
    law, design = stats.weibull_min(1.5, scale=4), Design(100, 100, "exact", weibull=True)
    exact = law.ppf((np.arange(100) + 0.5) / 100)
    found = np.exp(spread(design, exact.round()[None], Grid(np.ones((1, 1)), np.zeros((1, 1))))[0])
    assert (found.round() == exact.round()).all() and exact.round()[0] == 0
    assert np.abs(law.cdf(found) - law.cdf(exact)).max() < 0.006  # about half of one value's share


def test_a_life_may_be_rounded_to_zero():
    x = stats.expon(scale=3).ppf((np.arange(60) + 0.5) / 60).round()
    result = gumbel_test(x, kind="weibull", resolution=1)
    assert result.pvalue > 0.5 and result.shape == pytest.approx(1, abs=0.05)
    assert gumbel_test(x, kind="weibull") == result
    with pytest.raises(QuantabError, match="remove the zeros if they stand for missing"):
        gumbel_test([0, *FLOODS.round()], kind="weibull")
    for bad, resolution in ((x, 0), (x - 1, 1)):
        with pytest.raises(QuantabError, match="must be positive"):
            gumbel_test(bad, kind="weibull", resolution=resolution)


def test_refusals():
    with pytest.raises(QuantabError, match="too few distinct values"):
        gumbel_test([1, 1, 2, 2, 2, 1], kind="min")
    with pytest.raises(QuantabError, match="resolution must be"):
        gumbel_test(PERFECT, kind="min", resolution=-1)


@pytest.mark.parametrize("outlier", [1e12, -1e12, 1e200])
def test_an_outlier_among_ties_stays_finite(outlier):
    result = gumbel_test([*FLOODS.round(), outlier], kind="max", statistic="ad", resolution=1)
    assert np.isfinite(result.statistic) and result.pvalue < 0.01


def test_a_batch_gives_each_sample_its_own_answer():
    shorter = np.append(FLOODS[:25], [np.nan] * 5)
    x = np.stack([FLOODS, FLOODS.round(), shorter, np.ones(30), FLOODS * np.nan], axis=1)
    with pytest.raises(QuantabError, match=r"in sample \[4\], too few values"):
        gumbel_test(x, kind="weibull", nan_policy="omit")
    with pytest.warns(UserWarning, match=r"2 of 5 .* \[3\], all the values are equal"):
        batch = gumbel_test(x, kind="weibull", nan_policy="omit", undefined="nan")
    assert np.isnan(batch.pvalue[3:]).all() and batch.n.tolist() == [30, 30, 25, 30, 0]
    across = gumbel_test(x.T[:2], kind="weibull", axis=1)
    assert across.pvalue == pytest.approx(batch.pvalue[:2])
    for column in range(3):
        one = gumbel_test(x[:, column], kind="weibull", nan_policy="omit")
        for name in ("statistic", "pvalue", "shape", "scale", "resolution", "failures"):
            assert getattr(batch, name)[column] == pytest.approx(getattr(one, name))


def test_sequential_pvalues_are_uniform_and_agree_with_the_critical_value():
    effort, draws = Effort(enough=20, most=399), np.random.default_rng(4).random((400, 3000))
    p = sequential_pvalues(np.array_split(draws[1:], 7), draws[0], effort).probability
    for alpha in (0.025, 0.05, 0.2, 0.5):
        assert_rate(p <= alpha, alpha)
        critical = [critical_value([column], alpha, effort) for column in draws[1:].T]
        assert ((draws[0] > critical) == (p <= alpha)).all()


@pytest.mark.parametrize("kind", ["min", "max", "weibull"])
def test_a_step_wider_than_the_data_is_refused(kind):
    with pytest.raises(QuantabError, match="too coarse"):
        gumbel_test([18, 29, 33, 42, 42, 68, 93, 173], kind=kind, resolution=1000)

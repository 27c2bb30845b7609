import numpy as np
import pytest
from scipy import optimize, stats

from quantab import QuantabError, gumbel_test
from quantab.inference.gumbel import likelihood
from quantab.inference.gumbel.plot import stabilised_plot


def field_data(seed, n=40, shape=1.7):
    rng = np.random.default_rng(seed)
    lives, leaving = 500 * rng.weibull(shape, n), rng.uniform(0, 1000, n)
    return np.minimum(lives, leaving), leaving < lives


HOURS, SUSPENDED = field_data(1)


def tightly(function, start, args=(), disp=0):
    from scipy.optimize import fmin

    return fmin(function, start, args, xtol=1e-10, ftol=1e-13, maxfun=9_999, disp=disp)


@pytest.mark.parametrize("shape", [0.4, 1.7, 12])
def test_the_weibull_fit_is_scipys(shape):
    hours, suspended = field_data(2, shape=shape)
    result = gumbel_test(hours, kind="weibull", censored=suspended)
    data = stats.CensoredData.right_censored(hours, suspended)
    theirs = stats.weibull_min.fit(data, floc=0, optimizer=tightly)
    assert result.fit == "likelihood" and "bootstrap" in result.pvalue_source
    assert (result.shape, result.scale) == pytest.approx(theirs[::2], rel=1e-6)


def test_maxima_are_the_mirror_image():
    floods = -np.log(HOURS)
    result = gumbel_test(floods, kind="max", censored=SUSPENDED)
    data = stats.CensoredData.left_censored(floods, SUSPENDED)
    theirs = stats.gumbel_r.fit(data, optimizer=tightly)
    assert (result.location, result.scale) == pytest.approx(theirs, rel=1e-6)
    lives = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED)
    assert tuple(result) == pytest.approx(tuple(lives), rel=1e-5)


def test_the_statistic_by_its_definition():
    result = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED)
    hazard = (HOURS / result.scale) ** result.shape
    on_test = np.array([np.minimum(hazard, each).sum() for each in np.sort(hazard[~SUSPENDED])])
    r = len(on_test)
    u, odd = on_test / hazard.sum() * r / (r + 1), 2 * np.arange(r) + 1
    expected = -r - np.mean(odd * (np.log(u) + np.log(1 - u[::-1])))
    assert result.statistic == pytest.approx(expected, rel=1e-4)


def test_adjusted_ranks_by_johnsons_rule():
    failed = np.array([False, True, False, True, True, False, False, True])
    ranks, rank = [], 0
    for remaining in (8 - np.flatnonzero(failed)).tolist():
        ranks.append(rank := rank + (9 - rank) / (1 + remaining))
    expected = likelihood.plotted(np.ones((1, 8)), failed[None])[0][0, failed]
    assert np.sin(expected * np.pi / 2) ** 2 * 8 + 0.5 == pytest.approx(ranks)


def test_order_and_units_change_nothing():
    order = np.random.default_rng(3).permutation(len(HOURS))
    first = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED)
    second = gumbel_test(60 * HOURS[order], kind="weibull", censored=SUSPENDED[order])
    assert tuple(second) == pytest.approx(tuple(first), rel=1e-6)


@pytest.mark.parametrize("step", [0, 40])
def test_p_values_are_uniform(step):
    hours, suspended = np.transpose([field_data(seed, 30) for seed in range(250)], (1, 2, 0))
    options = {"resolution": step, "rounding": "nearest"}
    hours = step * np.rint(hours / step) if step else hours
    p = gumbel_test(hours, kind="weibull", censored=suspended, **options).pvalue
    assert stats.kstest(p, "uniform").pvalue > 1e-3


def test_a_bathtub_is_rejected():
    rng = np.random.default_rng(4)
    lives = np.minimum(3000 * rng.weibull(0.4, 200), 600 * rng.weibull(5, 200))
    leaving = rng.uniform(0, 1200, 200)
    result = gumbel_test(np.minimum(lives, leaving), kind="weibull", censored=leaving < lives)
    assert result.pvalue_is_bound and result.pvalue < 0.002


def test_auto_changes_its_fit_past_a_thousand_values():
    x = stats.gumbel_l.rvs(3, 2, 1001, random_state=5)
    assert gumbel_test(x[:20], kind="min").fit == "least_squares"
    result = gumbel_test(x, kind="min")
    assert result.fit == "likelihood" and result.pvalue_std_error > 0
    assert (result.location, result.scale) == pytest.approx(stats.gumbel_l.fit(x), rel=1e-6)


def test_counts_are_repeated_values():
    counts = np.where(SUSPENDED, np.arange(40) % 4, 1)
    counted = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED, counts=counts)
    repeated = (np.repeat(each, counts) for each in (HOURS, SUSPENDED))
    assert counted == gumbel_test(next(repeated), kind="weibull", censored=next(repeated))
    both = np.stack([counts, np.ones(40)])
    batch = gumbel_test([HOURS] * 2, kind="weibull", censored=[SUSPENDED] * 2, counts=both, axis=1)
    assert batch.n.tolist() == [counts.sum(), 40] and batch.pvalue[0] == counted.pvalue


def test_a_unit_that_never_ran_changes_only_n():
    plain = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED)
    more = gumbel_test([*HOURS, 0], kind="weibull", censored=[*SUSPENDED, True])
    assert tuple(more) == tuple(plain) and more.n == plain.n + 1


def test_a_point_leaves_the_band_just_when_the_test_rejects():
    p = gumbel_test(HOURS, kind="weibull", censored=SUSPENDED, statistic="sp").pvalue
    for factor in (0.97, 1.03):
        plot = stabilised_plot(HOURS, "weibull", factor * p, censored=SUSPENDED)
        assert len(plot.fitted) == (~SUSPENDED).sum()
        assert (np.abs(plot.fitted - plot.expected).max() > plot.band) == (factor > 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "t1"}, "has no statistic 't1': choose 'ad' or 'sp'"),
        ({"moments": "approximate"}, "has no moments"),
        ({"fit": "least_squares"}, 'withdrawals among the failures.*fit="likelihood"'),
        ({"fit": "mle"}, "unknown fit"),
        ({"kind": "lognormal"}, "other families, lifelines"),
        ({"censored": SUSPENDED * -1}, "interval censoring are not covered: lifelines"),
        ({"counts": np.full(40, 1.5)}, "whole numbers of units, from 0 up, not 1.5"),
        ({"counts": np.full(40, -1)}, "not -1"),
        ({"counts": np.full(40, np.nan)}, "every value needs a count"),
        ({"counts": np.full(40, 1e9)}, "the most is 5,000,000"),
        ({"counts": np.zeros(40)}, "too few"),
        ({"counts": [1, 2]}, "the shape of x"),
        ({"x": np.where(SUSPENDED, -1 - HOURS, HOURS), "fit": "likelihood"}, "must be positive"),
        ({"x": np.maximum(HOURS, 99), "censored": HOURS < 99}, "left censoring.*lifelines"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(QuantabError, match=message):
        gumbel_test(**{"x": HOURS, "kind": "weibull", "censored": SUSPENDED, **options})


@pytest.mark.parametrize("exact", [True, False])
def test_survivors_may_have_left_at_an_inspection_or_before_it(exact):
    rng = np.random.default_rng(0)
    lives, leaving = 1000 * rng.weibull(1.5, 3000), rng.uniform(0, 2000, 3000)
    leaving = 250 * np.ceil(leaving / 250) if exact else leaving
    hours = 250 * np.ceil(np.minimum(lives, leaving) / 250)
    result = gumbel_test(hours, kind="weibull", censored=lives > leaving, rounding="up")
    assert "rounded likewise or exact" in result.pvalue_source
    assert result.pvalue > 0.001
    if not exact:  # the manual's advice, for suspensions that are known to be rounded up
        hours = np.where(lives > leaving, hours - 125, hours)
        result = gumbel_test(hours, kind="weibull", censored=lives > leaving, rounding="up")
    assert result.scale == pytest.approx(1000, abs=3 * 1000 / 1.5 / result.failures**0.5)


def test_several_detection_limits_are_refused():
    rng = np.random.default_rng(6)
    amounts, limits = rng.weibull(1, 80), rng.choice([0.1, 0.3, 0.5], 80)
    with pytest.raises(QuantabError, match="detection limits"):
        gumbel_test(np.maximum(amounts, limits), kind="weibull", censored=amounts < limits)


@pytest.mark.parametrize(("shape", "scale"), [(0.5, 200), (1, 100), (2, 40)])
@pytest.mark.parametrize("rounding", ["up", "down"])
def test_monthly_returns_get_the_grouped_likelihood(shape, scale, rounding):
    months = np.arange(12.0)
    returns = np.round(2000 * np.diff(stats.weibull_min.cdf(np.arange(13), shape, scale=scale)))
    counts = np.append(returns, 2000 - returns.sum()).astype(int)
    result = gumbel_test(
        np.append(months + (rounding == "up"), 12),
        kind="weibull",
        censored=np.arange(13) == 12,
        counts=counts,
        rounding=rounding,
    )

    def deviance(logs):
        law = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -counts @ np.log(np.diff(law.cdf(np.append(np.arange(13), np.inf))))

    precisely = {"method": "Nelder-Mead", "options": {"xatol": 1e-8, "fatol": 1e-11}}
    best = optimize.minimize(deviance, np.log([shape, scale]), **precisely).x
    assert [result.shape, result.scale] == pytest.approx(np.exp(best), rel=1e-5)


def in_cells(values, counts, suspended, unit=1, **options):
    censored = np.arange(len(values)) >= len(values) - suspended
    options |= {"kind": "weibull", "fit": "likelihood", "resolution": unit}
    return gumbel_test(np.multiply(values, unit), counts=counts, censored=censored, **options)


@pytest.mark.parametrize("stop", [3.1, 3.25, 3.5, 3.75])
def test_a_stop_anywhere_in_the_last_step_is_exact(stop):
    counts = np.round(3000 * np.diff(stats.weibull_min.cdf([0, 1, 2, 3, stop, np.inf], 2, scale=3)))
    result = in_cells([0, 1, 2, 3, stop], counts, 1, rounding="down")
    assert [result.shape, result.scale] == pytest.approx([2, 3], rel=2e-3)
    assert result.pvalue > 0.5


@pytest.mark.parametrize("unit", [0.1, 0.7, 1e-9])
def test_a_withdrawal_at_the_edge_of_the_last_step_is_so_in_any_unit(unit):
    data = [1, 2, 3, 4, 5, 6, 4, 5], [10, 25, 30, 25, 18, 2, 5, 5], 2
    whole, other = (in_cells(*data, each, rounding="up") for each in (1, unit))
    assert [other.shape, other.statistic] == pytest.approx([whole.shape, whole.statistic])


def test_one_late_withdrawal_is_no_stop():
    before, after = (
        in_cells([1, 2, 3, 4, 1.4, 2.2, last], [10, 25, 30, 25, 1, 1, 1], 3, rounding="up")
        for last in (2.99, 3.01)
    )
    assert after.shape == pytest.approx(before.shape, rel=1e-3)

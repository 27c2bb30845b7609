"""Permutation and Monte Carlo p-values, against SciPy's exact tests and integer arithmetic."""

import os
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, require_compiler

from cpu_fallback.native import NativeBackend
from quantab import QuantabError, QuantabWarning, monte_carlo_test
from quantab.engine.fused.rechecking import Fused

SIDES = st.sampled_from(["less", "greater", "two-sided"])
TENTHS = st.lists(st.integers(0, 12), min_size=2, max_size=5, unique=True)


def gap(x, y, axis):
    return x.mean(axis) - y.mean(axis)


def rank_sum(x, y):
    return stats.rankdata(np.hstack([x, y]), axis=1)[:, : x.shape[1]].sum(axis=1)


def signed_ranks(d):
    return (stats.rankdata(abs(d), axis=1) * (d > 0)).sum(axis=1)


def assert_near(result, truth):
    assert_normal_sized((result.pvalue - truth) / result.pvalue_std_error)


@given(TENTHS, TENTHS, SIDES, st.sampled_from([0, 1e6, -1e9]))
def test_decimals_tie_as_whole_numbers_do_however_far_from_0(x, y, side, offset):
    found = monte_carlo_test(
        (np.divide(x, 10) + offset, np.divide(y, 10) + offset),
        gap,
        null="permutation",
        alternative=side,
    )
    sums = np.array([sum(each) for each in combinations(x + y, len(x))])
    tails = {"less": np.mean(sums <= sum(x)), "greater": np.mean(sums >= sum(x))}
    assert found.pvalue == pytest.approx(tails.get(side, min(2 * min(tails.values()), 1)))
    assert found.pvalue_std_error == 0 and f"all {len(sums)} permutations" in found.pvalue_source


X, Y, Z = np.random.default_rng(1).integers(0, 9, (3, 5)) / 2


@pytest.mark.parametrize(
    ("data", "statistic", "null", "kind"),
    [
        ((X[:3], Y[:2], Z[:3]), stats.f_oneway, "permutation", "independent"),
        ((X, Y), lambda x, y: np.median(x) - y.max(), "permutation", "independent"),
        ((X, Y), lambda x, y: np.corrcoef(x, y)[0, 1], "pairings", "pairings"),
        ((X[:3], Y[:3], Z[:3]), lambda x, y, z: (x * y * z).sum(), "pairings", "pairings"),
        ((X,), lambda x: np.diff(x).std(), "permutation", "pairings"),
        ((X - 2,), np.mean, "signs", "samples"),
        ((X, Y), lambda x, y: x.var() / y.mean(), "signs", "samples"),
    ],
)
def test_scipys_exact_tests(data, statistic, null, kind):
    def plain(*samples):
        return getattr(found := statistic(*samples), "statistic", found)

    theirs = stats.permutation_test(
        data, plain, permutation_type=kind, alternative="less", n_resamples=np.inf
    )
    ours = monte_carlo_test(data, statistic, null=null, alternative="less")
    assert (ours.statistic, ours.pvalue) == pytest.approx((theirs.statistic, theirs.pvalue))


@pytest.mark.parametrize("fused", [False, True])
def test_wilcoxons_laws(fused):
    require_compiler()
    x, y = np.random.default_rng(2).normal([[0.7], [0]], 1, (2, 24))
    test = partial(
        monte_carlo_test, alternative="greater", replicates=1e6 if fused else 3e4, fused=fused
    )
    exact = {"alternative": "greater", "method": "exact"}
    assert_near(
        test((x, y), rank_sum, null="permutation"), stats.mannwhitneyu(x, y, **exact).pvalue
    )
    assert_near(test(x - y, signed_ranks, null="signs"), stats.wilcoxon(x, y, **exact).pvalue)


def test_wilcoxons_law_with_ties_by_a_generating_function():
    require_compiler()
    d = np.random.default_rng(3).integers(-4, 7, 30) + 0.5
    law = np.ones(1)
    for rank in (2 * stats.rankdata(abs(d))).astype(int):
        law = np.convolve(law, np.bincount([0, rank]) / 2)
    found = monte_carlo_test(
        d, signed_ranks, null="signs", alternative="greater", replicates=1e6, fused=True
    )
    assert_near(found, law[int(2 * found.statistic) :].sum())


def test_fishers_exact_test_in_three_ways():
    require_compiler()
    table = np.array([[9, 4], [3, 10]])
    truth = stats.fisher_exact(table, "greater").pvalue
    x, y = (np.repeat([1, 0], row) for row in table)
    test = partial(monte_carlo_test, alternative="greater", replicates=1e5)
    assert_near(test((x, y), lambda x, y: x.sum(axis=1), null="permutation", fused=True), truth)
    assert_near(
        test(
            table,
            lambda t: t[0, 0],
            null=stats.random_table(table.sum(1), table.sum(0)),
            replicates=2e4,
        ),
        truth,
    )
    small = test((x[5:], y[:8]), lambda x, y: x.sum(axis=1), null="permutation")
    assert small.pvalue == pytest.approx(stats.fisher_exact([[4, 4], [3, 5]], "greater").pvalue)


@pytest.mark.parametrize("offset", [0, 3000, 1e7])
def test_a_kernel_counts_just_as_float64_would(offset, monkeypatch, caplog):
    require_compiler()
    tenths = np.random.default_rng(4).integers(0, 30, (2, 15))
    seen, count = [], Fused.count
    monkeypatch.setattr(Fused, "count", lambda *given: seen.append(given[0]) or count(*given))
    options = {"null": "permutation", "alternative": "less", "replicates": 5e4, "backend": "native"}
    found = monte_carlo_test(tuple(tenths / 10 + offset), gap, **options)
    if offset > 1e6:
        assert not seen and "subtract a round number" in caplog.text
        assert found.pvalue == monte_carlo_test(tuple(tenths), gap, fused=False, **options).pvalue
        return
    (pooled,) = seen[0].function.drawn.replayed(1, np.arange(50_000))
    sums = np.rint((pooled[:, :15] - offset) * 10).sum(axis=1)
    assert found.pvalue == (np.count_nonzero(sums <= tenths[0].sum()) + 1) / 50_001


LABELS = np.arange(7) < 3
DEGREES = np.array([98.9, 98.7, 98.8, 98.4, 98.4, 98.7, 98.4])
BEFORE = np.array([70.1, 82.3, 65.4, 90.2, 77.7, 68.8, 73.5, 81.0])
AFTER = np.array([70.0, 82.4, 65.8, 90.3, 77.8, 69.2, 73.8, 80.9])
STAMPS = 1.7e15 + np.array([81, 94, 77, 99, 88, 72, 77, 65, 80])


@pytest.mark.parametrize(
    ("data", "statistic", "null", "truth"),
    [
        (
            (LABELS + 0, DEGREES),
            lambda g, v: v[g == 1].mean() - v[g == 0].mean(),
            "pairings",
            2 / 35,
        ),
        ((LABELS, DEGREES), lambda g, v: v[g].mean() - v[~g].mean(), "pairings", 2 / 35),
        (LABELS, lambda g: DEGREES[g].mean() - DEGREES[~g].mean(), "permutation", 2 / 35),
        (tuple(np.split(DEGREES.astype(np.float32), [3])), gap, "permutation", 2 / 35),
        (AFTER - BEFORE, np.mean, "signs", 16 / 256),
        (([5, 6, 7, 8], [1, 2, 3, 4]), lambda x, y: (x > y).sum(), "permutation", 1 / 16),
        (
            (STAMPS[:5], STAMPS[5:]),
            lambda x, y: np.median(x) - np.median(y),
            "permutation",
            5 / 126,
        ),
    ],
)
def test_ties_and_orders_that_are_easy_to_miss(data, statistic, null, truth):
    found = monte_carlo_test(data, statistic, null=null, alternative="greater", replicates=1e5)
    assert found.pvalue == pytest.approx(truth)


def test_ties_far_in_the_tail_of_a_statistic_that_float32_spoils_there():
    require_compiler()

    def between(*groups):
        return sum((each.mean(axis=1) - 25) ** 2 for each in groups)

    def f(*groups):
        return between(*groups) / (
            ((np.hstack(groups) - 25) ** 2).sum(axis=1) - 3 * between(*groups)
        )

    data = (
        [10.0, 10.2, 10.0],
        [19.6, 19.7, 19.7],
        [30.1, 29.9, 30.1],
        [40.1, 40.0, 40.2],
        [50.0, 49.7, 49.9],
    )
    test = partial(
        monte_carlo_test,
        data,
        null="permutation",
        alternative="greater",
        replicates=3e7,
        fused=True,
    )
    assert test(f).pvalue == test(between).pvalue > 1e-7


def test_a_law_and_a_wild_bootstrap():
    require_compiler()
    x = np.random.default_rng(5).normal(0.5, 1, 10)

    def t(x):
        return x.mean(axis=1) / stats.sem(x, axis=1)

    assert_near(
        monte_carlo_test(x, t, null=stats.norm(), replicates=1e6, fused=True),
        stats.ttest_1samp(x, 0).pvalue,
    )
    wild = monte_carlo_test(
        x, t, null=lambda rng, shape: x * rng.choice([-1, 1], shape), replicates=1e6, fused=True
    )
    assert_near(wild, monte_carlo_test(x, t, null="signs").pvalue)


def test_pairings_and_rows_of_several_variables_in_a_kernel():
    require_compiler()
    x, y = np.random.default_rng(6).normal(size=(2, 8, 2))
    for null, statistic in [
        ("pairings", lambda x, y: (x * y).sum()),
        ("permutation", lambda x, y: np.hypot(*x.mean(0))),
    ]:
        test = partial(monte_carlo_test, (x, y), statistic, null=null, alternative="greater")
        assert_near(test(replicates=12_000, fused=True), test(replicates=5e4).pvalue)


def test_a_statistic_of_the_order_within_groups_has_every_order_tried():
    found = monte_carlo_test(
        ([1, 5, 2], [4, 9]), lambda x, y: x[0] - y[1], null="permutation", alternative="less"
    )
    assert (found.pvalue, found.pvalue_source) == (1 / 20, "exact, from all 120 permutations")


def test_it_rejects_no_more_often_than_its_level():
    rng = np.random.default_rng(7)
    test = partial(
        monte_carlo_test,
        statistic=gap,
        null="permutation",
        alternative="greater",
        replicates=9,
        vectorized=True,
    )
    p = np.array([test(tuple(rng.normal(size=(2, 6)).round()), seed=k).pvalue for k in range(200)])
    assert p.min() == 0.1
    for level in (0.1, 0.2, 0.5):
        assert (p <= level).sum() <= stats.binom(200, level).isf(3e-5)


def test_a_trial_chooses_the_replicates_for_an_error():
    found = monte_carlo_test(
        [2.6], lambda x: x[:, 0], null=stats.norm(), alternative="greater", std_error=1e-4
    )
    assert 0.7e-4 < found.pvalue_std_error < 1e-4
    assert_near(found, stats.norm.sf(2.6))
    with pytest.warns(QuantabWarning, match="the cap of 2,000"):
        monte_carlo_test([1], lambda x: x[:, 0], null=stats.norm(), std_error=1e-4, replicates=2000)


def test_it_is_never_0():
    found = monte_carlo_test([50], lambda x: x[:, 0], null=stats.norm(), alternative="greater")
    assert (found.pvalue, found.pvalue_is_bound) == (1e-4, True)


def test_one_build_serves_all_data_of_a_shape_and_holds_none(monkeypatch):
    require_compiler()
    sources, values = set(), NativeBackend.values
    monkeypatch.setattr(NativeBackend, "values", lambda *a: sources.add(a[1].source) or values(*a))
    for x in np.random.default_rng(8).normal(size=(3, 2, 19)) * [[[1]], [[50]], [[0.01]]]:
        monte_carlo_test(tuple(x), gap, null="permutation", fused=True)
    assert len(sources) == 1 and not os.listdir()
    for file in Path(os.environ["QUANTAB_CACHE"]).rglob("*.so"):
        assert x[0, :2].astype(np.float32).tobytes() not in file.read_bytes()


def test_on_a_gpu(two_cards):
    test = partial(
        monte_carlo_test,
        (np.arange(9) % 4, np.arange(11) % 5),
        gap,
        null="permutation",
        alternative="less",
        replicates=3000,
    )
    assert test(backend="cuda", fused=True).pvalue == test(backend="native", fused=True).pvalue


def test_series_are_paired_by_label():
    x, y = pd.Series(X), pd.Series(Y)
    test = partial(
        monte_carlo_test, statistic=lambda x, y: (x * y).sum(), null="pairings", alternative="less"
    )
    assert test((x, y[::-1])) == test((X, Y))


def test_arrangements_with_no_value_are_left_out_with_a_warning():
    with pytest.warns(QuantabWarning, match="for 1 of 8 changes of sign"):
        found = monte_carlo_test(
            [1, 2, 3], lambda x: np.sqrt(x.sum() + 5), null="signs", alternative="greater"
        )
    assert found.pvalue == 1 / 7


@pytest.mark.parametrize(
    ("data", "statistic", "options", "message"),
    [
        ((X, [1, np.nan]), gap, {}, r"sample 2 has 1 missing value\(s\)"),
        ((X, Y[:3]), gap, {"null": "signs"}, "paired samples must be of one size"),
        ((X, Y[:3]), gap, {"null": "pairings"}, "paired samples must be of one size"),
        ((X, Y), lambda x, y: x.sum() + y.sum(), {}, "cannot test this hypothesis"),
        ((X, Y), lambda x, y: abs(x.sum() - y.sum()), {"alternative": None}, "give alternative"),
        ((X, Y), lambda x, y: np.nan, {}, "has no value on these data"),
        ((X, Y), lambda x, y: x.mean(axis=1) / y.std(), {}, "depends on the other rows"),
        ((X, Y), lambda x, y: {"a": x[0]}, {}, "not a dict"),
        ((X, Y), np.corrcoef, {}, "must give one value"),
        ((X, Y), gap, {"null": "permutations"}, "did you mean 'permutation'"),
        ((X, []), gap, {}, "at least one value"),
        ((X, ["a"]), gap, {}, "real numbers"),
        (X, np.mean, {"null": stats.multivariate_normal([0, 0])}, "the law gave shape"),
        ((X, Y), stats.linregress, {"null": "pairings"}, "choose one of them"),
        (gap, (X, Y), {}, "second argument must be a function"),
    ],
)
def test_mistakes(data, statistic, options, message):
    with pytest.raises(QuantabError, match=message):
        monte_carlo_test(
            data, statistic, **{"null": "permutation", "alternative": "less"} | options
        )

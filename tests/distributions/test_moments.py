"""A law's mean, variance and standard errors, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler

import quantab
from quantab import QuantabError

SIZE = 200_000


def first(x):
    return x[:, 0]


def law_of(null, function=first, **options):
    require_compiler()
    generate(function, name="mine", null=null, n=2, out="out", replicates=SIZE, **options)
    return quantab.null_distribution("mine", tables="out", n=2)


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("null", [stats.norm(3, 1e-2), stats.expon(), stats.t(6), stats.poisson(4)])
def test_the_mean_and_variance_are_the_laws(null, fused):
    law, (mean, variance, kurtosis) = law_of(null, fused=fused), null.stats("mvk")
    errors = np.sqrt(np.array([variance, variance**2 * (kurtosis + 2)]) / SIZE)
    assert_normal_sized((np.array([law.mean(), law.var()]) - [mean, variance]) / errors)
    assert law.std() == np.sqrt(law.var())


def test_they_are_those_of_the_replicates_themselves():
    def counting(rng, shape):
        return rng.integers(0, 2, shape) * 0 + 7.0

    assert (law := law_of(counting)).mean() == 7 and law.var() == 0


def test_a_rare_event_has_its_rate():
    law, p = law_of(stats.norm(), lambda x: x[:, 0] > 3.4), stats.norm.sf(3.4)
    assert law.mean() == pytest.approx(law.sf(0.5), 1e-9)
    assert_normal_sized((law.mean() - p) / np.sqrt(p / SIZE))


@pytest.mark.parametrize(("freedom", "moments"), [(1, 0), (1.5, 1), (2, 1), (3, 2)])
def test_a_moment_that_may_not_exist_has_no_number(freedom, moments):
    law = law_of(stats.t(freedom))
    for method in [law.mean, law.var][:moments]:
        assert np.isfinite(method())
    for method in [law.mean, law.var, law.std][moments + (moments == 2) :]:
        with pytest.raises(QuantabError, match="may not exist"):
            method()


def test_each_distribution_keeps_its_own_as_a_table_grows():
    job = {"name": "mine", "null": stats.expon(), "out": "out", "replicates": 20_000}
    for n in (2, 5, 3):
        rows = generate(lambda x: x.sum(axis=1), n=n, fused=False, **job)
    assert list(rows) == list(quantab.load_table("mine", "out"))
    for n in (2, 3, 5):
        mean = quantab.null_distribution("mine", tables="out", n=n).mean()
        assert_normal_sized((mean - n) / np.sqrt(n / 20_000))


def test_exact_laws_work_them_out():
    assert quantab.null_distribution("student_t", n=11).var() == pytest.approx(10 / 8)
    with pytest.raises(QuantabError, match="variance may not exist"):
        quantab.null_distribution("robust_ta", n=5).var()
    blocks = quantab.null_distribution("block_design", treatments=1, blocks=1, n=3)
    values = blocks.ppf((np.arange(20) + 0.5) / 20)  # the 20 arrangements of 3 and 3
    assert (blocks.mean(), blocks.var()) == pytest.approx((values.mean(), values.var()))
    law = quantab.null_distribution("robust_ta", n=15)
    x = np.random.default_rng(1).normal(size=(SIZE, 15))
    squares = quantab.robust_ttest(x, statistic="ta", axis=1).statistic ** 2
    assert law.mean() == 0
    assert_normal_sized((law.var() - squares.mean()) / stats.sem(squares))


def test_a_table_with_no_sums_says_so():
    with pytest.raises(QuantabError, match="has no sums"):
        quantab.null_distribution("robust_tb", n=10).mean()


def test_a_quantile_has_a_standard_error():
    p = np.array([0.05, 0.4321, 0.975])
    expected = np.sqrt(p * (1 - p) / SIZE) / stats.norm.pdf(stats.norm.ppf(p))
    assert law_of(stats.norm()).std_error(p) == pytest.approx(expected, rel=0.15)
    assert quantab.null_distribution("robust_ta", n=10).std_error(0.975) == 0
    row = quantab.load_table("robust_tb").query("n == 10 and p == 0.975")
    assert quantab.null_distribution("robust_tb", n=10).std_error(0.975) == row.std_error.item()
    assert 0 < quantab.null_distribution("robust_tb", n=5000).std_error(0.975) < 1e-3


@pytest.mark.parametrize(("base", "chance"), [(2.0, 0.5), (3.0, 0.6), (10.0, 0.85)])
def test_st_petersburgs_game_has_no_mean(base, chance):
    with pytest.raises(QuantabError, match="may not exist"):
        law_of(stats.geom(chance), lambda x: base ** x[:, 0], fused=False).mean()


def test_a_bounded_rare_loss_has_its_moments():
    law = law_of(stats.uniform(), lambda x: np.where(x[:, 0] < 0.002, x[:, 1], 0))
    assert_normal_sized((law.mean() - 0.001) / (law.std() / np.sqrt(SIZE)))

"""Infinities count in their tails, and a p-value's error covers lost replicates and atoms."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, generate, require_compiler

import quantab
from quantab import QuantabWarning

JOB = {"name": "mine", "null": stats.norm(), "n": 2, "replicates": 1e5, "out": "out"}


def law_of(function, **options):
    generate(function, **(job := JOB | options))
    sizes = {key: job[key] for key in ("n", "n1", "n2") if job.get(key)}
    return quantab.null_distribution("mine", tables="out", **sizes)


def z_of(law, x, side, truth):
    found = law.pvalue(x, side, details=True)
    assert not np.any(found.is_bound)
    return (found.pvalue - truth) / found.std_error


def test_an_odds_ratio_may_be_infinite(cli):
    def odds_ratio(x, y):
        a, c = x.sum(axis=1), y.sum(axis=1)
        return a * (14 - c) / ((14 - a) * c)

    with pytest.warns(QuantabWarning, match="gave no value"):
        law = law_of(odds_ratio, null=stats.bernoulli(0.3), n=None, n1=14, n2=14, replicates=3e5)
    a, c = np.mgrid[:15, :15]
    with np.errstate(all="ignore"):
        ratios, mass = a * (14 - c) / ((14 - a) * c), stats.binom.pmf([a, c], 14, 0.3).prod(axis=0)
    points = [1, 6, 12, np.inf]
    assert_normal_sized(z_of(law, points, "greater", [mass[ratios >= x].sum() for x in points]))
    assert law.isf(0.001) == np.inf
    assert not cli("show mine --tables out --errors").status
    assert not cli("plot null mine --tables out --n1 14 --n2 14 --out mine.png").status


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("edge", [3, 3.6])
def test_infinities_count_in_a_continuous_law(edge, fused):
    require_compiler()
    law = law_of(lambda x: x[:, 0] / (abs(x[:, 0]) < edge), fused=fused)
    rows = quantab.load_table("mine", "out").query("std_error > 0 and abs(quantile) < 2.9")
    assert_normal_sized((rows["quantile"] - stats.norm.ppf(rows["p"])) / rows["std_error"])
    points = np.array([1, 2.5, 2.95, *[3.5, np.inf] * (edge == 3)])
    truth = stats.norm.sf(np.minimum(points, edge))
    assert_normal_sized([z_of(law, points, "greater", truth), z_of(law, -points, "less", truth)])


def test_a_value_past_float32_counts_in_its_tail():
    require_compiler()
    rows = generate(lambda x: np.exp(x[:, 0] * np.where(x[:, 0] > 2.9, 40, 1)), fused=True, **JOB)
    truth = np.exp(stats.norm.ppf(rows["p"]))
    assert_normal_sized((rows["quantile"] - truth) / rows["std_error"])


def test_the_share_of_nans_is_in_a_p_values_error():
    with pytest.warns(QuantabWarning, match="gave no value"):
        law = law_of(lambda x: np.where(x[:, 0] > 2.5, np.nan, x[:, 0]))
    points = np.array([0, 1, 2])
    assert np.abs(z_of(law, points, "greater", stats.norm.sf(points))).max() < 1.5


def wild_t(signs):
    x = (2 * signs - 1) * np.sin(1 + np.arange(signs.shape[1]) ** 2)
    return x.mean(axis=1) / x.std(axis=1, ddof=1)


@pytest.mark.parametrize(("n", "fused"), [(12, True), (12, False), (16, True)])
def test_every_attainable_values_p_value_is_within_its_error(n, fused):
    require_compiler()
    law = law_of(wild_t, null=stats.bernoulli(0.5), n=n, fused=fused, replicates=6e6)
    values = np.sort(wild_t(np.array(list(product([0, 1], repeat=n)))))
    at_most = np.searchsorted(values, values + 1e-12) / 2**n
    assert_normal_sized(z_of(law, values[:-1], "less", at_most[:-1]))
    assert_normal_sized(z_of(law, -values[:-1], "greater", at_most[:-1]))


def test_an_atom_that_is_typed_to_four_digits_is_that_atom():
    law = law_of(lambda x: x.sum(axis=1) / 7**0.5, null=stats.bernoulli(0.5), n=6)
    atom = 4 / 7**0.5  # 1.511858
    for typed in (1.512, 1.5119, 1.51186, 1.511858):
        for side in ("less", "greater"):
            assert law.pvalue(typed, side) == law.pvalue(atom, side)
    assert law.pvalue([1.513, 1.5120001], "greater").max() < law.pvalue(atom, "greater")
    assert law.pvalue(1.51, "less") < law.pvalue(atom, "less")


def test_a_target_error_and_the_default_levels_cover_both_tails(cli):
    rows = generate(lambda x: -(x[:, 0] ** 2), **JOB | {"replicates": None, "std_error": 0.02})
    assert rows.query("0.01 <= p <= 0.99")["std_error"].max() <= 0.02
    header = cli("show mine --tables out").out.split()
    assert {"0.01", "0.05", "0.95", "0.99"} <= set(header)

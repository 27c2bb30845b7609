"""Users' statistics with atoms, against their exact laws."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import assert_normal_sized, generate

import quantab

REPLICATES = 200_000
both_ways = pytest.mark.parametrize("fused", [False, None])


def law_of(function, folder, fused, null=None, replicates=REPLICATES, **sizes):
    options = {"fused": fused, "out": folder, "replicates": replicates, "progress": False}
    quantab.generate(function, name="s", null=null or stats.norm(), **options, **sizes)
    return quantab.null_distribution("s", tables=folder, **sizes)


def assert_tails(law, values, less, greater, replicates=REPLICATES):
    for side, exact in (("less", less), ("greater", greater)):
        found, exact = law.pvalue(values, side, details=True), np.clip(exact, 0, 1)
        limit = 5 * np.sqrt(exact * (1 - exact) / replicates) + 5 / replicates
        assert (np.abs(found.pvalue - exact) <= limit).all()


def signs(x):
    return (x > 0).sum(axis=1)


@both_ways
def test_a_sign_count_is_binomial(tmp_path, fused):
    law, exact, k = law_of(signs, tmp_path, fused, n=10), stats.binom(10, 0.5), np.arange(11)
    assert_tails(law, k, exact.cdf(k), exact.sf(k - 1))
    assert law.cdf(2.9) == law.cdf(2) == pytest.approx(1 - law.sf(2))
    levels = [0.0005, 0.005, 0.06, 0.5, 0.9]
    assert (law.ppf(levels) == exact.ppf(levels)).all()
    assert (law.isf(levels) == exact.isf(levels)).all()
    assert law.ppf(law.cdf(k[:-1])).tolist() == law.isf(law.sf(k[:-1])).tolist() == [*range(10)]
    found = law.pvalue(8, "two-sided", details=True)
    assert found.std_error == pytest.approx(2 * np.sqrt(0.0547 * 0.9453 / REPLICATES), rel=0.05)
    assert law.pvalue([10, 11], "greater", details=True).is_bound.tolist() == [False, True]
    with pytest.raises(quantab.QuantabError, match="past the end"):
        law.ppf(1e-9)
    rows = quantab.load_table("s", tmp_path)
    assert rows["p"].is_unique
    assert rows.query("n == 10 and p == 0.99")["quantile"].item() == 9


@both_ways
def test_rare_atoms_that_are_not_whole_numbers(tmp_path, fused):
    law, k = law_of(lambda x: signs(x) / 7, tmp_path, fused, n=14), np.arange(15)
    assert_tails(law, k / 7, stats.binom.cdf(k, 14, 0.5), stats.binom.sf(k - 1, 14, 0.5))
    atoms = quantab.load_table("s", tmp_path).query("mass > 0")["quantile"]
    np.testing.assert_allclose(atoms, k / 7, atol=1e-14)


def smirnov(x, y):
    from_x = np.argsort(np.concatenate([x, y], axis=1), axis=1) < x.shape[1]
    return np.abs(np.cumsum(np.where(from_x, 1 / x.shape[1], -1 / y.shape[1]), axis=1)).max(axis=1)


def smirnov_by_pairs(x, y):
    z = np.concatenate([x, y], axis=1)[:, :, None]
    return np.abs((x[:, None] <= z).mean(axis=2) - (y[:, None] <= z).mean(axis=2)).max(axis=1)


@both_ways
@pytest.mark.parametrize("function", [smirnov, smirnov_by_pairs])
def test_floats_that_differ_by_rounding_are_one_atom(tmp_path, fused, function):
    x = np.array(list(combinations(range(12), 5)))
    values = function(x, np.array([np.setdiff1d(range(12), row) for row in x]))
    whole = np.round(35 * values)
    assert len(set(values)) > len(set(whole))
    law = law_of(function, tmp_path, fused, n1=5, n2=7)
    assert_tails(law, values, (whole <= whole[:, None]).mean(1), (whole >= whole[:, None]).mean(1))
    assert (quantab.load_table("s", tmp_path)["mass"] > 0).sum() == len(set(whole))


@both_ways
def test_a_lattice_finer_than_the_cells(tmp_path, fused):
    weights, mass = 2.0 ** np.arange(15), np.full(2**15, 2.0**-15)
    law = law_of(lambda x: (x > 0) @ weights, tmp_path, fused, n=15)
    k = np.arange(2**15)
    assert_tails(law, k, mass.cumsum(), mass.cumsum()[::-1])
    assert (law.ppf(np.linspace(0.01, 0.99, 99)) % 1 == 0).all()
    assert (law.cdf(k[99:-99] + 0.5) == law.cdf(k[99:-99])).all()


@both_ways
@pytest.mark.parametrize("gap", [0, 1])
def test_an_atom_beside_a_continuous_part(tmp_path, fused, gap):
    law = law_of(lambda x: np.where(x[:, 0] > gap, x[:, 0], 0), tmp_path, fused, n=2)
    t = np.linspace(0, 3, 61)
    below = stats.norm.cdf(np.maximum(t, gap))
    assert_tails(law, t, below, np.where(t == 0, 1, 1 - below))
    assert law.ppf(0.3) == 0
    assert law.cdf(law.ppf(0.9512)) == pytest.approx(0.9512)
    assert law.pvalue(9, "greater", details=True).is_bound
    assert (quantab.load_table("s", tmp_path)["mass"] > 0).sum() == 1


@pytest.mark.parametrize("replicates", [1000, 1_000_000])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[:, 0],
        lambda x: x[:, 0] ** 20,
        lambda x: np.float32(x[:, 0]),
        lambda x: np.exp(9 * x[:, 0]),
    ],
)
def test_a_continuous_law_has_no_atoms(tmp_path, function, replicates):
    law_of(function, tmp_path, False, replicates=replicates, n=1)
    assert "mass" not in quantab.load_table("s", tmp_path)


def test_a_run_for_a_standard_error_ends_on_an_atoms_edge(tmp_path):
    options = {"null": stats.norm(), "out": tmp_path, "fused": False, "progress": False}
    rows = quantab.generate(signs, name="s", n=2, std_error=1e-3, replicates=5e6, **options)
    assert 0.75 * 0.25 / 1e-3**2 <= rows["replicates"].max() < 5e5  # P(T <= 1) is 0.75


def test_discrete_and_continuous_laws_share_a_file(tmp_path):
    def either(x):
        return signs(x) if x.shape[1] == 10 else x[:, 0]

    law_of(either, tmp_path, False, n=3)
    before = quantab.load_table("s", tmp_path)
    assert law_of(either, tmp_path, False, n=10).isf(0.06) == 7
    after = quantab.load_table("s", tmp_path).query("n == 3")
    pd.testing.assert_frame_equal(after[before.columns], before)
    law = quantab.null_distribution("s", tables=tmp_path, n=3)
    assert law.ppf(0.975) == pytest.approx(1.96, abs=0.03)


@pytest.mark.parametrize("fused", [False, None])
@pytest.mark.parametrize(
    ("function", "chance"),
    [
        (lambda x: np.exp(1.7 * (x.sum(axis=1) - 15)), 0.5),
        (lambda x: np.prod(np.where(x > 0, 0.8, 0.2) / 0.3, axis=1), 0.3),
    ],
)
def test_atoms_that_span_many_decades_keep_their_masses(function, chance, fused):
    job = {"null": stats.bernoulli(chance), "n": 30, "replicates": 3e5, "fused": fused}
    generate(function, name="ratio", out="out", **job)
    ones = np.arange(*stats.binom.interval(0.9998, 30, chance)).astype(int)
    atoms = function(1 * (np.arange(30) < ones[:, None]))
    found = quantab.null_distribution("ratio", tables="out", n=30).pvalue(atoms, "less")
    truth = stats.binom.cdf(ones, 30, chance)
    assert_normal_sized((found - truth) / np.sqrt(truth * (1 - truth) / 3e5))

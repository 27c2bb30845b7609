import itertools

import numpy as np
import pytest
from support import ROOT, assert_normal_sized, generate, z_between, z_limit

import quantab
from quantab.statistics import CATALOGUE, find
from scripts.reproduce.papers import beside_block_tables, beside_park_wang, published

SIZES, PSI = range(4, 101), ["hampel", "huber", "tukey"]
LADDER = [*SIZES, 141, 200, 283, 402, 601, 1000]
# Each table's settings, and its fewest replicates.
PROMISED = {
    "robust_ta": (itertools.product(SIZES), 0),
    "robust_tb": (itertools.product(LADDER, ["distinct"]), 4e6),
    **{each.name: (itertools.product(LADDER, ["exact"]), 1.5e7) for each in find("gumbel")},
    "m_location": (itertools.product(LADDER, PSI), 1e7),
    "m_two_sample": (((a, b, psi) for a in range(3, 16) for b in range(a, 16) for psi in PSI), 1e7),
    "block_design": (itertools.product(range(1, 6), range(1, 11), range(1, 6)), 0),
}


def test_they_are_small():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "tables").glob("*.parquet")) < 10**7


@pytest.mark.parametrize("name", PROMISED)
def test_complete_and_monotone(name):
    rows, (settings, replicates) = quantab.load_table(name), PROMISED[name]
    laws = rows.groupby(CATALOGUE[name].keys)
    assert [setting for setting, _ in laws] == list(settings)
    assert rows.replicates.min() >= replicates and (rows.std_error >= 0).all()
    assert (laws[["p", "quantile"]].diff().dropna() >= 0).all(axis=None)
    if name != "block_design":
        assert (laws.p.min() <= 1e-5).all() and (laws.size() >= 217).all()
    if name == "robust_ta":
        assert set(rows.method) == {"exact"} and not rows.std_error.any()
    if name == "robust_tb":
        assert set(rows.method) == {"conditional"} and (rows[rows.n <= 50].replicates == 1e8).all()


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("robust_ta", {"n": [4, 23, 50, 100]}),
        ("robust_tb", {"n": [4, 23, 50, 100]}),
        ("gumbel", {"n": [4, 37, 100]}),
        ("m_location", {"n": [4, 37, 100], "psi": PSI}),
        ("m_two_sample", {"n1": [3, 9], "n2": [9, 15], "psi": PSI}),
    ],
)
def test_todays_kernels_agree_under_another_seed(name, setting):
    fresh, z = generate(name, seed=2, replicates=4e5, **setting), []
    for each in find(name):
        rows = fresh[fresh.statistic == each.name] if each.family else fresh
        rows = rows[rows.p.isin([0.01, 0.25, 0.6, 0.9, 0.975, 0.995])]
        z += list(z_between(rows, quantab.load_table(each.name), each.keys))
    assert_normal_sized(z)


@pytest.mark.parametrize("name", ["robust_ta", "robust_tb"])
def test_park_and_wang_are_met_where_they_are_right(name):
    rows = beside_park_wang(name)
    assert len(rows) == 47 * 12
    missed = set(rows.n[~(rows.excess < z_limit(len(rows)))])
    assert missed == (set(range(4, 11)) if name == "robust_ta" else set())


def test_the_rows_that_they_misprint_have_the_true_values():
    rows = quantab.load_table("robust_ta").set_index(["n", "p"])
    # From simulations that share no code with quantab, with their standard errors.
    for key, value, error in [
        ((4, 0.995), 12.39, 0.01),
        ((8, 0.995), 5.1162, 0.0013),
        ((10, 0.975), 2.676, 0.001),
    ]:
        assert_normal_sized(
            [(rows["quantile"][key] - value) / np.hypot(error, rows.std_error[key])]
        )


def test_the_gumbel_critical_values_are_met():
    table_3 = published("gumbel_t1_quantiles").query("moments == 'exact'")
    under_table_1 = published("gumbel_power").set_index("against").loc["critical value"]
    cases = [("t1", *row) for row in table_3[["n", "p", "quantile"]].to_numpy()]
    for name, n, p, printed in cases + [
        (name, 20, 0.9, value) for name, value in under_table_1.items()
    ]:
        table = quantab.load_table(f"gumbel_{name}")
        ours = table[(table.n == n) & (table.p == p)].iloc[0]
        theirs = ours.std_error * np.sqrt(ours.replicates / 40_000)
        assert abs(ours["quantile"] - printed) < 0.005 + z_limit(25) * theirs


def test_the_block_papers_exact_entries_are_met_but_for_three_misprints():
    entries = beside_block_tables().query("simulated_in_paper == 0")
    missed = list(entries[~entries.met].iloc[:, :5].itertuples(index=False))
    assert len(entries) == 250
    assert missed == [("lower", 1, 4, 4, 13.3), ("lower", 1, 4, 4, 13.45), ("upper", 2, 2, 2, 16.5)]


def test_the_far_tail_of_t2_is_not_cut_short():
    # One long spacing decides it. The tail and its error are from importance sampling in float64.
    rows = quantab.load_table("gumbel_t2").query("n == 402")
    tail = 1 - np.interp(0.492054, rows["quantile"], rows["p"])
    assert abs(tail - 3.03e-5) < 2 * 2e-6

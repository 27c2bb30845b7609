"""Thin tails, and the rows that `levels=` adds."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import require_compiler

import quantab
from quantab.cli import main
from quantab.distributions.tabulated import Tabulated
from quantab.quantiles.levels import TAILS, tails_of
from quantab.quantiles.plain import Histogram
from scripts.measure import far_draws, thin_tails

THREE_SIGMA = [0.00135, 0.99865]
QUIET = {"out": "out", "progress": False}
OWN = {"name": "mine", "null": stats.norm, "fused": False, **QUIET}


def total(x):
    return x.sum(axis=1)


def positives(x):
    return (x > 0).sum(axis=1)


def further(rows):
    return sorted(set(rows["p"][~np.isin(tails_of(rows["p"]), [*TAILS, 0.5])]))


def assert_near(rows, exact, slack=0):
    assert len(rows) == len(exact)
    assert (np.abs(rows["quantile"] - exact) <= 4.5 * rows["std_error"] + slack).all()


@pytest.mark.parametrize("law", ["uniform", "normal", "Cauchy"])
def test_errors_are_honest_with_ten_replicates_beyond(law):
    runs = 1000
    z = thin_tails.scores(thin_tails.LAWS[law], runs)[:, 0]
    margin = 4 * np.sqrt(0.95 * 0.05 / runs)
    assert 0.93 - margin < np.mean(np.abs(z) < 1.96) < 0.965 + margin  # as the docs say


def test_thin_tails_are_hazens_quantiles_on_both_sides():
    values = np.sort(stats.cauchy.rvs(size=2000, random_state=1))
    rows = Histogram(values, values, np.ones(2000, int)).rows(folded=False)
    assert rows["p"].iloc[[0, -1]].tolist() == [0.005, 0.995]
    thin = rows[tails_of(rows["p"]) < 0.05]
    np.testing.assert_allclose(thin["quantile"], np.quantile(values, thin["p"], method="hazen"))


@pytest.mark.parametrize("lost", [{"failed": 20}, {"infinite": (0, 20)}])
def test_rows_stop_short_of_replicates_with_no_finite_value(lost):
    values = np.arange(9980.0)
    assert Histogram(values, values, np.ones(9980, int), **lost).rows(False)["p"][0] == 0.004


@pytest.mark.parametrize("name", far_draws.SAMPLERS)
def test_draws_are_right_for_the_extreme_of_1000_at_a_tail_of_1e_9(name):
    error = np.sqrt(1e-12 / 1e16)  # of one draw's tail, after 1e13 samples of 1,000
    assert abs(far_draws.SAMPLERS[name](1e-12) - 1e-12) < error


def test_a_tail_goes_on_where_float32_ends():
    """A kernel's uniform values stop at 1 - 2^-24, where this statistic is 16.6."""
    require_compiler()
    rows = quantab.generate(
        lambda u: -np.log(1 - u.max(axis=1)),
        name="largest",
        null=lambda rng, shape: rng.random(shape),
        n=10,
        replicates=5e7,
        fused=True,
        **QUIET,
    ).query("p >= 0.99999")
    assert rows["quantile"].max() > 17.5
    assert_near(rows, -np.log(-np.expm1(np.log(rows["p"]) / 10)))


@pytest.mark.parametrize("method", ["plain", "conditional", "exact"])
def test_each_method_adds_levels(method):
    rows = quantab.generate("robust_ta", n=9, method=method, levels=0.99865, **QUIET)
    assert further(rows) == THREE_SIGMA
    exact = quantab.null_distribution("robust_ta", n=9).ppf(THREE_SIGMA)
    assert_near(rows[rows["p"].isin(THREE_SIGMA)], exact, slack=1e-9)


def test_p_values_reach_1e_9():
    """From the counts that 1e10 normal values would have in fine bins."""
    edges = np.linspace(0, 6.5, 6501)
    counts = -np.diff(np.round(2e10 * stats.norm.sf(edges))).astype(int)
    cells = Histogram(edges[:-1][counts > 0], edges[1:][counts > 0], counts[counts > 0])
    rows = cells.rows(folded=True).assign(method="plain", replicates=10**10)
    assert rows["p"].iloc[[0, -1]].tolist() == [1e-9, 0.999999999]
    law = Tabulated(rows, "table", symmetric=True)
    tails = np.array([1.1e-9, 5e-8])
    assert (np.abs(law.sf(stats.norm.isf(tails)) - tails) < np.sqrt(tails / 2e10)).all()


def test_show_and_export_know_of_further_levels(capsys):
    rows = quantab.generate("student_t", n=6, replicates=1e5, levels=THREE_SIGMA, **QUIET)
    quantile = rows.set_index("p")["quantile"]
    main(["show", "student_t", "--tables", "out", "--p", "0.99865"])
    assert f"{quantile[0.99865]:.3f}" in capsys.readouterr().out
    main(["export", "student_t", "--tables", "out", "--format", "python", "--n", "6"])
    exec(capsys.readouterr().out, names := {})
    assert names["ppf"](0.975, n=6) == pytest.approx(quantile[0.975], abs=1e-3)


def test_std_error_applies_to_the_levels_asked_for():
    rows = quantab.generate(total, n=4, levels=THREE_SIGMA, std_error=0.02, **OWN)
    asked = rows[rows["p"].isin(THREE_SIGMA)]
    assert 0.01 < asked["std_error"].max() <= 0.02
    assert_near(asked, 2 * stats.norm.ppf(THREE_SIGMA))


def test_a_longer_run_keeps_the_rows_and_adds_its_own():
    quantab.generate("student_t", n=5, replicates=1e4, levels=THREE_SIGMA, **QUIET)
    main(["generate", "student_t", "--n", "5", "--levels", "0.333", "--out", "out"])
    quantab.generate("student_t", n=[5, 6], replicates=2e6, **QUIET)
    rows = quantab.load_table("student_t", "out")
    assert further(rows) == [0.00135, 0.333, 0.667, 0.99865]
    asked = rows[rows["p"].isin(THREE_SIGMA)]
    assert_near(asked, stats.t.ppf(THREE_SIGMA * 2, [4, 4, 5, 5]))


def test_a_law_with_atoms_keeps_its_levels_and_not_those_of_its_atoms():
    quantab.generate(positives, n=12, replicates=20_011, levels=0.00135, **OWN)
    rows = quantab.generate(positives, n=12, replicates=100_003, **OWN).query("mass == 0")
    assert further(rows) == THREE_SIGMA
    assert rows[rows["p"].isin(THREE_SIGMA)]["quantile"].tolist() == [1, 11]


def test_a_finished_grid_gains_levels_and_keeps_them():
    require_compiler()
    job = OWN | {"n": range(2, 12), "replicates": 1e4, "fused": True}
    quantab.generate(total, **job)
    rows = quantab.generate(total, levels=THREE_SIGMA, **job)
    assert rows["p"].isin(THREE_SIGMA).sum() == 20
    pd.testing.assert_frame_equal(quantab.generate(total, **job), rows)


def test_a_surface_leaves_out_thin_tails():
    quantab.generate(total, n=range(5, 13), replicates=1e4, levels=0.333, **OWN)
    assert quantab.load_table("mine", "out")["p"].min() == 0.001
    surface = quantab.response_surface("mine", tables="out")
    assert surface["p"].min() == 0.01 and not further(surface)


def test_levels_stays_an_index_of_a_function_that_names_it():
    def scaled(x, levels=1):
        return levels * x.sum(axis=1)

    rows = quantab.generate(scaled, n=4, levels=[1, 3], replicates=1e4, **OWN).query("p == 0.9")
    assert rows["levels"].tolist() == [1, 3]
    assert_near(rows, 2 * stats.norm.ppf(0.9) * np.array([1, 3]))
    assert len(quantab.generate(scaled, n=5, replicates=1e4, **OWN))


def test_a_level_out_of_reach_is_reported():
    with pytest.warns(quantab.QuantabWarning, match="lacks rows for p = 0.00135: too few"):
        quantab.generate("student_t", n=5, replicates=2000, levels=0.00135, **QUIET)
    with pytest.raises(quantab.QuantabError, match="stops at tails of 1e-6"):
        quantab.generate("robust_tb", n=5, levels=5e-8, **QUIET)


@pytest.mark.parametrize("levels", [0.0, 95, [0.5, 1.5], 1e-10, np.nan, "0.1"])
def test_bad_levels_are_refused(levels):
    with pytest.raises(quantab.QuantabError, match="levels must be numbers"):
        quantab.generate("student_t", n=5, levels=levels, **QUIET)

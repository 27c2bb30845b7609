"""Functions that have their own p-values, the side that rejects, and values that are not finite."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support import CPU, assert_normal_sized

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.quantiles.plain import Histogram
from quantab.studies.critical_regions import Region
from quantab.studies.sides import is_symmetric

NORMAL = stats.norm()


class Result(NamedTuple):
    statistic: Any
    pvalue: Any


def z_test(x, alternative="two-sided"):
    z = x.sum(axis=1) / x.shape[1] ** 0.5
    less, greater = special.ndtr(z), special.ndtr(-z)
    both = 2 * np.minimum(less, greater)
    return Result(z, {"less": less, "greater": greater, "two-sided": both}[alternative])


def t_test(x):
    return stats.ttest_1samp(x, 0, axis=1)


def assert_power(rows, truth, error=0.0):
    assert_normal_sized((rows.power - truth) / np.hypot(rows.std_error, error))


def assert_as_in_a_loop(rows, pvalues):
    rate = np.mean(pvalues <= 0.05)
    assert_power(rows, rate, np.sqrt(rate * (1 - rate) / len(pvalues)))


def notes(rows):
    return rows[["alternative", "critical"]].to_numpy().tolist()


def t_power(n, shift):
    return stats.ncf.sf(stats.f.isf(0.05, 1, n - 1), 1, n - 1, n * shift**2)


def test_scipys_wilcoxon_test_is_given_the_alternative():
    tests = {"SciPy": stats.wilcoxon, "built in": "wilcoxon"}
    rows = quantab.power(tests, null=NORMAL, n=15, shift=0.7, alternative="greater")
    assert_power(rows, 0.804)
    assert rows.power[0] == rows.power[1] and notes(rows) == [["greater", "own"]] * 2


def test_tests_with_no_alternative_reject_by_their_pvalues():
    rows = quantab.power([stats.f_oneway, stats.kruskal], null=NORMAL, n=10, n2=10, n3=10, shift=1)
    assert_power(rows[:1], stats.ncf.sf(stats.f.isf(0.05, 2, 27), 2, 27, 20 / 3))
    samples = np.random.default_rng(1).normal([[[0]], [[0]], [[1]]], size=(3, 10_000, 10))
    assert_as_in_a_loop(rows[1:], stats.kruskal(*samples, axis=1).pvalue)
    assert notes(rows) == [["own", "own"]] * 2


def test_shapiros_test_rejects_small_values_with_its_own_or_a_fixed_critical_value():
    job = {"n": 10, "against": stats.expon(), "replicates": 1000, "vectorized": False}
    tests = {"own": stats.shapiro, "fixed": stats.shapiro}
    rows = quantab.power(tests, critical={"fixed": 0.842}, **job)  # Shapiro and Wilk's 5% point
    samples = np.random.default_rng(1).exponential(size=(1000, 10))
    assert_as_in_a_loop(rows, np.array([stats.shapiro(each).pvalue for each in samples]))
    assert notes(rows) == [["own", "own"], ["less", "fixed"]]


def test_a_test_has_its_true_size_unless_it_is_size_adjusted():
    tests = {"true": stats.ttest_1samp, "adjusted": stats.ttest_1samp}
    job = {"popmean": 1, "null": stats.expon(), "n": 10, "shift": 0}
    rows = quantab.power(tests, critical={"adjusted": "simulated"}, **job)
    assert_power(rows, [0.100, 0.05])
    assert notes(rows) == [["two-sided", "own"], ["two-sided", "simulated"]]


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_a_built_in_test_can_be_size_adjusted(alternative):
    job = {"null": stats.expon(-1), "n": 10, "shift": 0, "alternative": alternative}
    assert_power(quantab.power(["student_t", "m_huber"], critical="simulated", **job), 0.05)


@pytest.mark.parametrize("backend", ["numpy", CPU])
def test_each_key_of_a_dict_is_a_test_or_a_statistic_with_its_own_side(backend, caplog):
    def z(x, alternative="two-sided"):
        return {"up": z_test(x, alternative), "both": z_test(x, alternative), "sum": x.sum(axis=1)}

    job = {"null": NORMAL, "n": 4, "shift": 1, "alpha": [0.01, 0.1], "backend": backend}
    rows = quantab.power(z, alternative={"z_up": "greater"}, **job)
    critical = NORMAL.isf(rows.alpha / np.where(rows.test == "z_up", 1, 2))
    assert_power(rows, NORMAL.sf(critical - 2) + (rows.test != "z_up") * NORMAL.sf(critical + 2))
    assert notes(rows[::2]) == [
        ["greater", "own"],
        ["two-sided", "own"],
        ["two-sided", "simulated"],
    ]
    assert "uncompiled" not in caplog.text


def test_a_result_needs_no_statistic_and_a_pvalue_on_the_level_rejects():
    class Verdict(NamedTuple):
        pvalue: Any

    rows = quantab.power(lambda x: Verdict(np.ceil(20 * special.ndtr(x[:, 0])) / 20), n=1, shift=0)
    assert_power(rows, 0.05)


def test_a_side_that_a_test_cannot_be_given_is_refused():
    with pytest.raises(QuantabError, match="an argument called alternative"):
        quantab.power(t_test, n=10, shift=1, alternative="greater")
    with pytest.raises(QuantabError, match="return the test's whole result"):
        quantab.power(
            lambda x, alternative="less": z_test(x, alternative).pvalue, n=5, alternative="greater"
        )
    job = {"n": 10, "n2": 10, "shift": 1, "replicates": 100}
    unasked, asked = (
        quantab.power(stats.f_oneway, alternative=e, **job) for e in (None, "greater")
    )
    pd.testing.assert_frame_equal(unasked, asked)


@pytest.mark.parametrize(
    ("statistic", "side"),
    [(lambda x: t_test(x).pvalue, "less"), (lambda x: t_test(x).statistic ** 2, "greater")],
    ids=["p", "F"],
)
def test_a_lopsided_statistic_is_asked_for_its_side(statistic, side):
    job = {"null": NORMAL, "n": 20, "shift": 0.5}
    for critical in (None, 0.05):
        with pytest.raises(QuantabError, match="not symmetric about 0, so give alternative"):
            quantab.power(statistic, critical=critical, **job)
    rows = quantab.power(statistic, alternative=side, **job)
    assert_power(rows, t_power(20, 0.5))
    assert notes(rows) == [[side, "simulated"]]


def test_symmetry_is_judged_under_the_null_law_alone():
    job = {"tests": lambda x: t_test(x).statistic, "n": 20, "critical": stats.t.isf(0.025, 19)}
    assert_power(quantab.power(shift=0.5, **job), t_power(20, 0.5))
    with pytest.raises(QuantabError, match="null law is not given"):
        quantab.power(against=NORMAL, **job)


def test_verdicts_are_not_taken_for_a_statistic():
    job = {"null": NORMAL, "n": 20, "shift": 0.5, "alternative": "greater", "replicates": 1000}
    with pytest.raises(QuantabError, match="give critical=1"):
        quantab.power(lambda x: t_test(x).pvalue <= 0.05, **job)
    rows = quantab.power(lambda x: t_test(x).pvalue <= 0.05, critical=1, **job)
    assert_power(rows, t_power(20, 0.5))


def test_random_laws_are_symmetric_just_when_they_are_centred():
    rng = np.random.default_rng(1)
    for _ in range(50):
        scale, n = 10 ** rng.uniform(-20, 20), rng.integers(2, 30)
        heavy = rng.standard_t(rng.uniform(0.5, 5), 10_000)
        atoms = rng.binomial(n, 0.5, 10_000) / n - 0.5  # opposite ones differ by rounding
        infinite = np.where(abs(heavy) > 1, heavy * np.inf, heavy)
        for values in (heavy, atoms, infinite):
            assert is_symmetric(scale * values)
            assert not is_symmetric(scale * (values + 0.3 * np.quantile(abs(values), 0.4) + 0.05))
    assert not is_symmetric(rng.exponential(size=10_000) - np.log(2))  # its median is 0
    assert not is_symmetric(1.0 * (np.arange(10_000) < 5))


def test_scipys_two_sample_tests_keep_their_meaning_and_the_rows_say_so():
    tests = {
        "SciPy": stats.ttest_ind,
        "built in": "student_t",
        "bound": partial(stats.ttest_ind, alternative="less"),
        "plain": lambda x, y: x.mean(axis=1) - y.mean(axis=1),
        "spread": lambda x, y: x.var(axis=1) / y.var(axis=1),
    }
    rows = quantab.power(tests, null=NORMAL, n=10, n2=10, shift=[-1, 1], alternative="greater")
    found = rows.pivot(index="shift", columns="test", values="power")
    assert found.loc[1, "SciPy"] < 0.001 and found.loc[-1, "built in"] < 0.001
    assert_power(rows.iloc[[0, 3, 5]], stats.nct.sf(stats.t.isf(0.05, 18), 18, 5**0.5))
    assert rows.alternative[::2].tolist() == [
        "greater (first > second)",
        "greater (second > first)",
        "less (first < second)",
        "greater (first > second)",
        "greater",
    ]


@pytest.mark.parametrize(("backend", "edge"), [("numpy", 2), (CPU, 3)])  # a kernel may lose few
def test_infinities_count_in_their_tails(backend, edge):
    def runs_off(x):
        return x[:, 0] / (abs(x[:, 0]) < edge)

    rows = quantab.power(runs_off, null=NORMAL, n=1, shift=[0, 2], backend=backend)
    assert_power(rows, NORMAL.sf(1.96 - rows["shift"]) + NORMAL.sf(1.96 + rows["shift"]))


def test_an_infinite_atom_over_the_level_never_rejects():
    null = Histogram(np.arange(9000.0), np.arange(9000.0), np.ones(9000, int), infinite=(0, 1000))
    assert set(Region.simulated(null, 0.05, "greater").above) == {np.inf}


@pytest.mark.parametrize("critical", [NORMAL.isf(0.05), "simulated"])
def test_the_error_covers_replicates_with_no_value(critical):
    def loses_its_tail(x):
        return np.where(x[:, 0] > 2.4, np.nan, x[:, 0])

    # Fixed, the size loses 0.008. Simulated, the critical value falls, and no data are lost.
    data, truth = (stats.uniform(1.4, 0.5), 0.51) if critical == "simulated" else (NORMAL, 0.05)
    job = {"n": 1, "alternative": "greater", "critical": critical, "replicates": 1e5}
    with pytest.warns(QuantabWarning, match="gave no value"):
        (row,) = quantab.power(loses_its_tail, null=NORMAL, against=data, **job).itertuples()
    assert 0.5 * row.std_error < abs(row.power - truth) < 2 * row.std_error


def test_joined_studies_are_told_apart_in_a_table_and_a_plot():
    job = {"null": NORMAL, "n": 5, "shift": [0, 1], "replicates": 100}
    own, adjusted = (quantab.power(z_test, critical=e, **job) for e in (None, "simulated"))
    assert quantab.power_latex(own).splitlines()[2] == r"shift & z\_test \\"
    both = pd.concat([own, adjusted])
    assert quantab.power_latex(both).splitlines()[2] == r"shift & critical & z\_test \\"
    legend = quantab.plot_power(both).get_legend()
    assert [each.get_text() for each in legend.get_texts()] == [
        "z_test, critical = own",
        "z_test, critical = simulated",
    ]


def test_the_command_says_how_each_test_rejects(cli, tmp_path):
    (file := tmp_path / "mine.py").write_text("from scipy.stats import ttest_ind\n")
    done = cli(
        f"power {file}:ttest_ind student_t --n 5 --n2 5 --shift 1 --replicates 100 --null norm "
        "--alternative greater --critical student_t=simulated"
    )
    assert "ttest_ind: alternative: greater (first > second); critical value: own" in done.err
    assert "student_t: alternative: greater (second > first); critical value: simulated" in done.err


def test_a_built_in_test_does_not_pass_for_a_test_of_popmean():
    with pytest.raises(quantab.QuantabError, match="take no popmean"):
        quantab.power(["student_t", stats.ttest_1samp], popmean=1, null=stats.norm(1), n=9, shift=0)

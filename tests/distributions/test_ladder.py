"""Laws between the shipped sizes, and past them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, generate, z_limit

import quantab
from quantab.distributions import lookup
from quantab.distributions.surfaces.ladder import MODELS, RUNGS, interpolated_rows, ladder
from scripts.measure.ladder import compared

M_LAWS = [("m_location", {"psi": psi}) for psi in ("huber", "hampel", "tukey")]
LAWS = [
    ("robust_tb", {"pairs": "distinct"}),
    *M_LAWS,
    *((name, {"moments": "exact"}) for name in MODELS if name.startswith("gumbel")),
]


@pytest.fixture(autouse=True)
def nothing_is_simulated(monkeypatch):
    monkeypatch.setattr(lookup, "_simulated", None)


def test_direct_runs_that_were_left_out_are_met():
    rows = compared()
    assert set(rows.statistic) == set(MODELS) and set(rows.n % 4) == {0, 1, 2, 3}
    assert not set(rows.n) & set(quantab.load_table("robust_tb").n)
    assert_normal_sized(rows.z)


def test_students_law_is_recovered_and_the_error_covers_the_models():
    sizes, p = [*range(30, 101), *RUNGS], np.array([0.6, 0.975, 0.99999])
    rows = pd.concat(
        pd.DataFrame({"n": n, "p": p, "quantile": stats.t.ppf(p, n - 1), "std_error": 1e-14})
        for n in sizes
    )
    for n in (117, 775):
        fit = ladder("robust_tb", rows).rows(n)
        missed = abs(fit["quantile"] - stats.t.ppf(p, n - 1))
        assert (missed < 2 * fit.std_error).all() and (fit.std_error < 1e-5).all()


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.sampled_from(LAWS), st.integers(101, 1000))
def test_every_size_has_a_law(which, n):
    name, words = which
    law, p = quantab.null_distribution(name, n=n, **words), np.geomspace(1e-5, 0.5, 30)
    found = law.pvalue(law.isf(p), "greater", details=True)
    assert "interpolated" in law.source and found.pvalue == pytest.approx(p, rel=1e-6)
    # The fit's error is under that of 1e7 replicates, and one more term adds noise of that size.
    most = np.hypot(1, z_limit(len(p))) * np.sqrt(p / 1e7)
    assert (found.std_error[:-1] > 0).all() and (found.std_error < most).all()


@pytest.mark.parametrize(("name", "words"), LAWS)
def test_the_error_is_small(name, words):
    direct = quantab.load_table(name).merge(pd.DataFrame([words | {"p": 0.975}])).query("n >= 100")
    of_1e7 = np.log(direct.std_error * np.sqrt(direct.replicates / 1e7))
    for n in range(101, 1001, 29):
        rows = interpolated_rows(name, {"n": n, **words})
        most = np.exp(np.interp(np.log(n), np.log(direct.n), of_1e7))
        assert rows.std_error[rows.p == 0.975].item() < (1e-4 if name == "robust_tb" else most)


def test_a_p_values_error_is_the_quantiles_times_the_density():
    row = interpolated_rows("robust_tb", {"n": 500, "pairs": "distinct"}).set_index("p").loc[0.975]
    law = quantab.null_distribution("robust_tb", n=500)
    error = law.pvalue(row["quantile"], "greater", details=True).std_error
    assert error == pytest.approx(row.std_error * stats.norm.pdf(1.96), rel=0.05)


def test_the_tests_use_it_unless_your_tables_have_the_size():
    x = np.random.default_rng(1).normal(size=150)
    for result in (quantab.robust_ttest(x, statistic="tb"), quantab.gumbel_test(x, kind="min")):
        assert "interpolated" in result.pvalue_source
    generate("m_location", n=150, replicates=1e4, out="out")
    assert "10,000 plain" in quantab.null_distribution("m_location", n=150, tables="out").source
    assert "interpolated" in quantab.null_distribution("m_location", n=151, tables="out").source


@pytest.mark.parametrize("n", [999, 1000])
@pytest.mark.parametrize(("name", "words"), [("robust_ta", {}), ("robust_tb", {}), *M_LAWS])
def test_there_is_no_jump_on_the_way_to_the_normal_limit(name, words, n):
    before, after, far = (
        quantab.null_distribution(name, n=size, **words) for size in (n, n + 2, 10**9)
    )
    t = np.array([-2, 0.3, 1, 2, 3, 4])
    known = before.pvalue(t, "greater", details=True)
    # A step of two sizes itself moves these by under 0.1%.
    assert (abs(after.sf(t) - known.pvalue) < 1e-3 * known.pvalue + 4 * known.std_error).all()
    assert after.isf(after.sf(t)) == pytest.approx(t) == after.ppf(after.cdf(t))
    assert far.sf(t) == pytest.approx(stats.norm.sf(t), rel=1e-5)


@pytest.mark.parametrize("n", [4, 1000, 1001])
def test_students_t_has_students_law(n):
    law, p = quantab.null_distribution("student_t", n=n), [0, 0.01, 0.5, 0.9, 1]
    assert law.ppf(p) == pytest.approx(stats.t.ppf(p, n - 1))
    assert law.sf(3) == pytest.approx(stats.t.sf(3, n - 1))


def test_show_gives_what_the_tests_use_and_says_so(cli):
    shown = cli("show gumbel_ks --n 100,150,200 --p 0.95 --format csv")
    values = [float(line.split(",")[-1]) for line in shown.out.splitlines()[1:]]
    laws = [quantab.null_distribution("gumbel_ks", n=n) for n in (100, 150, 200)]
    assert values == pytest.approx([law.ppf(0.95) for law in laws]) and "interpolated" in shown.err
    assert "interpolated" not in cli("show gumbel_ks --n 100").err


def test_the_rungs_are_plotted_only_if_asked_for(cli, monkeypatch):
    largest, draw = [], quantab.plot_critical

    def spy(rows, **options):
        largest.append(rows.n.max())
        return draw(rows, **options)

    monkeypatch.setattr(quantab, "plot_critical", spy)
    cli("plot critical gumbel_ks --p 0.9")
    cli("plot critical gumbel_ks --p 0.9 --n 50,500")
    assert largest == [100, 500]

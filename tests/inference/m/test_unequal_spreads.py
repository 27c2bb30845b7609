"""The M-tests when spreads differ: by default, and with equal_var given."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_rate, warns

import quantab
from quantab import QuantabError, QuantabWarning

PSI = ["huber", "hampel", "tukey"]
EVEN, DOUBLING = np.linspace(0, 1, 20), 2.0 ** np.arange(12)


def test_with_nothing_clipped_it_is_welchs_test():
    x, y = np.linspace(-3, 3, 10), np.linspace(1.5, 2.5, 14)
    ours = quantab.m_test_two_sample(x, y)
    welch = stats.ttest_ind(y, x, equal_var=False)
    assert tuple(ours) == pytest.approx(tuple(welch))
    assert ours.confidence_interval(0.9) == pytest.approx(tuple(welch.confidence_interval(0.9)))
    assert f"{welch.df:.1f} degrees" in ours.pvalue_source
    error = 2 / welch.statistic
    assert ours.asymptotic_power(1.96 * error) == pytest.approx(0.5, abs=1e-3)


def test_with_nothing_clipped_a_slope_has_the_hc3_error():
    y = 3 * EVEN + (1 + EVEN) * np.resize([1, -1, -1, 1], 20)
    ours = quantab.m_test_slope(EVEN, y, slope=1, equal_var=False, method="asymptotic")
    fit = sm.OLS(y, sm.add_constant(EVEN)).fit(cov_type="HC3")
    assert ours.statistic == pytest.approx((fit.params[1] - 1) / fit.bse[1])
    assert ours.confidence_interval() == pytest.approx(tuple(fit.conf_int()[1]))


def test_a_slope_has_bell_and_mccaffreys_degrees_of_freedom():
    x = EVEN**3
    design = sm.add_constant(x)
    residual_maker = np.eye(20) - design @ np.linalg.pinv(design)
    form = np.diag(np.linalg.pinv(design)[1] / np.diag(residual_maker)) @ residual_maker
    eigenvalues = np.linalg.eigvalsh(form.T @ form)
    freedom = eigenvalues.sum() ** 2 / (eigenvalues**2).sum()
    ours = quantab.m_test_slope(x, x + np.resize([1, -1, -1, 1], 20), equal_var=False)
    assert ours.pvalue == pytest.approx(2 * stats.t.sf(ours.statistic, freedom))


@pytest.mark.parametrize("psi", PSI)
@pytest.mark.parametrize(
    ("sizes", "ratio"), [((8, 8), 1), ((8, 40), 1), ((10, 10), 10), ((5, 15), 3)]
)
def test_two_samples_hold_their_size(psi, sizes, ratio):
    rng = np.random.default_rng(1)
    x, y = (rng.normal(size=(n, 10_000)) for n in sizes)
    result = quantab.m_test_two_sample(ratio * x, y + 3, shift=3, psi=psi)
    assert 0.035 < np.mean(result.pvalue <= 0.05) < (0.065 if ratio == 1 else 0.075)
    low, high = result.confidence_interval()
    np.testing.assert_array_equal((low < 3) & (high > 3), result.pvalue > 0.05)


@pytest.mark.parametrize("psi", PSI)
def test_a_slope_holds_its_size(psi):
    y = 2 * EVEN + (1 + 9 * EVEN) * np.random.default_rng(1).normal(size=(5000, 20))
    result = quantab.m_test_slope(EVEN, y, slope=2, psi=psi, equal_var=False, axis=1)
    assert 0.035 < np.mean(result.pvalue <= 0.05) < 0.065


@pytest.mark.filterwarnings("ignore:.*(plainly skewed|cannot be tested)")
@pytest.mark.parametrize("law", [stats.expon(), stats.binom(4, 0.5)], ids=["skewed", "ratings"])
def test_two_samples_from_any_one_law_hold_their_size(law):
    x, y = law.rvs((2, 40, 4000), random_state=np.random.default_rng(1))
    pvalues = quantab.m_test_two_sample(x, y, undefined="nan").pvalue
    assert np.isnan(pvalues).mean() < 0.01
    assert_rate(pvalues <= 0.05, 0.05)


@pytest.mark.parametrize("psi", PSI)
def test_by_default_a_slope_holds_its_size_where_the_spread_grows_as_x(psi):
    """However steep the line: the gaps in y are no sign of rounding."""
    rng = np.random.default_rng(1)
    slopes = rng.choice([0, 1e4], 4000)
    y = DOUBLING[:, None] * (slopes + rng.normal(size=(12, 4000)))
    result = quantab.m_test_slope(DOUBLING, y, slope=slopes, psi=psi)
    assert np.mean(result.pvalue <= 0.05) < 0.075


def test_by_default_a_slope_with_one_spread_mostly_gets_the_papers_test():
    y = np.random.default_rng(2).normal(size=(20, 4000))
    result = quantab.m_test_slope(EVEN, y)
    assert 0.035 < np.mean(result.pvalue <= 0.05) < 0.065 and result.equal_var.mean() > 0.75
    papers, sandwich = (quantab.m_test_slope(EVEN, y[:, :200], equal_var=v) for v in (True, False))
    expected = np.where(result.equal_var[:200], papers.pvalue, sandwich.pvalue)
    np.testing.assert_allclose(result.pvalue[:200], expected, rtol=1e-6)


@given(st.integers(0, 19), st.floats(1e3, 1e9), st.sampled_from(PSI))
def test_an_outlier_hardly_moves_the_answer(place, size, psi):
    y = 100 * EVEN + (1 + EVEN) * np.random.default_rng(2).normal(size=20)
    y[place] += size
    assert quantab.m_test_slope(EVEN, y, psi=psi, equal_var=False).estimate == pytest.approx(
        100, abs=4
    )
    assert abs(quantab.m_test_two_sample(EVEN, y, psi=psi, equal_var=False).estimate - 50) < 10


def test_a_refusal_says_what_would_settle_it():
    y = np.random.default_rng(3).normal(size=12)
    with pytest.raises(QuantabError, match=r"too few values in x.*equal_var=True"):
        quantab.m_test_two_sample(y[:3], y)
    with pytest.raises(QuantabError, match=r"tied.*equal_var=True"):
        quantab.m_test_two_sample(y, np.ones(9))
    with pytest.raises(QuantabError, match=r"tied.*equal_var=True"):
        quantab.m_test_two_sample([1, 1, 1, 2], [2, 2, 2, 5])
    with pytest.raises(QuantabError, match="MAD of the residuals"):
        quantab.m_test_slope(EVEN, 3 * EVEN, equal_var=False)
    with pytest.raises(QuantabError, match="True or False"):
        quantab.m_test_two_sample(y, y, equal_var="false")
    with pytest.raises(quantab.QuantabError, match="must be True or False"):
        quantab.m_test_two_sample(y, y, equal_var=np.array([True, False]))


@pytest.mark.parametrize("sizes", [(50, 50), (20, 60), (60, 20), (12, 12)])
def test_the_papers_test_warns_of_plainly_unequal_spreads(sizes):
    x, y = (np.random.default_rng(n + i).normal(size=n) for i, n in enumerate(sizes))
    with pytest.warns(QuantabWarning, match="assumes that they are equal"):
        quantab.m_test_two_sample(10 * x, y, equal_var=True, method="asymptotic")


def test_the_papers_test_warns_of_a_spread_that_grows_with_x():
    y = DOUBLING * np.random.default_rng(4).normal(size=12)
    assert warns("spreads", quantab.m_test_slope, DOUBLING, y, equal_var=True, method="asymptotic")


@pytest.mark.parametrize("sizes", [(2, 6), (5, 15), (20, 60)])
@pytest.mark.parametrize("digits", [0, 9])
def test_equal_spreads_seldom_get_one(sizes, digits):
    rng = np.random.default_rng(5)
    samples = ([rng.normal(0.3, 2, n).round(digits) for n in sizes] for _ in range(200))
    options = {"equal_var": True, "method": "asymptotic", "undefined": "nan"}
    alarms = [warns("spreads", quantab.m_test_two_sample, *each, **options) for each in samples]
    assert_rate(alarms, 0.01)


def test_a_large_batch_names_only_its_unequal_sample():
    x, y = np.random.default_rng(6).normal(size=(2, 30, 3000))
    x[:, 17] *= 10
    with pytest.warns(QuantabWarning, match=r"in sample \[17\], the spreads"):
        quantab.m_test_two_sample(x, y, equal_var=True, method="asymptotic")


def test_the_report_says_whether_spreads_must_be_equal(cli, tmp_path):
    a, b = np.linspace(-3, 3, 10), np.linspace(1.5, 2.5, 10)
    np.savetxt(path := tmp_path / "two.csv", np.c_[a, b], delimiter=",", header="a,b", comments="")
    line = "test m --column a --second b"
    done = cli(f"{line} --equal-var --method asymptotic", path)
    assert "equal spreads in the two samples" in done.out and "plainly differ" in done.err
    found = json.loads(cli(f"{line} --json", path).out)
    assert found == json.loads(cli(f"{line} --unequal-var --json", path).out)
    assert "assumes" not in found and not found["equal_var"]
    assert found["pvalue"] == pytest.approx(stats.ttest_ind(a, b, equal_var=False).pvalue)
    for option in ("--equal-var", "--unequal-var"):
        assert f"{option} goes with --second" in cli(f"test m --column a {option}", path).err
    assert "not allowed with" in cli(f"{line} --equal-var --unequal-var", path).err


def test_the_report_says_which_test_a_slope_got(cli, tmp_path):
    y = np.resize([1, -1, -1, 1], 12) * DOUBLING
    np.savetxt(
        path := tmp_path / "a.csv", np.c_[DOUBLING, y], delimiter=",", header="x,y", comments=""
    )
    line = "test m --column y --x x --method asymptotic"
    assert cli(line, path).out.startswith("M-test for unequal spreads")
    assert cli(f"{line} --equal-var", path).out.startswith("Score M-test")

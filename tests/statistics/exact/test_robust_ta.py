"""The exact law of T_A, against other quadratures, itself with more nodes, and raw samples."""

from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr
from support import assert_rate, generate

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.statistics.exact.robust_ta import UpperTail, upper_tail

C, f, F = stats.norm.ppf(0.75), stats.norm.pdf, ndtr


def law(n, **options):
    return quantab.null_distribution("robust_ta", n=n, **options)


def nodes(count, top):
    """Gauss-Legendre's from 0 to each top, along a new last axis."""
    x, weights = np.polynomial.legendre.leggauss(count)
    half = np.asarray(top)[..., None] / 2
    return half * (x + 1), half * weights


def direct_tail(n, q):
    """The chance that the median is some u > 0 and the MAD under d. It uses no joint density."""
    m, (u, du) = n // 2, nodes(90, 5.0)
    d = u * np.sqrt(2 * n / np.pi) * C / q
    if n % 2:  # at least m of the other values are within d of u
        below = [stats.binom.pmf(j, m, 1 - F(u - d) / F(u)) for j in range(m + 1)]
        enough = [stats.binom.sf(m - j - 1, m, 1 - F(-u - d) / F(-u)) for j in range(m + 1)]
        median = n * comb(2 * m, m) * (F(u) * F(-u)) ** m * f(u)
        return du @ (median * np.sum(np.multiply(below, enough), axis=0))
    e, de = nodes(40, d)  # the m-th distance; the next must be under 2d - e
    u, d = u[:, None], d[:, None]

    def next_is_near(a, b):
        return F(u - e) ** a * F(-u - e) ** b - F(u - 2 * d + e) ** a * F(-u - 2 * d + e) ** b

    if n == 4:
        return 48 * du @ np.sum(de * f(u - e) * f(u + e) * next_is_near(1, 1), axis=1)
    (h, dh), centre, edge, total = nodes(24, e), u[..., None], e[..., None], 0
    middle = dh * f(centre - h) * f(centre + h)
    below, above = F(centre - h) - F(centre - edge), F(centre + edge) - F(centre + h)
    for j in range(m - 2):
        k = m - 3 - j
        inner = np.sum(middle * below**j * above**k, axis=2)
        for side, a, b in [(-1, m - 2 - j, m - 1 - k), (1, m - 1 - j, m - 2 - k)]:
            ways = factorial(n) / np.prod([factorial(each) for each in (j, k, a, b)])
            total += ways * inner * f(u + side * e) * next_is_near(a, b)
    return 2 * du @ np.sum(de * total, axis=1)


@pytest.mark.parametrize(
    ("n", "quantiles"),
    [
        (4, [2.10423182, 5.12703512, 12.39010739]),
        (5, [2.07086139, 5.08536248, 12.37911378]),
        (8, [1.55650848, 2.94682982, 5.11477799]),
        (10, [1.48299251, 2.67713744, 4.36980818]),
        (25, [1.37179997, 2.22817869, 3.17227611]),
        (50, [1.31163816, 2.06313115, 2.81246736]),
        (100, [1.29604649, 2.00930285, 2.68744497]),
    ],
)
def test_quantiles_from_a_separate_program(n, quantiles):
    levels = [0.9, 0.975, 0.995]
    shipped = quantab.load_table("robust_ta").set_index(["n", "p"])["quantile"][n][levels]
    assert law(n).ppf(levels) == pytest.approx(quantiles, abs=1e-8)
    assert list(shipped) == pytest.approx(quantiles, abs=1e-8)


@pytest.mark.parametrize(("n", "t", "tail"), [(20, 30, 1.3213639e-10), (51, 12, 3.6710910e-11)])
def test_far_tails_from_a_separate_program(n, t, tail):
    assert law(n).sf(t) / tail == pytest.approx(1, abs=5e-8)


@pytest.mark.parametrize("n", [4, 5, 6, 7, 8, 11, 12])
def test_a_direct_quadrature_of_the_tail_agrees(n):
    for q in (1.5, 4, 50):
        assert law(n).sf(q) / direct_tail(n, q) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("n", [4, 5, 6, 20, 51, 200, 999, 1000])
def test_doubling_the_nodes_changes_nothing(n):
    log_tails = np.log(np.geomspace(0.49, 1e-30, 300))
    assert UpperTail(n, 2)(upper_tail(n).inverse(log_tails)) == pytest.approx(log_tails, abs=1e-8)
    assert upper_tail(n).total == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("n", [4, 9, 30, 301, 1000])
def test_raw_samples_exceed_a_quantile_as_often_as_they_should(n):
    x = np.random.default_rng(n).standard_normal((3_000_000 // (n + 20), n))
    t = np.sqrt(2 * n / np.pi) * C * np.median(x, axis=1) / stats.median_abs_deviation(x, axis=1)
    for p in (0.3, 0.025):
        assert_rate(np.abs(t) > law(n).isf(p), 2 * p)


@given(st.sampled_from([4, 5, 20, 999]), st.floats(-31, -0.31))
def test_quantiles_and_tails_are_inverse_and_symmetric(n, exponent):
    exact, p = law(n), 10**exponent
    t = exact.isf(p)
    assert exact.ppf(p) == -t and exact.cdf(-t) == exact.sf(t)
    assert exact.sf(t) / p == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("n", [4, 51, 1000])
def test_the_centre_and_the_ends(n):
    exact = law(n)
    assert exact.source == "exact law" and exact.pvalue(0, "two-sided") == 1
    assert list(exact.ppf([0, 0.5, 1])) == [-np.inf, 0, np.inf]
    assert np.isnan(exact.sf(np.nan)) and exact.sf(np.inf) == 0 and exact.cdf(1e300) == 1
    far = exact.pvalue(1e300, "greater", details=True)
    assert (far.pvalue, far.is_bound, far.std_error) == (1e-32, True, 0)
    with pytest.warns(QuantabWarning, match="only a bound"):
        exact.cdf(-1e300)
    with pytest.raises(QuantabError, match="tails stop at 1e-32"):
        exact.isf(1e-40)


def test_a_test_and_its_interval_use_it():
    x = np.random.default_rng(1).normal(0.8, size=333)
    result = quantab.robust_ttest(x, statistic="ta")
    assert result.pvalue_source == "exact law" and result.pvalue_std_error == 0
    assert 1e-30 < result.pvalue == 2 * law(333).sf(result.statistic) < 1e-10
    at_end = quantab.robust_ttest(x, popmean=result.confidence_interval().low, statistic="ta")
    assert at_end.pvalue == pytest.approx(0.05, rel=1e-9)


def test_an_exact_table_has_the_usual_format_and_can_be_used(cli, caplog):
    rows = generate("robust_ta", n=[6, 777], method="exact", out="out")
    assert rows.dtypes.equals(generate("robust_ta", n=6, replicates=1e3).dtypes)
    assert len(rows) == 2 * 353 and not rows[["std_error", "replicates"]].any(axis=None)
    six = rows.query("n == 6 and p < 0.1").iloc[::20]
    tails = [direct_tail(6, -q) for q in six["quantile"]]
    assert list(tails / six.p) == pytest.approx([1] * len(six), abs=1e-8)

    theirs = law(777, tables="out")
    found = theirs.pvalue(2.5, "greater", details=True)
    assert theirs.source.endswith("robust_ta.parquet (exact)") and not caplog.messages
    assert found.std_error == 0 and found.pvalue == pytest.approx(law(777).sf(2.5), rel=1e-6)
    with pytest.raises(QuantabError, match="use the exact law"):
        theirs.isf(1e-10)
    assert "exact" in cli("show robust_ta --tables out --errors").err


def test_exact_rows_replace_simulated_ones_and_then_stay():
    generate("robust_ta", n=5, replicates=1e4, out="out")
    exact = generate("robust_ta", n=5, method="exact", out="out")
    with pytest.warns(QuantabWarning, match="keeps 1 distribution"):
        generate("robust_ta", n=5, replicates=1e4, out="out")
    assert quantab.load_table("robust_ta", tables="out").equals(exact)


@pytest.mark.parametrize("option", [{"replicates": 1e4}, {"seed": 1}, {"std_error": 0.1}])
def test_options_of_simulation_are_refused(option):
    with pytest.raises(QuantabError, match="does not apply to robust_ta, whose law is exact"):
        generate("robust_ta", n=5, method="exact", **option)


def test_a_mixed_request_simulates_the_others_and_says_so(cli):
    done = cli("generate robust_ta robust_tb --n 5 --method exact --replicates 1e4 --out out")
    assert "no exact law is known for robust_tb" in done.err
    methods = [quantab.load_table(name, "out").method[0] for name in ("robust_ta", "robust_tb")]
    assert methods == ["exact", "conditional"]
    with pytest.raises(QuantabError, match="method exact does not apply to robust_tb"):
        generate("robust_tb", n=5, method="exact")

"""Each example, fused, against a closed form, statsmodels, SciPy or a separate simulation."""

import runpy
from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from statsmodels.stats._lilliefors_critical_values import PERCENTILES, critical_values
from statsmodels.stats.diagnostic import lilliefors, normal_ad
from statsmodels.tsa.adfvalues import mackinnoncrit
from statsmodels.tsa.stattools import adfuller
from support import CPU, ROOT, assert_normal_sized, assert_rate, generate, require, z_limit

from cpu_fallback.native import build


def example(name):
    return runpy.run_path(str(next(ROOT.glob(f"examples/*/{name}.py"))))[name]


def table(name, replicates=200_000, **sizes):
    require(CPU == "native" and build.compiler(), "a C++ compiler")
    options = {"name": name, "null": stats.norm(), "replicates": replicates, "fused": True}
    return generate(example(name), **options, **sizes)


def assert_exact(rows, quantile):
    rows = rows.query("0.001 <= p <= 0.999")
    assert_normal_sized((rows["quantile"] - rows["p"].map(quantile)) / rows["std_error"])


def assert_tabled(rows, theirs, precision):
    for p, value in theirs.items():
        row = rows[rows["p"] == p].squeeze()
        assert abs(row["quantile"] - value) < precision + z_limit(len(theirs)) * row["std_error"]


def assert_simulated(name, statistic, n=20):
    """The table's error is small beside that of the 50,000 values from `statistic`."""
    rows = table(name, replicates=2_000_000, n=n).set_index("p")
    values = statistic(np.random.default_rng(1).normal(size=(50_000, n)))
    for p in (0.01, 0.05, 0.1, 0.5, 0.95, 0.99):
        assert_rate(values <= rows["quantile"][p], p)


def test_lilliefors():
    # statsmodels' table is from ten million replicates, so its own errors are about 0.0001.
    theirs = dict(zip(PERCENTILES, critical_values["normal"][20], strict=True))
    assert_tabled(table("lilliefors", n=20), {p / 100: theirs[p] for p in (90, 95, 99)}, 0.0002)


def test_anderson_darling():
    assert_simulated("anderson_darling", lambda x: normal_ad(x, axis=1)[0])


def test_shapiro_francia():
    def squared_correlation(x):
        scores = stats.norm.ppf(stats.mstats.plotting_positions(range(20), 3 / 8, 3 / 8))
        return stats.pearsonr(np.sort(x, axis=1), scores, axis=1).statistic ** 2

    assert_simulated("shapiro_francia", squared_correlation)


def test_jarque_bera():
    assert_simulated("jarque_bera", lambda x: stats.jarque_bera(x, axis=1).statistic)


def test_dixon():
    # Three normal values, standardised, lie at a uniform angle on a circle.
    assert_exact(table("dixon", n=3), lambda p: (1 + 3**0.5 * np.tan((p - 0.5) * np.pi / 3)) / 2)


def test_grubbs():
    def quantile(p, n=8):  # exact where only one value can lie so far out
        t = stats.t.isf((1 - p) / (2 * n), n - 2)
        return (n - 1) / n**0.5 * t / np.sqrt(n - 2 + t * t)

    assert_exact(table("grubbs", n=8).query("p >= 0.9"), quantile)


def test_dickey_fuller():
    # statsmodels has MacKinnon's fitted curves, which are not exact. 25 steps give 24 observations.
    theirs = dict(zip((0.01, 0.05, 0.1), mackinnoncrit(regression="c", nobs=24), strict=True))
    assert_tabled(table("dickey_fuller", n=25), theirs, 0.002)


def test_durbin_watson():
    n = 10
    basis = np.linalg.svd(np.vander(np.arange(n), 2))[0][:, 2:]
    roots = np.linalg.svd(np.diff(basis, axis=0), compute_uv=False) ** 2

    def cdf(d):  # Imhof (1961)
        def integrand(u):
            terms = (roots - d) * u
            return np.sin(np.arctan(terms).sum() / 2) / (u * np.prod(1 + terms**2) ** 0.25)

        return 0.5 - integrate.quad(integrand, 0, np.inf)[0] / np.pi

    rows = table("durbin_watson", n=n).query("p in (0.01, 0.05, 0.5, 0.95)")
    assert_exact(rows, lambda p: optimize.brentq(lambda d: cdf(d) - p, roots.min(), roots.max()))


def test_welch():
    assert_exact(table("welch", n1=6, n2=6), stats.t(10).ppf)  # Student's, at equal sizes


def test_ansari_bradley():
    scores = [1, 2, 3, 4, 5, 4, 3, 2, 1]
    sums = [sum(each) for each in combinations(scores, 4)]
    rows = table("ansari_bradley", n1=4, n2=5).query("p in (0.025, 0.1, 0.9, 0.975)")
    assert len(rows)
    assert rows["quantile"].tolist() == np.quantile(sums, rows["p"], method="inverted_cdf").tolist()


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("jarque_bera", lambda x: stats.jarque_bera(x, axis=1)),
        ("welch", lambda x, y: stats.ttest_ind(x, y, axis=1, equal_var=False)),
        ("ansari_bradley", lambda x, y: stats.ansari(x, y, axis=1)),
    ],
)
def test_scipy_has_the_same_statistic(name, theirs):
    rng = np.random.default_rng(1)
    samples = [rng.normal(size=(5, n)) for n in [9, 6][: theirs.__code__.co_argcount]]
    np.testing.assert_allclose(example(name)(*samples), theirs(*samples).statistic)


@pytest.mark.filterwarnings("ignore:adfuller currently returns:FutureWarning")
@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("lilliefors", lilliefors),
        ("dickey_fuller", lambda x: adfuller(np.cumsum(x), maxlag=0, autolag=None)),
    ],
)
def test_statsmodels_has_the_same_statistic(name, theirs):
    samples = np.random.default_rng(1).normal(size=(5, 25))
    np.testing.assert_allclose(example(name)(samples), [theirs(x)[0] for x in samples])

"""SciPy's hypothesis tests: each kernel against SciPy, on the same samples."""

import warnings

import numpy as np
import pytest
from agreement import assert_agree, refusal_of, weighed
from scipy import stats
from support import assert_normal_sized, require_compiler

import quantab
from cpu_fallback.native import NativeBackend
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.compiler.library.scipy_tests.exact_laws import kolmogorov_sf
from quantab.compiler.samples import Drawn

SIDES = ("two-sided", "less", "greater")


def assert_as_scipy(tests, sizes, tied=False, replicates=24):
    """Compares statistics, and p-values by their relative error, for one sample at a time."""

    def change(x):  # with np.where, one build serves tied samples and untied ones
        return np.where(tied, np.rint(2 * x) / 2, x)

    def function_of(test):
        def function(*samples):
            results = [test(*map(change, rows)) for rows in zip(*samples, strict=True)]
            return np.array([[each[0], each.pvalue] for each in results])

        return function

    functions = [function_of(each) for each in tests]
    both = [lambda *samples: np.hstack([each(*samples) for each in functions])]
    found, drawn = values_of(both, sizes, replicates)
    with warnings.catch_warnings(action="ignore"):
        expected = both[0](*drawn).T
    for number, (ours, theirs) in enumerate(zip(found, expected, strict=True)):
        least = 1e-25 if number % 2 else 1e-4
        np.testing.assert_allclose(ours, theirs, 5e-4, least, err_msg=f"test {number // 2}")


def values_of(functions, sizes, replicates):
    require_compiler()
    found = NativeBackend().values(compiled_kernel(functions, sizes, Normal()), 1, 0, replicates)
    return found, Drawn.of(sizes, Normal()).replayed(1, np.arange(replicates))


def sided_tests(side):
    def paired(test, **options):
        return lambda x, y: test(x, x + y[: len(x)], alternative=side, **options)

    return [
        lambda x, y: stats.ttest_ind(x, 2 * y + 1, equal_var=False, alternative=side),
        lambda x, y: stats.mannwhitneyu(x[:7], y + 1, alternative=side),
        lambda x, y: stats.ks_2samp(x, y + 1, side),
        lambda x, y: stats.kstest(x, "norm", (0.5, 2), alternative=side),
        lambda x, y: stats.wilcoxon(x + 0.5, alternative=side),
        *map(paired, (stats.spearmanr, stats.kendalltau)),
    ]


@pytest.mark.parametrize("side", SIDES)
def test_each_side(side):
    for tied in (False, True):
        assert_as_scipy(sided_tests(side), [16, 20], tied)


def test_tests_without_sides():
    def of_three(test, **options):
        return lambda x, y: test(x, 2 * y[:8], y[8:] + 1, **options)

    tests = [
        *map(of_three, (stats.f_oneway, stats.levene, stats.bartlett, stats.kruskal)),
        of_three(stats.f_oneway, equal_var=False),
        of_three(stats.levene, center="mean"),
        of_three(stats.levene, center="trimmed", proportiontocut=0.25),
        lambda x, y: stats.jarque_bera(y**2),
        lambda x, y: stats.shapiro(y**2),
        *(lambda x, y, n=n: stats.shapiro(x[:n] + np.arange(n) / 3) for n in (3, 5, 6, 11, 12)),
    ]
    for tied in (False, True):
        assert_as_scipy(tests, [12, 150], tied)


def test_methods_and_other_options():
    tests = [
        lambda x, y: stats.mannwhitneyu(x, y, False, "less", 0, "exact"),
        lambda x, y: stats.mannwhitneyu(y[:6], x, use_continuity=False, method="asymptotic"),
        lambda x, y: stats.mannwhitneyu(x[:3], y[:3] + 0.5 * (x[3:6] > 0)),  # only some are tied
        lambda x, y: stats.wilcoxon(x, y, "pratt", True, method="asymptotic"),
        lambda x, y: stats.wilcoxon(x=x, y=y, zero_method="zsplit", alternative="less"),
        lambda x, y: stats.wilcoxon(x, correction=True, alternative="greater"),
        lambda x, y: stats.kendalltau(x, y, variant="c", method="asymptotic"),
        lambda x, y: stats.ks_2samp(x, y + 1),
        lambda x, y: stats.kendalltau(np.arange(len(x)), y),
        lambda x, y: stats.spearmanr(np.column_stack([x, y])),
        lambda x, y: stats.ttest_rel(x, y, 0, "omit", "less"),
        lambda x, y: stats.ttest_ind(x[:1], y),
        *(lambda x, y, s=s: stats.kstest(x[:9], y, alternative=s, method="asymp") for s in SIDES),
        lambda x, y: stats.ks_1samp(x, stats.t(3).cdf, method="asymp"),
        lambda x, y: stats.kstest(x, lambda v: stats.norm.cdf(v, y.mean()), method="approx"),
    ]
    for tied in (False, True):
        assert_as_scipy(tests, [18, 18], tied)


def test_random_shifts_and_sides_of_larger_samples():
    """The sizes straddle those at which SciPy changes its method, and the tails reach far."""
    rng = np.random.default_rng(0)

    def case(test, m, n=None):
        shift, side = rng.uniform(-2, 2), rng.choice(SIDES)
        if n is None:
            return lambda x, y: test(x[:m] * shift + shift + y[:m], x[:m], alternative=side)
        return lambda x, y: test(x[:m] + shift, y[:n], alternative=side)

    cases = [(stats.mannwhitneyu, 8, 60), (stats.mannwhitneyu, 9, 9), (stats.pearsonr, 60)]
    cases += [(stats.ks_2samp, 60, 60), (stats.ks_2samp, *rng.integers(20, 60, 2))]
    cases += [(stats.wilcoxon, n) for n in (50, 51)] + [(stats.kendalltau, n) for n in (33, 34)]
    assert_as_scipy([case(*each) for each in cases], [60, 60])


@pytest.mark.parametrize("law", [stats.ksone, stats.kstwo], ids=["one side", "two sides"])
def test_kolmogorovs_law_over_its_whole_range(law):
    for n in (1, 2, 3, 7, 40, 500):

        def distance(x, n=n):
            return stats.norm.cdf(x[:, 0]) ** 2 * min(0.99, 6 / np.sqrt(n))

        found, drawn = values_of([lambda x, n=n: kolmogorov_sf(law.sf, n, distance(x))], [1], 100)
        np.testing.assert_allclose(found[0], law.sf(distance(*drawn), n), 2e-4, 1e-36)


def test_batches_and_the_parts_of_results():
    def unpacked(x, y):
        statistic, pvalue = stats.ttest_ind(x, y, axis=1)
        return statistic + pvalue

    def asked_after_writes(x, y):
        result = stats.ttest_1samp(x, -1, axis=1, alternative="greater")
        ranked = stats.wilcoxon(x, axis=1)
        x[:, 0], result.statistic[:] = x[:, 1], 0
        return result.pvalue + ranked.pvalue

    def regression(x, y):
        line = stats.linregress(x, y, axis=1)
        return np.stack([*line, line.intercept_stderr, line.rvalue, line.slope], 1)

    def groups(x):
        return x.reshape(-1, 2, 4)

    arrays = [
        *(unpacked, asked_after_writes, regression),
        lambda x, y: stats.linregress(np.arange(1990, 1998), y, "less", axis=1).pvalue,
        lambda x, y: stats.ttest_ind(x.T, y.T, equal_var=False).df + stats.ttest_rel(x, y, 1).df,
        lambda x, y: x * stats.ttest_1samp(x, y[:, :1], 1, keepdims=True)[1],
        lambda x, y: stats.kruskal(groups(x), groups(y), y[:, None], axis=-1).pvalue,
        lambda x, y: stats.mannwhitneyu(x, np.arange(-2, 3), axis=1)[1],
        lambda x, y: stats.wilcoxon(x, y, axis=1).pvalue + stats.shapiro(x, axis=1).pvalue,
        lambda x, y: stats.ks_1samp(x, stats.norm.cdf, axis=1)[-1],
        lambda x, y: stats.pearsonr(x, y, axis=1).correlation + stats.levene(x, y, axis=1)[:1][0],
        lambda x, y: [stats.jarque_bera(each, keepdims=True).pvalue for each in groups(x)],
    ]
    functions = [weighed(lambda x, f=f: f(x[:, :8], x[:, 8:])) for f in arrays]
    assert_agree(functions, [16], replicates=30)


def test_ties_that_scipy_would_permute_are_left_to_it():
    def test(x):
        return stats.wilcoxon(np.rint(8 * x), axis=1)

    (pvalues, statistics), (x,) = values_of([lambda x: test(x)[1], lambda x: test(x)[0]], [5], 100)
    is_plain = [len({0, *row}) == 6 for row in abs(np.rint(8 * x))]
    np.testing.assert_array_equal(~np.isnan(pvalues), is_plain)
    assert not np.isnan(statistics).any()


def test_a_sample_with_nan_or_no_spread_is_left_to_scipy():
    def of(test, change, part):
        return lambda x: test(change(x), x, axis=1)[part]

    def holed(x):
        return np.where(np.arange(6) == 2, np.nan, x)

    tests = [stats.mannwhitneyu, stats.wilcoxon, stats.ks_2samp, stats.kendalltau, stats.kruskal]
    functions = [of(test, holed, part) for test in tests for part in (0, 1)]
    functions += [of(stats.pearsonr, lambda x: 0 * x + x[:, :1], part) for part in (0, 1)]
    assert not np.isfinite(values_of(functions, [6], 50)[0]).any()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x: stats.ttest_1samp(x, 0)[0], "is axis=1 missing?"),
        (lambda x: stats.shapiro(x)[0], "is axis=1 missing?"),
        (lambda x: stats.ttest_ind(x, x, axis=1, trim=0.1)[0], "ttest_ind with trim="),
        (lambda x: stats.ttest_1samp(x, 0, 1).confidence_interval()[0], "confidence_interval"),
        (lambda x: stats.wilcoxon(x, method=stats.PermutationMethod(), axis=1), "method=Perm"),
        (lambda x: stats.spearmanr(x, x, axis=1)[0], "gives a matrix"),
        (lambda x: stats.ks_2samp(x, x[:, 1:], axis=1).pvalue, "samples this large"),
        (lambda x: stats.wilcoxon(x, method="exact", axis=1).pvalue, "samples this large"),
    ],
)
def test_refusals(function, cause):
    assert cause in refusal_of(function, 500)


def test_a_pvalue_that_is_not_asked_for_needs_no_table():
    kernel = compiled_kernel([lambda x: stats.ks_2samp(x, x[:, 1:], axis=1)[0]], [500], Normal())
    assert kernel.constants.size < 100


def test_scipys_tests_fuse_as_they_are():
    job = {"null": stats.norm(), "replicates": 20_000, "seed": 1, "fused": True}
    rows = quantab.generate(stats.f_oneway, name="f", n1=3, n2=4, n3=5, **job)
    assert_normal_sized((rows["quantile"] - stats.f.ppf(rows.p, 2, 9)) / rows.std_error)
    (power,) = quantab.power(stats.ttest_ind, n=8, n2=8, shift=1, **job).power
    assert power == pytest.approx(stats.nct.sf(stats.t.ppf(0.975, 14), 14, 2), abs=0.014)

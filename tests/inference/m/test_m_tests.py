import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, assert_rate

import quantab
from cpu_fallback.formulas import m_test as formulas
from quantab import QuantabWarning
from scripts.reproduce.papers import EXAMPLES

BIRTHS, IODINE, LOCM = (EXAMPLES[name] for name in ("birth_rates", "iodine", "locm"))
PSI = ["huber", "hampel", "tukey"]
# Each takes the hypothesis.
PROBLEMS = [
    lambda at, **options: quantab.m_test(BIRTHS, popmean=at, **options),
    lambda at, **options: quantab.m_test_two_sample(IODINE[:14], LOCM[:11], shift=at, **options),
    lambda at, **options: quantab.m_test_slope(IODINE, LOCM, slope=at, **options),
]
ignoring_far = pytest.mark.filterwarnings("ignore:.*the hypothesis.*believe the")


def test_birth_rates():
    result = quantab.m_test(BIRTHS, popmean=13.5, method="asymptotic")
    assert (round(result.statistic, 5), round(result.pvalue, 4)) == (-2.12285, 0.0338)
    assert (result.pvalue_source, result.pvalue_std_error) == ("normal limit", 0)
    assert quantab.m_test(BIRTHS, popmean=13.5).pvalue > result.pvalue


@pytest.mark.parametrize(("psi", "expected"), [*zip(PSI, [0.70849, 0.91080, 0.79641], strict=True)])
def test_iodine_against_locm(psi, expected):
    options = {"psi": psi, "method": "asymptotic"}
    result = quantab.m_test_two_sample(IODINE, LOCM, **options)
    assert round(result.statistic, 5) == expected
    as_slope = quantab.m_test_slope([3] * 22 + [8] * 22, [*IODINE, *LOCM], **options)
    assert (as_slope.statistic, 5 * as_slope.estimate) == pytest.approx(
        (result.statistic, result.estimate)
    )


@ignoring_far
@pytest.mark.filterwarnings("ignore:the spreads plainly differ")
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("psi", PSI)
@pytest.mark.parametrize("method", ["finite", "asymptotic"])
def test_intervals_agree_with_the_test(problem, psi, method):
    for alternative in ("two-sided", "less", "greater"):
        options = {"psi": psi, "method": method, "alternative": alternative}
        result = problem(0, **options)
        ends = result.confidence_interval(0.9)
        assert np.isinf(ends).tolist() == [alternative == "less", alternative == "greater"]
        for end in filter(np.isfinite, ends):
            assert problem(end, **options).pvalue == pytest.approx(0.1, rel=1e-6)
    assert problem(result.estimate, **options).statistic == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("psi", PSI)
def test_a_far_hypothesis_never_gets_a_quiet_large_p_value(psi):
    lopsided = BIRTHS[:15], BIRTHS[15:20]
    x = np.append(np.linspace(0, 0.01, 15), [1, 2, 3, 4, 5])
    for far in (4, 8, 15, 50, -1e4, 1e9):
        for test in (
            lambda at: quantab.m_test(BIRTHS, popmean=13 + at, psi=psi),
            lambda at: quantab.m_test_two_sample(*lopsided, shift=at, psi=psi),
            lambda at: quantab.m_test_slope(x, BIRTHS[:20], slope=at, psi=psi),
        ):
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = test(far)
            assert result.hypothesis_is_far == any(w.category is QuantabWarning for w in caught)
            assert result.pvalue < 0.05 or result.hypothesis_is_far
            assert psi != "huber" or not result.hypothesis_is_far


@ignoring_far
@pytest.mark.parametrize("psi", PSI)
def test_size_and_coverage_with_four_values(psi):
    result = quantab.m_test(np.random.default_rng(4).normal(size=(1500, 4)), psi=psi, axis=1)
    assert_rate(result.pvalue <= 0.2, 0.2)
    low, high = result.confidence_interval(0.95)
    assert_rate((low < 0) & (high > 0), 0.95)


@ignoring_far
@pytest.mark.parametrize("psi", PSI)
def test_size_and_coverage_with_two_samples_of_three(psi):
    size = quantab.power(f"m_{psi}", n=3, n2=3, shift=0, alpha=0.2, replicates=20_000)
    assert_normal_sized((size.power - 0.2) / size.std_error)
    # Intervals cover as often as the test accepts if the two disagree as often each way (McNemar).
    x, y = np.random.default_rng(6).normal(size=(200, 2, 3)).transpose(1, 2, 0)
    result = quantab.m_test_two_sample(x, y, psi=psi)
    low, high = result.confidence_interval(0.8)
    covers = (low < 0) & (high > 0)
    if disagreements := covers[covers != (result.pvalue > 0.2)].tolist():
        assert psi != "huber"  # its statistic is monotone, so they never disagree
        assert stats.binomtest(sum(disagreements), len(disagreements)).pvalue > 1e-4


@ignoring_far
@pytest.mark.parametrize("psi", PSI)
@pytest.mark.parametrize("x", [None, np.arange(30.0) ** 2], ids=["location", "slope"])
def test_size_and_coverage(x, psi):
    """Intervals are slow. So a few show which statistics cover, and many statistics are counted."""
    score = formulas.SCORES[psi]
    if x is None:
        samples = np.random.default_rng(100).normal(size=(20_000, 100))
        test, statistics = quantab.m_test, formulas.location_statistic(score, samples)
        law = quantab.null_distribution("m_location", n=100, psi=psi)
    else:
        samples = np.random.default_rng(30).normal(size=(20_000, 30))
        test = partial(quantab.m_test_slope, x)
        statistics = formulas.slope_statistic(score, x, samples)
        law = quantab.null_distribution("m_slope", x=x, psi=psi)
    margins = law.isf(0.1) - abs(statistics)
    assert_rate(margins > 0, 0.8)

    close_calls = np.argsort(abs(margins))[:30]
    rows = [*range(500), *close_calls]
    result = test(samples[rows], psi=psi, axis=1)
    low, high = result.confidence_interval(0.8)
    np.testing.assert_array_equal((low < 0) & (high > 0), margins[rows] > 0)
    np.testing.assert_array_equal(result.pvalue > 0.2, margins[rows] > 0)


@ignoring_far
def test_a_slopes_interval_covers_with_four_values():
    """The statistic has narrow peaks beside the estimate, which end the interval early."""
    samples = np.random.default_rng(4).normal(size=(1500, 4))
    result = quantab.m_test_slope([1, 2, 3, 4], samples, psi="tukey", axis=1)
    low, high = result.confidence_interval(0.9)
    assert_rate((low < 0) & (high > 0), 0.9)


def test_asymptotic_power_is_hubers_95_percent_efficiency():
    n, effects = 20_000, np.array([0, 0.02, -0.05])
    x = 2 * stats.norm.ppf((np.arange(n) + 0.5) / n)
    drift, z = effects * np.sqrt(0.95 * n) / 2, stats.norm.isf(0.025)
    expected = stats.norm.sf(z - drift) + stats.norm.sf(z + drift)
    np.testing.assert_allclose(quantab.m_test(x).asymptotic_power(effects), expected, atol=1e-3)
    two = quantab.m_test_two_sample(x, x, alternative="greater").asymptotic_power(effects, 0.025)
    np.testing.assert_allclose(two, stats.norm.sf(z - drift / np.sqrt(2)), atol=1e-3)


def test_a_pvalue_that_contradicts_its_interval_says_which_to_believe():
    x = np.array([0, 1, 10, 100, 1000])
    with pytest.warns(QuantabWarning, match="believe the confidence interval"):
        result = quantab.m_test_slope(x, 2 * x + [0.1, -0.2, 0.15, -0.05, 0.1])
    assert result.hypothesis_is_far and round(result.pvalue, 2) == 0.22
    assert np.round(result.confidence_interval(), 3).tolist() == [1.998, 2.001]


@pytest.mark.parametrize("psi", PSI)
@pytest.mark.parametrize("level", [0.8, 0.99])
def test_no_disagreement_passes_in_silence(psi, level):
    rng, x, disagreements = np.random.default_rng(7), np.array([0, 1, 10, 100, 1000]), 0
    for slope in np.geomspace(1e-4, 10, 40):
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = quantab.m_test_slope(x, slope * x + rng.normal(size=5), psi=psi)
            low, high = result.confidence_interval(level)
        if (result.pvalue > 1 - level) != (low <= 0 <= high):
            disagreements += 1
            assert any("believe the" in str(each.message) for each in caught)
    assert disagreements

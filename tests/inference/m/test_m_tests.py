from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import assert_normal_sized, assert_rate

import quantab
from cpu_fallback.formulas import m_test as formulas
from scripts.reproduce.papers import EXAMPLES

BIRTHS, IODINE, LOCM = (EXAMPLES[name] for name in ("birth_rates", "iodine", "locm"))
UNEVEN = np.array([0, 1, 3, 10, 100, 1000])
PSI = ["huber", "hampel", "tukey"]
# The paper's tests.
two_sample = partial(quantab.m_test_two_sample, equal_var=True)
slope_test = partial(quantab.m_test_slope, equal_var=True)
# Each takes the hypothesis.
PROBLEMS = [
    lambda at, **options: quantab.m_test(BIRTHS, popmean=at, **options),
    lambda at, **options: two_sample(IODINE[:14], LOCM[:11], shift=at, **options),
    lambda at, **options: slope_test(IODINE, LOCM, slope=at, **options),
]
ignoring_spreads = pytest.mark.filterwarnings("ignore:.*the spreads plainly differ")


def test_birth_rates():
    result = quantab.m_test(BIRTHS, popmean=13.5, method="asymptotic")
    assert (round(result.statistic, 5), round(result.pvalue, 4)) == (-2.12285, 0.0338)
    assert (result.pvalue_source, result.pvalue_std_error) == ("normal limit", 0)
    assert quantab.m_test(BIRTHS, popmean=13.5).pvalue > result.pvalue


@pytest.mark.parametrize(("psi", "expected"), [*zip(PSI, [0.70849, 0.91080, 0.79641], strict=True)])
def test_iodine_against_locm(psi, expected):
    options = {"psi": psi, "method": "asymptotic"}
    result = two_sample(IODINE, LOCM, **options)
    assert round(result.statistic, 5) == expected
    as_slope = slope_test([3] * 22 + [8] * 22, [*IODINE, *LOCM], **options)
    assert (as_slope.statistic, 5 * as_slope.estimate) == pytest.approx(
        (result.statistic, result.estimate)
    )


@ignoring_spreads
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
def test_a_far_hypothesis_is_rejected(psi):
    lopsided = BIRTHS[:15], BIRTHS[15:20]
    x = np.append(np.linspace(0, 0.01, 15), [1, 2, 3, 4, 5])
    for far in (4, 8, 15, 50, -1e4, 1e9):
        assert quantab.m_test(BIRTHS, popmean=13 + far, psi=psi).pvalue < 0.05
        assert two_sample(*lopsided, shift=far, psi=psi).pvalue < 0.05
        assert slope_test(x, BIRTHS[:20], slope=far, psi=psi).pvalue < 0.05


@pytest.mark.parametrize("psi", PSI)
def test_size_and_coverage_with_four_values(psi):
    result = quantab.m_test(np.random.default_rng(4).normal(size=(1500, 4)), psi=psi, axis=1)
    assert_rate(result.pvalue <= 0.2, 0.2)
    low, high = result.confidence_interval(0.95)
    assert_rate((low < 0) & (high > 0), 0.95)


@pytest.mark.parametrize("psi", PSI)
def test_size_and_coverage_with_two_samples_of_three(psi):
    size = quantab.power(f"m_{psi}", n=3, n2=3, shift=0, alpha=0.2, replicates=20_000)
    assert_normal_sized((size.power - 0.2) / size.std_error)
    x, y = np.random.default_rng(6).normal(size=(2, 3, 1500))
    result = two_sample(x, y, psi=psi)
    low, high = result.confidence_interval(0.8)
    assert_rate(result.pvalue <= 0.2, 0.2)
    np.testing.assert_array_equal((low < 0) & (high > 0), result.pvalue > 0.2)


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
        test = partial(slope_test, x)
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


def test_a_slopes_interval_covers_with_four_values():
    """The statistic has narrow peaks beside the estimate, which end the interval early."""
    samples = np.random.default_rng(4).normal(size=(1500, 4))
    result = slope_test([1, 2, 3, 4], samples, psi="tukey", axis=1)
    low, high = result.confidence_interval(0.9)
    assert_rate((low < 0) & (high > 0), 0.9)


def test_asymptotic_power_is_hubers_95_percent_efficiency():
    n, effects = 20_000, np.array([0, 0.02, -0.05])
    x = 2 * stats.norm.ppf((np.arange(n) + 0.5) / n)
    drift, z = effects * np.sqrt(0.95 * n) / 2, stats.norm.isf(0.025)
    expected = stats.norm.sf(z - drift) + stats.norm.sf(z + drift)
    np.testing.assert_allclose(quantab.m_test(x).asymptotic_power(effects), expected, atol=1e-3)
    two = two_sample(x, x, alternative="greater").asymptotic_power(effects, 0.025)
    np.testing.assert_allclose(two, stats.norm.sf(z - drift / np.sqrt(2)), atol=1e-3)


def assert_is_the_peak(result, statistic):
    """On the way to 0. The test looks four times in each doubling of the distance."""
    distances = result.estimate * 2 ** -np.arange(0, 10, 1 / 200)
    curve = statistic(result.estimate - distances[:, None])
    sure_to_be_seen = np.lib.stride_tricks.sliding_window_view(curve, 51).min(axis=1).max()
    assert result.hypothesis_is_far and curve[0] < sure_to_be_seen
    assert sure_to_be_seen <= result.statistic <= curve.max()


def test_a_slope_that_one_far_x_shows_is_significant():
    x, y = np.r_[1:10, 100], np.array([1.1, 1.6, 0.8, 0.8, 2.5, 1.1, 0.4, 2.6, 0.8, 20.8])
    result = quantab.m_test_slope(x, y)
    assert np.round(result.confidence_interval(), 3).tolist() == [0.128, 0.222]
    assert_is_the_peak(
        result, lambda at: formulas.slope_statistic(formulas.SCORES["huber"], x, y - at * x)
    )
    assert result.pvalue < 0.05


def test_tukeys_score_rejects_a_centre_far_from_all_the_data():
    y = np.array([481, 537, 513, 583, 453, 510, 570, 500, 457, 555])
    result = quantab.m_test(y, psi="tukey")
    assert_is_the_peak(
        result, lambda at: formulas.location_statistic(formulas.SCORES["tukey"], y - at)
    )
    assert result.pvalue < 0.002
    assert quantab.m_test(y, psi="tukey", alternative="less").pvalue > 0.999


@pytest.mark.filterwarnings("ignore:.*(spreads plainly differ|cannot be tested)")
@pytest.mark.parametrize("psi", ["huber", "tukey"])
@settings(max_examples=6)
@given(
    seed=st.integers(0, 2**32),
    level=st.sampled_from([0.8, 0.95, 0.99]),
    alternative=st.sampled_from(["two-sided", "less", "greater"]),
    rounded=st.booleans(),
)
def test_a_pvalue_agrees_with_its_interval(psi, seed, level, alternative, rounded):
    rng = np.random.default_rng(seed)
    y = rng.standard_t(3, (6, 100)) + np.outer(UNEVEN, rng.normal(size=100) / 100)
    y = np.round(3 * y) if rounded else y
    at = rng.normal(size=100) * np.geomspace(1e-3, 1e3, 100)
    options = {"psi": psi, "alternative": alternative}
    for result in (
        quantab.m_test(y[:4], popmean=at, **options, undefined="nan"),
        two_sample(y[:3], y[3:], shift=at, **options),
        quantab.m_test_slope(UNEVEN, y, slope=at, **options, undefined="nan"),
    ):
        low, high = result.confidence_interval(level)
        np.testing.assert_array_equal((low <= at) & (at <= high), result.pvalue > 1 - level)


def test_the_size_allows_for_peaks_that_the_truth_lies_beyond():
    """By the table of the statistic alone, this test would reject about 9% of the time."""
    samples = np.random.default_rng(8).normal(size=(6, 3000))
    assert_rate(slope_test(UNEVEN, samples, psi="tukey").pvalue <= 0.05, 0.05)


@pytest.mark.parametrize("psi", ["huber", "tukey"])
def test_an_interval_does_not_depend_on_the_hypothesis(psi):
    y = np.random.default_rng(9).normal(size=(6, 200))
    one, other = (quantab.m_test_slope(UNEVEN, y, slope=at, psi=psi) for at in (-30, 50))
    np.testing.assert_allclose(one.confidence_interval(), other.confidence_interval(), atol=1e-6)

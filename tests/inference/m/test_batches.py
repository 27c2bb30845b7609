"""The M-tests on batches, and on awkward data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_rate

import quantab
from quantab import QuantabError, QuantabWarning

TESTS = {
    "location": lambda x, y, at, **more: quantab.m_test(y, popmean=at, **more),
    "shift": lambda x, y, at, **more: quantab.m_test_two_sample(
        x, y, shift=at, equal_var=True, **more
    ),
    "slope": lambda x, y, at, **more: quantab.m_test_slope(
        x, y, slope=at, method="asymptotic", **more
    ),
    "unequal shift": lambda x, y, at, **more: quantab.m_test_two_sample(
        x, y, shift=at, equal_var=False, **more
    ),
    "unequal slope": lambda x, y, at, **more: quantab.m_test_slope(
        x, y, slope=at, equal_var=False, **more
    ),
}


def everything(result):
    fields = result.estimate, result.scale, result.n, result.hypothesis_is_far
    return np.array([*result, *fields, *result.confidence_interval(), result.asymptotic_power(1)])


@pytest.mark.parametrize("psi", ["huber", "tukey"])
@pytest.mark.parametrize("name", TESTS)
def test_a_batch_equals_its_single_tests(name, psi):
    x, y = np.random.default_rng(1).normal(size=(2, 2, 12, 2))
    x[0, 3, 1] = y[1, 5, 0] = np.nan
    at, options = np.array([[0, 0.3], [-0.5, 9]]), {"psi": psi, "nan_policy": "omit"}
    together = everything(TESTS[name](x, y, at, axis=1, **options))
    for i, j in np.ndindex(2, 2):
        alone = everything(TESTS[name](x[i, :, j], y[i, :, j], at[i, j], **options))
        np.testing.assert_allclose(together[:, i, j], alone, rtol=1e-9)


def test_each_design_gets_its_own_law():
    x = np.array([[0, 1, 3, 7], [0, 1, 3, 70], [14, 6, 2, 0]])
    y = np.random.default_rng(2).normal(size=(3, 4))
    alone = [quantab.m_test_slope(*pair).pvalue for pair in zip(x, y, strict=True)]
    np.testing.assert_allclose(quantab.m_test_slope(x, y, axis=1).pvalue, alone)
    assert quantab.m_test_slope(x[0], y.T).pvalue[0] == pytest.approx(alone[0])
    with pytest.raises(QuantabError, match="x must have the shape of y"):
        quantab.m_test_slope(x[0], y)


@pytest.mark.parametrize("name", TESTS)
def test_samples_that_cannot_be_tested(name):
    x, y = np.random.default_rng(3).normal(size=(2, 10, 3))
    x[:, 1], y[:, 1], y[:, 2] = 5, 5, np.nan
    with pytest.raises(QuantabError, match=r"in sample \[1\]"):
        TESTS[name](x[:, :2], y[:, :2], 0)
    with pytest.warns(QuantabWarning, match="2 of 3 sample") as caught:
        result = TESTS[name](x, y, 0, nan_policy="omit", undefined="nan")
    assert len(caught) == 1
    for field in (*result, *result.confidence_interval(), result.asymptotic_power(1)):
        assert np.isnan(field).tolist() == [False, True, True]


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_values_tied_but_for_noise_are_tied(dtype):
    a = np.array([70.3, 81.4, 65.5, 92.6, 58.7, 77.2, 69.1, 88.3], dtype)
    d = a - np.array([70.2, 81.3, 65.4, 92.5, 58.6, 77.1, 69.9, 88.1], dtype)
    x = np.arange(8)
    for test in (
        lambda: quantab.m_test(d),
        lambda: quantab.m_test_two_sample(d[:4], d[4:]),
        lambda: quantab.m_test_two_sample(d[:4], d[4:], equal_var=True),
        lambda: quantab.m_test_slope(x, d),
        lambda: quantab.m_test_slope(x, (0.1 * x + 7).astype(dtype), slope=0.1),
    ):
        with pytest.raises(QuantabError, match="tied"):
            test()


def test_the_interval_of_ratings_holds_what_the_test_accepts():
    x, y = [1, 1, 1, 2, 0], [2, 2, 2, 3, 4]
    low, high = TESTS["shift"](x, y, 0).confidence_interval()
    assert low < 0.9 < 2.5 < high
    for end in (low, high):
        assert TESTS["shift"](x, y, end).pvalue == pytest.approx(0.05)


@pytest.mark.filterwarnings("ignore::quantab.QuantabWarning")
@pytest.mark.parametrize("name", ["shift", "slope"])
@settings(max_examples=4, derandomize=True, deadline=None)
@given(seed=st.integers(0, 2**32), n=st.integers(6, 15))
def test_intervals_agree_with_the_test_on_ties(name, seed, n):
    x, y = 1 + np.random.default_rng(seed).binomial(4, 0.5, (2, n, 50))

    def test(at):
        return TESTS[name](x, y, at, undefined="nan")

    low, high = test(0.123).confidence_interval()
    bounded = np.isfinite(low) & np.isfinite(high)
    low, high = np.where(bounded, [low, high], 0)
    assert bounded.any()
    for outside in (low - 1e-6, high + 1e-6):
        assert not (test(outside).pvalue[bounded] > 0.05).any()
    wide = high - low > 1e-5
    for inside in (low + 1e-6, 0.43 * low + 0.57 * high, high - 1e-6):
        assert not (test(inside).pvalue[wide] < 0.05).any()


def test_a_tiny_sample_gets_no_normal_limit():
    within, past = (quantab.null_distribution("m_two_sample", n1=n, n2=2) for n in (998, 999))
    for statistic in (1, 2, 2.26):
        a, b = (law.pvalue(statistic, "two-sided", details=True) for law in (within, past))
        assert abs(a.pvalue - b.pvalue) < 4 * np.hypot(a.std_error, b.std_error)
    assert past.sf(past.isf(0.01)) == pytest.approx(0.01)
    assert "normal limit" in quantab.null_distribution("m_two_sample", n1=999, n2=99).source


def test_size_with_points_of_high_leverage():
    from cpu_fallback.formulas.m_test import SCORES, slope_statistic

    x = np.append(np.linspace(0, 1, 1000), [40, -15])
    y = np.random.default_rng(5).normal(size=(4000, len(x)))
    law = quantab.null_distribution("m_slope", x=x)
    pvalues = law.pvalue(slope_statistic(SCORES["huber"], x, y), "two-sided", details=True).pvalue
    for level in (0.02, 0.05, 0.2):
        assert_rate(pvalues <= level, level)


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("m_two_sample", {"n1": -5, "n2": 2000}),
        ("m_two_sample", {"n1": 2.5, "n2": 2000.5}),
        ("m_location", {"n": np.inf}),
        ("m_location", {"n": 2000, "psi": ["huber", "tukey"]}),
        ("m_slope", {"x": np.ones(2000)}),
        ("m_slope", {"x": [*range(2000), np.nan]}),
        ("m_slope", {"x": np.eye(2000, 2)}),
    ],
)
def test_bad_parameters_are_refused_past_1000(name, setting):
    with pytest.raises(QuantabError):
        quantab.null_distribution(name, **setting)


def test_a_design_has_one_law_in_any_units(tmp_path):
    x = np.array([0, 0.1, 0.3, 0.7])
    law = quantab.null_distribution("m_slope", x=x)
    quantab.generate("m_slope", x=x + 1, replicates=1e4, out=tmp_path)
    for other in (x + 2000, 2.54 * x):
        assert quantab.null_distribution("m_slope", x=other) is law
        assert "10,000" in quantab.null_distribution("m_slope", x=other, tables=tmp_path).source

"""The NumPy formulas against brute force, SciPy and closed forms."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from cpu_fallback.formulas import estimators, gumbel, m_test, pairwise, robust_t
from quantab.statistics.exact import gumbel_moments
from quantab.statistics.gumbel import regressions

samples = st.lists(st.integers(-5, 5) | st.floats(-1e6, 1e6), min_size=2, max_size=30)


@given(samples, st.sampled_from(["distinct", "inclusive"]))
def test_estimators_against_brute_force(values, pairs):
    x, gap = np.array(values, float), int(pairs == "distinct")
    choose = itertools.combinations if gap else itertools.combinations_with_replacement
    a, b = np.array(list(choose(x, 2))).T
    expected = np.median(a + b) / 2, np.median(abs(a - b))
    assert tuple(np.ravel(estimators.hodges_lehmann_and_shamos(x[None], pairs))) == expected
    ordered = np.sort(x)
    assert pairwise.median(ordered, ordered, gap) / 2 == expected[0]
    assert pairwise.median(-ordered, ordered, gap) == expected[1]
    assert np.ravel(estimators.median_and_mad(x[None])).tolist() == [
        np.median(x),
        stats.median_abs_deviation(x),
    ]


def test_a_long_sample_takes_the_same_values():
    x = np.random.default_rng(1).standard_normal(1500).round(2)
    i, j = np.triu_indices(len(x), 1)
    found = np.ravel(estimators.hodges_lehmann_and_shamos(x[None]))
    assert found.tolist() == [np.median(x[i] + x[j]) / 2, np.median(abs(x[i] - x[j]))]


def test_shift_and_scale_rebuild_the_statistic():
    x = np.random.default_rng(1).standard_normal((20, 9))
    shift, scale = robust_t.shift_and_scale(robust_t.median_mad, x).T
    t = stats.ttest_1samp(x, 0, axis=1).statistic
    np.testing.assert_allclose((t + shift) / scale, robust_t.statistic(robust_t.median_mad, x))


def test_gumbel_statistics_against_textbook_forms():
    n = 12
    z = np.sort(stats.gumbel_l(3, 2).rvs(n, random_state=1))
    means, covariance = gumbel_moments.exact(n)
    precision, ones = np.linalg.inv(covariance), np.ones(n)

    def fit(design, precision):
        return np.linalg.solve(design.T @ precision @ design, design.T @ precision @ z)

    design = np.stack([ones, means], axis=1)
    law = stats.gumbel_l(*fit(design, precision))
    blom = stats.gumbel_l(*fit(design, np.linalg.inv(gumbel_moments.blom_covariance(n))))
    error, total = z - design @ fit(design, precision), z - fit(ones[:, None], precision)
    i = np.arange(1, n + 1)
    angles = [np.arcsin(np.sqrt(p)) * 2 / np.pi for p in ((i - 0.5) / n, law.cdf(z), blom.cdf(z))]
    expected = [
        error @ error / (n * z.var()),
        error @ precision @ error / (total @ precision @ total),
        stats.cramervonmises(z, law.cdf).statistic,
        -n - np.mean((2 * i - 1) * (law.logcdf(z) + law.logsf(z[::-1]))),
        stats.kstest(z, law.cdf).statistic,
        abs(angles[0] - angles[1]).max(),
        abs(angles[0] - angles[2]).max(),
    ]
    np.testing.assert_allclose(gumbel.statistics(*regressions(n, "exact"), z[None])[0], expected)


@pytest.mark.parametrize("psi", m_test.SCORES)
def test_slopes_are_the_scores_derivatives(psi):
    score = m_test.SCORES[psi]
    for u in (-9, -3, 0.5, 5):
        corners = [c for c in (-8, -4.685, -4, -2, -1.345, 1.345, 2, 4, 4.685) if 0 < c / u < 1]
        area, _ = integrate.quad(
            lambda v: float(score.slope(np.array(v))), 0, u, points=corners or None
        )
        assert area == pytest.approx(score.psi(np.array(float(u))), abs=1e-9)


@pytest.mark.parametrize("psi", m_test.SCORES)
@pytest.mark.parametrize("n", [4, 5, 30])
def test_m_estimates_converge_to_a_root(psi, n):
    score = m_test.SCORES[psi]
    y = np.random.default_rng(n).standard_cauchy((20_000, n))
    found = m_test.fit(score, y)
    assert np.abs(found.a.sum(axis=1)).max() < 1e-10 * n
    if not score.redescends:  # then the root is unique
        root = optimize.brentq(lambda t: score.psi((y[0] - t) / found.scale[0]).sum(), -1e3, 1e3)
        assert found.location[0] == pytest.approx(root, abs=1e-9)


def test_a_root_that_is_not_found_is_nan():
    u = np.array([[-0.1, 0, 0.1, 3, 3]])
    assert np.isnan(m_test.m_estimate(m_test.SCORES["huber"], u, iterations=1))

import math

import numpy as np
import pytest

from quantab.statistics.exact import gumbel_moments
from quantab.statistics.gumbel import regressions


@pytest.mark.parametrize("n", [4, 6, 30, 100, 300, 1000])
def test_gumbel_moment_identities(n):
    means, covariance = gumbel_moments.exact(n)
    assert means.sum() == pytest.approx(-n * np.euler_gamma, rel=1e-10)
    assert means[0] == pytest.approx(-np.euler_gamma - math.log(n), rel=1e-10)
    assert covariance.sum() == pytest.approx(n * np.pi**2 / 6, rel=1e-10)
    assert covariance[0, 0] == pytest.approx(np.pi**2 / 6, rel=1e-10)
    assert np.trace(covariance) + means @ means == pytest.approx(
        n * (np.pi**2 / 6 + np.euler_gamma**2), rel=1e-10
    )


def test_liebleins_weights():
    expected = [0.355450, 0.225488, 0.165620, 0.121054, 0.083522, 0.048867]
    np.testing.assert_allclose(regressions(6, "exact")[0].weights[0, ::-1], expected, atol=1e-6)


def test_approximate_moments_are_near_the_exact_ones():
    (means, covariance), (near, nearby) = gumbel_moments.exact(20), gumbel_moments.approximate(20)
    np.testing.assert_allclose(near, means, atol=0.02)
    np.testing.assert_allclose(nearby, covariance, atol=0.02)

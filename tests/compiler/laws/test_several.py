"""Laws of several variables, and samples that each have their own law."""

import numpy as np
import pytest
from agreement import assert_agree, weighed
from scipy import stats
from support import assert_normal_sized

from quantab.compiler.laws import law_of
from quantab.compiler.samples import Drawn

SPREAD = np.array([[4, 1, -1], [1, 1, 0], [-1, 0, 2.0]])
SINGULAR = np.outer([1, -2, 0.5], [1, -2, 0.5]) + np.diag([0, 0, 1])
STUDENT = stats.multivariate_t([1, 2, 3], SPREAD, df=12)
MIXED = [stats.expon(), stats.poisson(3), STUDENT, stats.norm(1, 2), stats.expon()]


@pytest.mark.parametrize(
    ("null", "covariance"),
    [
        (stats.multivariate_normal([1, 2, 3], SPREAD), SPREAD),
        (stats.multivariate_normal([1, 2, 3], SINGULAR, allow_singular=True), SINGULAR),
        (STUDENT, SPREAD * 12 / 10),
    ],
)
def test_the_observations_are_independent_and_have_the_laws_moments(null, covariance):
    x = law_of(null).draw(1, np.arange(10**5), 6) - np.tile([1, 2, 3], 2)
    products = (x[:, :, None] * x[:, None, :] - np.kron(np.eye(2), covariance)).reshape(len(x), -1)
    for each in (x, products):
        assert_normal_sized(each.mean(axis=0) / each.std(axis=0) * len(x) ** 0.5)


def test_samples_of_one_law_and_size_are_independent():
    x = np.hstack(
        Drawn.of([2] * 3, [law_of(stats.norm())] * 3).replayed(2**63 - 1, np.arange(10**4))
    )
    assert_normal_sized(np.corrcoef(x.T)[np.triu_indices(6, 1)] * len(x) ** 0.5)


def test_the_kernel_draws_as_the_twin():
    assert_agree([weighed(lambda x: x)], [15], law_of(STUDENT))
    joined = weighed(lambda x: x)
    assert_agree([lambda *x: joined(np.hstack(x))], [1, 3, 9, 5, 1], [*map(law_of, MIXED)])

"""The cache of laws that no table has."""

import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized

import quantab
from quantab.distributions import lookup


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch):
    monkeypatch.setenv("QUANTAB_CACHE", "cache")


def test_each_size_gets_its_own_law():
    p = np.array([0.9, 0.99])
    for n in (5, 11):
        law = lookup._simulated("student_t", (("n", n),))  # whose true law is known
        assert "on demand (1,000,000 plain" in law.source
        error = np.sqrt((1 - p) * (p - 0.5) / 1e6)  # of half the share of |T| past a point
        assert_normal_sized((stats.t.cdf(law.ppf(p), n - 1) - p) / error)


def test_each_design_and_each_psi_gets_its_own_law():
    settings = [([0, 1, 3, 7], "huber"), ([0, 1, 3, 70], "huber"), ([0, 1, 3, 7], "hampel")]
    laws = [quantab.null_distribution("m_slope", x=x, psi=psi) for x, psi in settings]
    assert len({law.ppf(0.9) for law in laws}) == len(settings)

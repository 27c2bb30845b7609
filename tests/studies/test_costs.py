"""Power at large sizes: the work that it does is counted, and never timed."""

import numpy as np
import pytest
from scipy import stats
from support import CPU, assert_normal_sized, require_compiler

import quantab
from cpu_fallback.formulas import robust_t
from quantab import QuantabError
from quantab.studies.rejection_rules import LocationTests


def test_a_study_of_all_pairs_is_built_and_checked_on_few_samples(monkeypatch):
    require_compiler()
    rows, formula = [], robust_t.hodges_lehmann_and_shamos
    monkeypatch.setattr(
        robust_t, "hodges_lehmann_and_shamos", lambda x, p: rows.append(len(x)) or formula(x, p)
    )
    found = quantab.power("robust_tb", n=300, shift=0)
    assert 100 < sum(rows) < 500  # of 10,000
    assert_normal_sized((found.power - 0.05) / found.std_error)


@pytest.mark.parametrize(
    ("name", "test"),
    [
        ("student_t", lambda x: stats.ttest_1samp(x, 0, axis=1)),
        ("wilcoxon", lambda x: stats.wilcoxon(x, axis=1)),
        ("robust_ta", lambda x: quantab.robust_ttest(x, statistic="ta", axis=1)),
        ("robust_tb", lambda x: quantab.robust_ttest(x, axis=1)),
        ("m_tukey", lambda x: quantab.m_test(x, psi="tukey", axis=1)),
    ],
)
def test_past_the_largest_kernel_a_rule_rejects_where_its_test_does(name, test):
    x = np.random.default_rng(1).normal(2 / 1500**0.5, size=(30, 1500))
    statistic, region, _ = LocationTests((1500,), "two-sided", 0.05, None, False).rule(name)
    rejected = [not region.below[0] <= each <= region.above[0] for each in statistic(x)]
    assert rejected == (test(x).pvalue <= 0.05).tolist() and 0 < sum(rejected) < 30


@pytest.mark.parametrize("sizes", [{"n": 1500}, {"n": 1500, "n2": 1200}])
def test_sizes_hold_past_the_largest_kernel(sizes):
    tests = ["student_t", "wilcoxon", "m_huber"]
    found = quantab.power(tests, shift=0, replicates=500, backend=CPU, **sizes)
    assert_normal_sized((found.power - 0.05) / np.sqrt(0.05 * 0.95 / 500))


def test_the_tests_of_fit_still_stop_there():
    with pytest.raises(QuantabError, match="Gumbel tests take at most 1,000 values"):
        quantab.power(n=1500, against=stats.norm())

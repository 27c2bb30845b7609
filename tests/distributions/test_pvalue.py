import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.distributions.tabulated import Tabulated
from quantab.quantiles.levels import TAILS, levels


@pytest.mark.parametrize(("truth", "symmetric"), [(stats.t(5), True), (stats.chi2(3), False)])
def test_each_alternative_against_scipy(truth, symmetric):
    p = levels(len(TAILS))
    made = {"std_error": 0.0, "replicates": 1, "method": "plain"}
    law = Tabulated(pd.DataFrame({"p": p, "quantile": truth.ppf(p), **made}), "", symmetric)
    lower = np.array([[3.3e-5, 0.0123], [0.555, 0.9987]])
    expected = {"less": lower, "greater": 1 - lower, "two-sided": 2 * np.minimum(lower, 1 - lower)}
    for alternative, right in expected.items():
        np.testing.assert_allclose(law.pvalue(truth.ppf(lower), alternative), right, rtol=1e-5)


def test_a_discrete_laws_tails_include_the_value():
    law = quantab.null_distribution("block_design", treatments=1, blocks=2, n=2)
    values = [3, 3.5, 5, 7]  # of two Wilcoxon sums, whose 36 outcomes can be counted by hand
    np.testing.assert_allclose(36 * law.pvalue(values, "less"), [1, 3, 22, 36])
    np.testing.assert_allclose(36 * law.pvalue(values, "greater"), [36, 35, 22, 1])
    np.testing.assert_allclose(36 * law.pvalue(values, "two-sided"), [2, 6, 36, 2])


def test_a_bound_is_warned_of_or_marked():
    law = quantab.null_distribution("robust_tb", n=20)
    with pytest.warns(QuantabWarning, match="only a bound"):
        assert law.pvalue(-99, "two-sided") == 2e-6
    assert law.pvalue([1, -99], "two-sided", details=True).is_bound.tolist() == [False, True]
    np.testing.assert_array_equal(law.pvalue([np.nan, np.inf, 0], "two-sided"), [np.nan, 0, 1])


def test_it_is_the_tests_own_p_value():
    result = quantab.robust_ttest([1.2, 2.5, 4.1, 8.3, -0.7], alternative="less")
    found = quantab.null_distribution("robust_tb", n=5).pvalue(
        result.statistic, "less", details=True
    )
    assert found == quantab.PValue(result.pvalue, False, result.pvalue_std_error)


def test_mistakes_are_named():
    law = quantab.null_distribution("robust_tb", n=20)
    with pytest.raises(QuantabError, match="did you mean 'two-sided'"):
        law.pvalue(1, "two_sided")
    with pytest.raises(QuantabError, match="statistic must be a number"):
        law.pvalue(["big"], "less")


@pytest.mark.parametrize("statistic", [None, "2", 10**400])
def test_what_is_no_number_is_refused(statistic):
    with pytest.raises(quantab.QuantabError, match="must be a number"):
        quantab.null_distribution("robust_tb", n=5).pvalue(statistic, "less")


def test_a_masked_statistic_has_no_pvalue():
    masked = np.ma.array([0.0, 1.0], mask=[False, True])
    found = quantab.null_distribution("robust_tb", n=5).pvalue(masked, "less")
    np.testing.assert_allclose(found, [0.5, np.nan])

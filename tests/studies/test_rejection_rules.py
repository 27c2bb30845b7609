import numpy as np
import pytest
from scipy import stats

import quantab
from quantab.studies.rejection_rules import _signed_rank_pvalues


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_signed_ranks_with_zeros_and_ties_against_every_choice_of_signs(alternative):
    rng = np.random.default_rng(1)
    rows = np.vstack([rng.integers(-2, 4, (30, 7)), rng.normal(size=(3, 7)), np.zeros(7)])
    for row, found in zip(rows, _signed_rank_pvalues(rows, alternative), strict=True):
        kept = row[row != 0]
        ranks = stats.rankdata(abs(kept))
        sums = (np.arange(2 ** len(kept))[:, None] >> np.arange(len(kept)) & 1) @ ranks
        less, greater = (np.mean(s * sums <= s * ranks[kept > 0].sum()) for s in (1, -1))
        expected = {"less": less, "greater": greater, "two-sided": min(1, 2 * min(less, greater))}
        assert found == pytest.approx(expected[alternative])


def test_a_zero_costs_wilcoxons_test_one_value():
    ten = quantab.power("wilcoxon", n=10, shift=1, outlier=0).iloc[0]
    nine = quantab.power("wilcoxon", n=9, shift=1, seed=2).iloc[0]
    assert abs(ten.power - nine.power) < 4 * np.hypot(ten.std_error, nine.std_error)

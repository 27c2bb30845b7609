import numpy as np
import pytest
from scipy import stats
from support import assert_normal_sized, z_limit

import quantab
from quantab import QuantabError
from scripts.reproduce.papers import gumbel_alternatives, published


@pytest.mark.parametrize("n2", [None, 15])
def test_students_power_is_the_noncentral_t(n2):
    rows = quantab.power("student_t", n=10, n2=n2, shift=[0, 0.5, 1], alternative="greater")
    freedom, information = (9, 10) if n2 is None else (23, 6)
    expected = stats.nct.sf(
        stats.t.isf(0.05, freedom), freedom, rows["shift"] * np.sqrt(information)
    )
    assert_normal_sized((rows.power - expected) / rows.std_error)


@pytest.mark.parametrize(
    "sizes", [{"n": 4}, {"n": 30}, {"n": 3, "n2": 3}, {"n": 15, "n2": 7}], ids=str
)
def test_every_test_of_location_has_its_size(sizes):
    rows = quantab.power(shift=0, replicates=1e5, **sizes).set_index("test")
    assert_normal_sized(((rows.power - 0.05) / rows.std_error).drop("wilcoxon"))
    assert rows.power["wilcoxon"] < 0.05 + z_limit() * rows.std_error["wilcoxon"]


@pytest.mark.parametrize("n", [4, 100])
def test_every_gumbel_test_has_its_size(n):
    rows = quantab.power(n=n, against=stats.weibull_min(2), kind="weibull", replicates=5e4)
    assert len(rows) == 7
    assert_normal_sized((rows.power - 0.05) / rows.std_error)


def test_robust_tests_win_under_contamination():
    for trouble in ({"outlier": 10}, {"errors": "cauchy"}):
        power = quantab.power(n=10, shift=-1.5, **trouble).set_index("test").power
        assert power[["robust_ta", "robust_tb", "m_huber"]].min() > power["student_t"] + 0.1


def test_gumbel_power_meets_the_papers_table_1():
    printed = published("gumbel_power").set_index("against").drop("critical value")
    rows = quantab.power(n=20, against=gumbel_alternatives(), alpha=0.1, replicates=4e4)
    # Ours errs once; the paper's twice, as its critical values came from 40,000 replicates too.
    error = np.sqrt(3) * rows.std_error
    gap = abs(rows.power - printed.to_numpy().T.ravel())
    assert (gap < 0.005 + z_limit(49) * error).all()


@pytest.mark.parametrize(
    ("tests", "options", "cause"),
    [
        ("robust_ta", {"n2": 5}, "one-sample test"),
        ("gumbel", {}, "needs against"),
        ("gumbel", {"against": stats.norm(), "outlier": 3}, "outlier does not apply"),
        (["gumbel", "wilcoxon"], {"against": stats.norm()}, "wilcoxon does not apply"),
        ("gumbel", {"against": stats.t(-1)}, "cannot draw"),
        ("wilcoxon", {"against": stats.norm()}, "against does not apply"),
        (None, {"errors": "gauss"}, "unknown errors"),
        (None, {"alpha": 5}, "between 0 and 1"),
    ],
)
def test_refusals(tests, options, cause):
    with pytest.raises(QuantabError, match=cause):
        quantab.power(tests, n=10, **options)


@pytest.mark.parametrize("n2", [None, 9])
@pytest.mark.parametrize(("alternative", "sign"), [("greater", 1), ("less", -1)])
def test_a_one_sided_test_finds_shifts_on_its_own_side_only(alternative, sign, n2):
    rows = quantab.power(n=10, n2=n2, shift=[-1, 1], alternative=alternative, replicates=500)
    power = rows.pivot(index="test", columns="shift", values="power")
    doubt = z_limit(power.size) * np.sqrt(0.05 * 0.95 / 500)
    assert (power[sign] > 0.05 + doubt).all() and (power[-sign] < 0.05).all()


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_a_law_of_the_newer_kind_is_drawn_from():
    found = quantab.power("student_t", n=8, shift=1, errors=stats.Normal(), replicates=4000)
    critical, law = stats.t(7).isf(0.025), stats.nct(7, np.sqrt(8))
    assert abs(found["power"].item() - law.sf(critical)) < z_limit() * found["std_error"].item()

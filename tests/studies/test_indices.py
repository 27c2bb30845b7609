"""Power studies with several indices, levels and fixed critical values, against closed forms."""

import numpy as np
import pytest
from scipy import stats
from support import CPU, assert_normal_sized

import quantab
from quantab import QuantabError

NORMAL = stats.norm()
BACKENDS = pytest.mark.parametrize("backend", ["numpy", CPU])


def assert_power(rows, truth):
    assert_normal_sized((rows.power - truth) / rows.std_error)


def student(x):
    return x.mean(axis=1) / x.std(axis=1, ddof=1) * np.sqrt(x.shape[1])


def squares(x):
    return (x**2).sum(axis=(1, 2))


@BACKENDS
def test_the_true_size_of_an_asymptotic_test(backend):
    tests = {"own": student, "built in": "student_t"}
    rows = quantab.power(
        tests, n=[5, 20], shift=0, alpha=[0.01, 0.05], critical=[2.576, 1.96], backend=backend
    )
    assert list(rows)[:-2] == ["test", "n", "alpha", "shift", "power", "std_error"]
    assert set(rows.critical) == {"fixed"}
    assert_power(rows, 2 * stats.t.sf(stats.norm.isf(rows.alpha / 2), rows.n - 1))


def test_each_test_may_have_its_own_critical_value():
    rows = quantab.power(
        lambda x: {"low": student(x), "high": student(x), "exact": student(x)},
        n=5,
        null=NORMAL,
        shift=0,
        alternative={"<lambda>_low": "less", "<lambda>": "greater"},
        critical={"<lambda>_low": -1, "<lambda>_high": 1.5},
    )
    assert_power(rows, [stats.t.cdf(-1, 4), stats.t.sf(1.5, 4), 0.05])


def test_a_value_on_the_critical_one_rejects():
    rows = quantab.power(
        lambda x: (x > 0).mean(axis=1), n=10, shift=0, critical=0.7, alternative="greater"
    )
    assert_power(rows, stats.binom.sf(6, 10, 0.5))


@BACKENDS
@pytest.mark.parametrize("critical", [None, lambda alpha, k, n: stats.chi2.isf(alpha, k * n)])
def test_dims_and_a_grid_under_the_null_and_the_alternative(backend, critical):
    rows = quantab.power(
        squares,
        dims=("k", "n"),
        k=[2, 3],
        n=[2, 4],
        null=NORMAL,
        against={"wider": lambda spread: stats.norm(0, spread)},
        spread=[1, 1.3],
        alpha=[0.01, 0.1],
        alternative="greater",
        critical=critical,
        backend=backend,
    )
    freedom = rows.k * rows.n
    assert len(rows) == 16
    assert_power(rows, stats.chi2.sf(stats.chi2.isf(rows.alpha, freedom) / rows.spread**2, freedom))


@BACKENDS
def test_the_sizes_of_several_samples_go_in_step(backend):
    def contrast(x, y, z):
        return (z.mean() - y.mean()) / np.sqrt(1 / len(y) + 1 / len(z)) + 0 * x[0]

    rows = quantab.power(
        contrast,
        n=[2, 3],
        n2=[4, 9],
        n3=5,
        null=NORMAL,
        against=[stats.expon(), NORMAL, stats.norm(1)],
        alternative="greater",
        vectorized=False,
        replicates=2000,
        backend=backend,
    )
    assert rows[["n", "n2", "n3"]].to_numpy().tolist() == [[2, 4, 5], [3, 9, 5]]
    assert_power(rows, stats.norm.sf(stats.norm.isf(0.05) - (1 / rows.n2 + 1 / 5) ** -0.5))


def test_built_in_tests_take_several_levels_and_a_grid_over_the_errors():
    rows = quantab.power(
        "student_t", n=6, shift=1, errors=stats.norm, scale=[1, 2], alpha=[0.01, 0.1]
    )
    critical, law = stats.t.isf(rows.alpha / 2, 5), stats.nct(5, 6**0.5 / rows.scale)
    assert_power(rows, law.sf(critical) + law.cdf(-critical))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"critical": 2, "alpha": [0.01, 0.05]}, "a value for each alpha"),
        ({"critical": -2}, "two-sided"),
        ({"critical": {"other": 2}, "null": NORMAL}, "critical names 'other'"),
        ({"critical": lambda df: 2}, "critical takes df"),
        ({"critical": 2, "lags": 1}, "lags is not an option here"),
        ({"critical": 2, "n": None}, "needs n"),
        ({"critical": 2, "tests": "wilcoxon"}, "does not apply to wilcoxon"),
        ({"critical": 0, "tests": "wilcoxon", "alternative": "less"}, "does not apply to wilcoxon"),
        (
            {"critical": np.array([40, 45]), "alpha": [0.05, 0.1], "tests": "wilcoxon"},
            "does not apply to wilcoxon",
        ),
        ({"critical": 2, "tests": lambda x, test: x[:, 0], "test": 1}, "test is one of quantab's"),
        ({"critical": 2, "tests": lambda x, lags=1: x[:, 0], "lags": None}, "cannot be None"),
        ({"null": stats.multivariate_normal([0, 0]), "errors": "normal"}, r"\(5, 2\), but one"),
        ({"tests": "student_t", "n2": 5, "n3": 5}, "cannot take 3 samples"),
    ],
)
def test_bad_indices_are_clear_errors(options, words):
    with pytest.raises(QuantabError, match=words):
        quantab.power(**{"tests": student, "n": 5} | options)

"""Functions as people write them: each kernel against the function itself, on the same samples."""

import numpy as np
import pytest
import users_statistics
from agreement import assert_agree, weighed
from scipy import special, stats
from users_statistics import ONE_SAMPLE, TWO_SAMPLES, WITHOUT_LOOPS

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.laws import Normal
from quantab.compiler.trace import trace


def test_statistics_of_one_sample():
    assert_agree(ONE_SAMPLE, [11])


@pytest.mark.parametrize("sizes", [[3, 3], [6, 9], [40, 33]])
def test_statistics_of_two_samples(sizes):
    assert_agree(TWO_SAMPLES, sizes)


def with_nan(x):
    return np.where(x > 1, np.nan, x)


def test_ranks_places_and_ties():
    methods = ["average", "min", "max", "ordinal"]
    vectors = [
        *(lambda x, how=how: stats.rankdata(np.round(x), how, axis=1) for how in methods),
        lambda x: stats.rankdata(np.where(x > 2, np.nan, x), axis=1),
        lambda x: np.take_along_axis(x, np.argsort(x.round(), kind="stable")[:, ::-1], 1),
        lambda x: np.take_along_axis(x, np.argsort(x)[:, 2:], 1),
        lambda x: np.take_along_axis(x, -1 - (x > 0), 1),
        lambda x: np.sort(x.reshape(-1, 3, 4), axis=1).reshape(len(x), -1),
        lambda x: x.reshape(-1, 3, 4).T.cumsum(axis=0).T.reshape(len(x), -1),
        lambda x: np.apply_along_axis(lambda v: v[np.argsort(-abs(v))][:5], 0, x.T).T,
        lambda x: np.c_[x.round().argmax(1), np.argmin(with_nan(x), 1), np.round(x[:, 0], 1)],
    ]
    assert_agree([weighed(each) for each in vectors], [12])


def test_summaries_and_their_keywords():
    functions = [
        lambda x: stats.skew(x, 1, bias=False) + stats.kurtosis(x, 1, fisher=False),
        lambda x: stats.moment(x, [1, 3], axis=1).sum(0) + stats.moment(x, 2, axis=1, center=1),
        lambda x: stats.iqr(x, 1, (90, 20), "normal", interpolation="lower"),
        lambda x: stats.median_abs_deviation(x, 1, np.mean, 2),
        lambda x: stats.variation(x + 5, 1, ddof=1) + stats.sem(x.T, ddof=0),
        lambda x: stats.gmean(abs(x), 1) + stats.hmean(abs(x), 1),
        lambda x: np.nanmean(with_nan(x), 1) + np.nanstd(with_nan(x), axis=1, ddof=1),
        lambda x: np.sum(3 * x, 1, int) + (x > 1).sum(1, bool) + np.full_like(x, 1.5, int)[:, 0],
        lambda x: np.linalg.norm(x, np.inf, 1) + np.linalg.norm(x, 3, 1),
        lambda x: np.einsum("...i,ij,...j->...", x, np.tri(9), x),
        lambda x: [np.cov(row[1:], row[:-1])[0, 1] + sorted(row)[1] for row in x],
        lambda x: [np.tril(np.subtract.outer(row, row)).sum() for row in x],
    ]
    assert_agree(functions, [9])


def test_the_functions_of_laws():
    def of(law, method):
        def statistic(x):
            at = 1 / (2 + x[:, 0] ** 2) + 0.3 * (x[:, 1] > 0)
            return getattr(law, method)(at if method in ("ppf", "isf") else 2 * at - 1, -0.5, 2)

        return statistic

    laws = ["norm", "logistic", "laplace", "cauchy", "uniform", "expon", "gumbel_r", "gumbel_l"]
    methods = ["cdf", "sf", "pdf", "ppf", "isf", "logcdf", "logsf", "logpdf"]
    assert_agree([of(getattr(stats, law), method) for law in laws for method in methods], [2])


def sources(function):
    return {compiled_kernel([function], [n], Normal()).source for n in range(4, 51)}


def test_a_median_makes_one_source():
    assert len(sources(lambda x: np.median(x, axis=1))) == 1
    assert len(sources(lambda x: stats.median_abs_deviation(x, axis=1))) == 1


@pytest.mark.parametrize("function", WITHOUT_LOOPS)
def test_a_statistic_makes_at_most_three_sources(function):
    sizes = [4, 5, 6, 7, 8, 9, 12, 25, 50]
    assert len({compiled_kernel([function], [n], Normal()).source for n in sizes}) <= 3


def test_a_method_that_works_in_place_changes_its_array():
    def second_least(x):
        x.partition(1)
        return x[:, 1]

    assert_agree([second_least], [5])


def test_tracing_changes_no_module():
    before = dict(vars(users_statistics))
    trace(ONE_SAMPLE, [8])
    assert all(each is before[name] for name, each in vars(users_statistics).items())


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda x: [stats.anderson(row)[0] for row in x], "scipy.stats.anderson, which needs"),
        (lambda x: stats.skew(x, 1, nan_policy="omit"), "scipy.stats.skew with nan_policy="),
        (lambda x: stats.rankdata(x, "dense", axis=1)[:, 0], "rankdata with method='dense'"),
        (lambda x: stats.skew(x), "across the replicates"),
        (lambda x: stats.rankdata(x)[:3], "across the replicates"),
        (lambda x: (x - x[0]).sum(1), "mixes the replicates"),
        (lambda x: x.max(1, initial=0), "max with initial="),
        (lambda x: np.std(x, 1, correction=1), "with correction="),
        (lambda x: np.add(x, 1, where=x > 0).sum(1), "add with where="),
        (lambda x: np.hstack([x, x], dtype=int).sum(1), "numpy.hstack with dtype="),
        (lambda x: np.quantile(x, 0.5, 1, weights=x), "numpy.quantile with weights="),
        (lambda x: np.add(x, 1, out=np.eye(5)[: len(x)]).sum(1), "differs between replicates"),
        (lambda x: [np.sort(row[row > 0])[0] for row in x], "numpy.sort of x[mask]"),
        (lambda x: [row[row > 0].std(None, None, None, 1) for row in x], "after the axis"),
        (lambda x: ["%f" % row[0] for row in x], "Python's own numbers"),  # noqa: UP031
        (lambda x: (x - x.mean(axis=1)).sum(1), "is keepdims=True missing?"),
        (lambda x: special.zeta(2, x).sum(1), "zeta"),
        (lambda x: [sum(v for v in row if v > 0) for row in x], "in a comprehension"),
    ],
)
def test_a_refusal_names_the_operation_and_the_line(function, reason):
    with pytest.raises(Unfusable) as refusal:
        trace([function], [5])
    assert reason in str(refusal.value)
    assert f"at line {function.__code__.co_firstlineno} of test_tracing.py" in str(refusal.value)


def test_a_branch_typed_at_the_prompt_is_refused_with_the_remedy():
    typed = eval(compile("lambda x: 1.0 if x.max() > 0 else 0.0", "<stdin>", "eval"))
    with pytest.raises(Unfusable, match=r"typed at the prompt \(define it in a file"):
        trace([lambda x: [typed(row) for row in x]], [5])


def test_rows_that_are_treated_differently_are_refused():
    with pytest.raises(Unfusable, match="mixes the replicates"):
        trace([lambda x: [row.sum() + i for i, row in enumerate(x)]], [5])


def test_only_an_equal_infinity_is_close_to_an_infinity():
    def close(x):
        first, second = np.where(x > 0, np.inf, x), np.where(x[:, ::-1] > 0, np.inf, x)
        return np.isclose(first, second) @ np.arange(5.0)

    assert_agree([close], [5])

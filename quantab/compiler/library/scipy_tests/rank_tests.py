"""SciPy's rank tests. Each replicate gets the method that SciPy would choose for it alone."""

from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import scipy
from scipy import special, stats

from quantab.compiler.graph.nodes import Unfusable
from quantab.compiler.library.ordering import ranks
from quantab.compiler.library.scipy_tests.exact_laws import rank_cdf
from quantab.compiler.library.scipy_tests.normal_theory import pearsonr
from quantab.compiler.library.scipy_tests.results import (
    Fields,
    one_of,
    pooled,
    sided,
    stands_for_test,
)
from quantab.compiler.tracing.traced import Traced, require

# The largest samples for which method="auto" is exact.
_MANN_WHITNEY_EXACT, _WILCOXON_EXACT, _KENDALL_EXACT = 8, 50, 33
# Up to this size, Wilcoxon's test of ties or zeros is left to SciPy, which tries every sign.
# Before 1.15, it had other rules for them.
_WILCOXON_LEFT = 13 if np.lib.NumpyVersion(scipy.__version__) >= "1.15.0" else _WILCOXON_EXACT


def _ranks(x: Any) -> Any:
    return ranks(x, -1, 0.5) if isinstance(x, Traced) else stats.rankdata(x, axis=-1)


def _is_untied(x: Any) -> Any:
    return (np.diff(np.sort(x)) != 0).all(-1)


def _centred_ranks(x: Any) -> tuple[Any, Any]:
    """With their variance, which allows for ties."""
    centred = _ranks(x) - (x.shape[-1] + 1) / 2
    return centred, np.square(centred).sum(-1) / (x.shape[-1] - 1)


def _normal_pvalue(centred: Any, variance: Any, correction: float, alternative: str) -> Any:
    return sided(lambda s: special.ndtr((s + correction) / np.sqrt(variance)), centred, alternative)


@stands_for_test(stats.kruskal)
def _kruskal(*samples: Any) -> Fields:
    centred, variance = _centred_ranks(pooled(*samples))
    groups = np.split(centred, list(accumulate(each.shape[-1] for each in samples[:-1])), -1)
    h = sum(each.sum(-1) ** 2 / each.shape[-1] for each in groups) / variance
    return {"statistic": h, "pvalue": lambda: special.chdtrc(len(samples) - 1, h)}


@stands_for_test(stats.mannwhitneyu, samples=2)
def _mannwhitneyu(
    x: Any,
    y: Any,
    use_continuity: bool = True,
    alternative: str = "two-sided",
    method: Any = "auto",
) -> Fields:
    one_of("method", method, "auto", "exact", "asymptotic")
    m, n, both = x.shape[-1], y.shape[-1], pooled(x, y)
    centred, variance = _centred_ranks(both)
    u = centred[..., :m].sum(-1)

    def pvalue() -> Any:
        normal = _normal_pvalue(u, variance * (m * n / (m + n)), use_continuity / 2, alternative)
        if method == "asymptotic" or (method == "auto" and min(m, n) > _MANN_WHITNEY_EXACT):
            return normal
        factors = tuple((max(m, n) + k, k) for k in range(1, min(m, n) + 1))
        exact = sided(partial(rank_cdf, factors), u, alternative)
        return exact if method == "exact" else np.where(_is_untied(both), exact, normal)

    return {"statistic": u + m * n / 2, "pvalue": pvalue}


@stands_for_test(stats.wilcoxon, samples=2)
def _wilcoxon(
    x: Any,
    y: Any,
    zero_method: str = "wilcox",
    correction: bool = False,
    alternative: str = "two-sided",
    method: Any = "auto",
) -> Fields:
    one_of("method", method, "auto", "exact", "asymptotic", "approx")
    one_of("zero_method", zero_method, "wilcox", "pratt", "zsplit")
    d, n = x if y is None else x - y, x.shape[-1]
    scores = _ranks(abs(d))
    if zero_method == "wilcox":
        scores = scores - (d == 0).sum(-1, keepdims=True)
    if zero_method != "zsplit":
        scores = scores * (d != 0)
    centred = (np.sign(d) * scores).sum(-1) / 2

    def pvalue() -> Any:
        variance = np.square(scores).sum(-1) / 4
        normal = _normal_pvalue(centred, variance, correction / 2, alternative)
        if method in ("asymptotic", "approx") or (method == "auto" and n > _WILCOXON_EXACT):
            return normal
        factors = tuple((2 * k, k) for k in range(1, n + 1))
        exact = sided(partial(rank_cdf, factors), centred, alternative)
        is_plain = _is_untied(abs(d)) & (d != 0).all(-1)
        if method == "exact" or n <= _WILCOXON_LEFT:
            require(is_plain)
        return np.where(is_plain, exact, normal)

    statistic = scores.sum(-1) / 2 + (-abs(centred) if alternative == "two-sided" else centred)
    return {"statistic": statistic, "pvalue": pvalue}


@stands_for_test(stats.spearmanr, samples=2)
def _spearmanr(a: Any, b: Any, alternative: str = "two-sided") -> Fields:
    if b is None and a.shape[:-1] == (2,):
        a, b = a
    if b is None or a.ndim > 1:
        raise Unfusable("scipy.stats.spearmanr of over two variables, which gives a matrix")
    return pearsonr(_ranks(a), _ranks(b), alternative)


@stands_for_test(stats.kendalltau, samples=2)
def _kendalltau(
    x: Any, y: Any, method: str = "auto", variant: str = "b", alternative: str = "two-sided"
) -> Fields:
    one_of("method", method, "auto", "exact", "asymptotic")
    one_of("variant", variant, "b", "c")
    n = x.shape[-1]
    signs = [np.sign(each[..., None] - each[..., None, :]) for each in (x, y)]
    score, pairs = (signs[0] * signs[1]).sum((-2, -1)) / 2, n * (n - 1)
    # For each value, how many others equal it. So a group of t ties adds t (t - 1) to their sum.
    equals = [(each[..., None] == each[..., None, :]).sum(-1) - 1 for each in (x, y)]
    tied_x, tied_y = (each.sum(-1) for each in equals)
    if variant == "b":
        tau = 2 * score / np.sqrt((pairs - tied_x) * (pairs - tied_y))
    else:
        classes = np.rint(np.minimum(*((1 / (each + 1)).sum(-1) for each in equals)))
        tau = 2 * score * classes / (n * n * (classes - 1))

    def pvalue() -> Any:
        triples_x, triples_y = ((each * (each - 1)).sum(-1) for each in equals)
        variance = (
            (pairs * (2 * n + 5) - 2 * (triples_x + triples_y) - 9 * (tied_x + tied_y)) / 18
            + tied_x * tied_y / (2 * pairs)
            + triples_x * triples_y / (9 * pairs * max(n - 2, 1))
        )
        normal, is_untied = _normal_pvalue(score, variance, 0, alternative), tied_x + tied_y == 0
        if method == "asymptotic":
            return normal
        if method == "auto" and n > _KENDALL_EXACT:
            require(~is_untied | (abs(score) < pairs / 2 - 2))  # SciPy is exact at the very ends
            return normal
        if method == "exact":
            require(is_untied)
        exact = sided(
            partial(rank_cdf, tuple((k + 1, 1) for k in range(n))), score / 2, alternative
        )
        return np.where(is_untied, exact, normal)

    tau = np.clip(tau, -1, 1)
    return {"statistic": tau, "pvalue": pvalue, "correlation": tau}

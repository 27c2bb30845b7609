"""Built-in tests as a statistic and a critical region, for simulating power."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from cpu_fallback.formulas import m_test
from quantab.annotations import Tables
from quantab.compiler.library.built_in import built_in, second_rank_sum, signed_rank_sum
from quantab.distributions.lookup import null_distribution
from quantab.errors import QuantabError, choose
from quantab.inference.gumbel.censoring import too_many
from quantab.inference.gumbel.gumbel_test import as_minima
from quantab.options import FIT_TESTS, KINDS, PSI_OF_TEST, Alternative, Kind
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import LARGEST_SAMPLE
from quantab.studies.critical_regions import Region, tail_of
from quantab.studies.statistics import Column, Unfused

TWO_SAMPLE_TESTS = ("student_t", "wilcoxon", *PSI_OF_TEST)
_TOO_LONG = f"over {LARGEST_SAMPLE:,} values in a sample"
_MOST_ENUMERATED = 13  # as in SciPy, which takes the normal approximation for more, if tied
_PAIRWISE = ("robust_tb",)  # in NumPy they sort every pair, up to about the largest kernel's n
_VALUES_PER_PASS = 12  # which costs one more pass for every so many values


class Rule(NamedTuple):
    statistic: Callable[..., Any]  # of each row of one sample, or of two
    region: Region
    passes: int = 1  # over its samples, which would take NumPy as long


def fit_rules(
    names: list[str], n: int, kind: Kind, alpha: float, tables: Tables
) -> dict[str, Rule]:
    choose("kind", kind, KINDS)
    if n > LARGEST_SAMPLE:
        raise QuantabError(too_many(n))
    all_seven = replace(
        built_in(FIT_TESTS[0], {"n": n, "moments": "exact"}), outputs=slice(len(FIT_TESTS))
    )

    def statistics(x: Any) -> Any:
        if isinstance(x, np.ndarray):  # which refuses the samples that have no fit
            return all_seven(as_minima(x.astype(float), kind).z)
        return all_seven(np.log(x) if kind == "weibull" else -x if kind == "max" else x)

    return {
        name: Rule(
            Column(statistics, np.s_[:, FIT_TESTS.index(name)]),
            Region(above=(float(null_distribution(name, tables=tables, n=n).isf(alpha)),)),
        )
        for name in names
    }


@dataclass(frozen=True)
class LocationTests:
    """With two sizes, the second sample is tested against the first."""

    sizes: tuple[int, ...]
    alternative: Alternative
    alpha: float
    tables: Tables
    has_ties: bool  # or zeros in a single sample

    def rule(self, name: str) -> Rule:
        if len(self.sizes) == 2 and name not in TWO_SAMPLE_TESTS:
            raise QuantabError(f"{name} is a one-sample test, so n2 does not apply to it")
        if name == "wilcoxon":
            return self._by_pvalues() if self.has_ties else self._by_rank_sum()
        if name == "student_t":
            return self._student()
        if name in _PAIRWISE:
            passes = max(min(self.sizes[0], LARGEST_SAMPLE) // _VALUES_PER_PASS, 1)
            return self._by_table(name, n=self.sizes[0])._replace(passes=passes)
        if name not in PSI_OF_TEST:
            return self._by_table(name, n=self.sizes[0])
        psi = PSI_OF_TEST[name]
        if len(self.sizes) == 1:
            return self._by_table("m_location", n=self.sizes[0], psi=psi)
        return self._by_table("m_two_sample", n1=self.sizes[0], n2=self.sizes[1], psi=psi)

    @property
    def _tail(self) -> float:
        return tail_of(self.alpha, self.alternative)

    def _symmetric(self, statistic: Callable[..., Any], critical: float, centre: float = 0) -> Rule:
        return Rule(statistic, Region.known(2 * centre - critical, critical, self.alternative))

    def _student(self) -> Rule:
        critical = scipy.stats.t.isf(self._tail, sum(self.sizes) - len(self.sizes))
        if len(self.sizes) == 2:
            return self._symmetric(_pooled_t, critical)
        return self._symmetric(_of_one_sample("student_t", n=self.sizes[0]), critical)

    def _by_table(self, name: str, **given: Any) -> Rule:
        critical = null_distribution(name, tables=self.tables, **given).isf(self._tail)
        if len(self.sizes) == 1:
            return self._symmetric(_of_one_sample(name, **given), float(critical))
        if sum(self.sizes) > LARGEST_SAMPLE:
            statistic = partial(_long_m_test, m_test.SCORES[given["psi"]])
            why = f"over {LARGEST_SAMPLE:,} values in the two samples"
            return self._symmetric(Unfused(statistic, why), float(critical))
        (setting,) = CATALOGUE[name].settings(given)
        return self._symmetric(built_in(name, setting), float(critical))

    def _by_rank_sum(self) -> Rule:
        """It rejects just where SciPy's p-value would."""
        n, m = self.sizes[0], self.sizes[-1]
        statistic: Callable[..., Any]
        if len(self.sizes) == 1:
            statistic, least, span = signed_rank_sum, 0, n * (n + 1) // 2
            pvalue = partial(_signed_rank_tail, n)
        else:
            statistic, least, span = second_rank_sum, m * (m + 1) // 2, n * m
            pvalue = partial(_mann_whitney_tail, n, m)
        if max(self.sizes) > LARGEST_SAMPLE:
            statistic = Unfused(statistic, _TOO_LONG)
        first = bisect_left(range(span + 1), True, key=lambda each: pvalue(each) <= self._tail)
        return self._symmetric(statistic, least + first - 0.25, centre=least + span / 2)

    def _by_pvalues(self) -> Rule:
        pvalues = _signed_rank_pvalues if len(self.sizes) == 1 else _mann_whitney_pvalues
        statistic = Unfused(partial(pvalues, alternative=self.alternative), "ties or zeros")
        return Rule(statistic, Region(below=(np.nextafter(self.alpha, 1),)))


def _of_one_sample(name: str, n: int, **words: Any) -> Callable[..., Any]:
    """A kernel takes only so many values, but its formula takes any number."""
    (setting,) = CATALOGUE[name].settings({"n": min(n, LARGEST_SAMPLE), **words})
    statistic = built_in(name, setting)
    return statistic if n <= LARGEST_SAMPLE else Unfused(statistic, _TOO_LONG)


def _pooled_t(x: Any, y: Any) -> Any:
    n, m = x.shape[1], y.shape[1]
    variance = (n * x.var(axis=1) + m * y.var(axis=1)) / (n + m - 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (y.mean(axis=1) - x.mean(axis=1)) / np.sqrt(variance * (1 / n + 1 / m))


def _long_m_test(score: m_test.Score, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    design = np.repeat([0.0, 1.0], [x.shape[1], y.shape[1]])
    return m_test.slope_statistic(score, design, np.hstack([x, y]))


def _signed_rank_tail(n: int, total: int) -> float:
    """The p-value of a sample whose positive ranks have that sum."""
    sample = []
    for rank in range(n, 0, -1):
        sample.append(rank if rank <= total else -rank)
        total -= max(sample[-1], 0)
    return float(scipy.stats.wilcoxon(sample, alternative="greater").pvalue)


def _mann_whitney_tail(n: int, m: int, wins: int) -> float:
    """The p-value when m values exceed n others in that many of their pairs."""
    beaten = np.clip(wins - n * np.arange(m), 0, n)
    second = beaten - np.arange(1, m + 1) / (m + 1)
    return float(scipy.stats.mannwhitneyu(second, np.arange(n), alternative="greater").pvalue)


def _mann_whitney_pvalues(x: np.ndarray, y: np.ndarray, alternative: Alternative) -> np.ndarray:
    pvalues, tied = np.empty(len(x)), _has_ties(np.hstack([x, y]))
    for rows in filter(np.any, (tied, ~tied)):  # SciPy picks one method for all it is given
        test = scipy.stats.mannwhitneyu(y[rows], x[rows], alternative=alternative, axis=1)
        pvalues[rows] = test.pvalue
    return pvalues


def _has_ties(x: np.ndarray) -> np.ndarray:
    return (np.diff(np.sort(x, axis=1), axis=1) == 0).any(axis=1)


def _signed_rank_pvalues(x: np.ndarray, alternative: Alternative) -> np.ndarray:
    """What SciPy gives each row alone, but without its slow permutations for ties and zeros."""
    pvalues, plain = np.ones(len(x)), ~_has_ties(np.abs(x)) & x.all(axis=1)
    tied = ~plain & x.any(axis=1)
    by_scipy = [plain, tied]
    if x.shape[1] <= _MOST_ENUMERATED:
        by_scipy = [plain]
        if tied.any():
            pvalues[tied] = _exact_signed_rank(x[tied], alternative)
    for rows in filter(np.any, by_scipy):
        pvalues[rows] = scipy.stats.wilcoxon(x[rows], alternative=alternative, axis=1).pvalue
    return pvalues


def _exact_signed_rank(x: np.ndarray, alternative: Alternative) -> np.ndarray:
    """Over all the signs that the mid-ranks could have. Zeros are left out."""
    ranks = scipy.stats.rankdata(np.abs(x), axis=1) - (x == 0).sum(axis=1, keepdims=True)
    doubled = np.where(x == 0, 0, 2 * ranks).astype(int)
    patterns, pattern_of = np.unique(np.sort(doubled, axis=1), axis=0, return_inverse=True)
    sums = np.arange(doubled.sum(axis=1).max() + 1)
    chances = np.tile((sums == 0).astype(float), (len(patterns), 1))
    for rank in patterns.T:  # negative places wrap round to sums that have no chance yet
        chances = (chances + np.take_along_axis(chances, sums - rank[:, None], axis=1)) / 2
    at_most = chances.cumsum(axis=1)
    # The sums of the positive and of the negative ranks have one law.
    less, greater = (
        at_most[pattern_of.ravel(), (doubled * side).sum(axis=1)] for side in (x > 0, x < 0)
    )
    two_sided = np.minimum(2 * np.minimum(less, greater), 1)
    return {"less": less, "greater": greater, "two-sided": two_sided}[alternative]

"""The forms that are tried on a user's table."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from quantab.quantiles.surface.fit import Points, design
from quantab.statistics.trends import Term, Trend

_MOST_TERMS = 7
_LEADING_POWERS = 0, -0.5, -1, 0.5, 1, 1.5, 2  # for a statistic that is not standardised
_WORST_CONDITION = 1e10  # past it, rounding shows in the fit


def forms(points: Points) -> Iterator[Trend]:
    """Those that leave enough sizes over to test them."""
    is_positive = bool((points.quantiles > 0).all())
    if points.is_continuous:
        yield from _polynomials(points.sizes, is_positive)
        return
    for series, in_logs in _series(is_positive):
        for count in range(1, _MOST_TERMS + 1):
            for by_parity, further in _parity_terms(points.sizes, series[0].power):
                terms = (*series[:count], *by_parity)
                if len(points.sizes) - len(terms) >= max(2, len(terms) - 1, 1 + len(further)):
                    yield Trend(terms, (series[count], *further), in_logs)


def is_in_whole_powers(trend: Trend) -> bool:
    """MacKinnon's form, which theory gives to most standardised statistics."""
    return trend.levels_off and all(t.power % 1 == 0 for t in (*trend.terms, *trend.further))


def _polynomials(values: np.ndarray, is_positive: bool) -> Iterator[Trend]:
    """In a continuous index, or where they exist in its root, its reciprocal or its logarithm."""
    variables = [Term(1), *[Term(0.5)] * int(values[0] >= 0)]
    variables += [Term(-1), Term(logs=1)] * int(values[0] > 0)
    for variable, in_logs in product(variables, (False, True)[: 1 + is_positive]):
        for count in range(1, min(len(values) - 2, _MOST_TERMS) + 1):
            # Two further terms measure the error, as a symmetric law has no use for an odd one.
            terms = tuple(Term(k * variable.power, k * variable.logs) for k in range(count + 2))
            columns = design(terms, values)
            if np.linalg.cond(columns / np.linalg.norm(columns, axis=0)) < _WORST_CONDITION:
                yield Trend(terms[:count], terms[count:], in_logs)


def _series(is_positive: bool) -> Iterator[tuple[list[Term], bool]]:
    steps = range(_MOST_TERMS + 1)
    yield [Term(-k) for k in steps], False
    for leading in _LEADING_POWERS:
        yield [Term(leading - k / 2) for k in steps], False
        if leading:
            yield [Term(leading - k) for k in steps], False
    for in_logs in (False, True)[: 1 + is_positive]:
        yield [Term(logs=k) for k in steps], in_logs
        yield [Term(), Term(logs=1), *(Term(-k / 2) for k in steps[1:])], in_logs


def _parity_terms(sizes: np.ndarray, leading: float) -> Iterator[tuple[list[Term], list[Term]]]:
    """Each with any that measure its error. Medians have period 2, and those of pairs 4."""
    yield [], []
    for period in (2, 4):
        fewest = np.bincount(sizes.astype(int) % period, minlength=period).min()
        orders = [
            [Term(leading - order, period=period, remainder=r) for r in range(1, period)]
            for order in (1, 2, 3)
        ]
        for first, count in ((0, 1), (1, 1), (0, 2)):
            if fewest > count + 1:
                fitted = [term for terms in orders[first : first + count] for term in terms]
                yield fitted, orders[first + count]

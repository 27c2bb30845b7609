"""The two estimators that T_B is made of."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from numpy.typing import ArrayLike

from cpu_fallback.formulas.estimators import Estimate, hodges_lehmann_and_shamos
from quantab.errors import choose
from quantab.inference.samples import columns
from quantab.options import NanPolicy, Pairs
from quantab.statistics.robust_t import PAIRS


def hodges_lehmann(
    x: ArrayLike, *, pairs: Pairs = "distinct", nan_policy: NanPolicy = "raise"
) -> float:
    """Estimates the centre of a symmetric law: the median of (x_i + x_j) / 2 over pairs of values.

    In a large sample it has 95% of the mean's efficiency on normal data, and stands 29% of
    outliers.

    Args:
        x: At least 2 values.
        pairs: "distinct" for i < j, or "inclusive" for i <= j, which pairs a value with itself too.
        nan_policy: "raise", or "omit" to leave out missing values.

    Returns:
        The estimate, in the data's units.

    Raises:
        QuantabError: If a value is infinite, missing or no number, or there are too few.

    References:
        J. L. Hodges and E. L. Lehmann (1963), "Estimates of location based on rank tests", Annals
        of Mathematical Statistics 34, 598-611.

    Example:
        One wild value takes the mean to 203, but not this:

        >>> import quantab
        >>> quantab.hodges_lehmann([2, 3, 4, 6, 1000])
        4.75
    """
    return _both(x, pairs, nan_policy).location.item()


def shamos(x: ArrayLike, *, pairs: Pairs = "distinct", nan_policy: NanPolicy = "raise") -> float:
    """Estimates the spread of data: the median of ``|x_i - x_j|`` over pairs of values.

    It is unscaled. For a large normal sample, 1.048 times it estimates the standard deviation.
    In a large sample it stands 29% of outliers. It assumes no symmetry.

    Args:
        x: At least 2 values.
        pairs: "distinct" for i < j, or "inclusive" for i <= j, which adds a zero for each value.
        nan_policy: "raise", or "omit" to leave out missing values.

    Returns:
        The estimate, in the data's units.

    Raises:
        QuantabError: If a value is infinite, missing or no number, or there are too few.

    References:
        M. I. Shamos (1976), "Geometry and statistics: problems at the interface", in Algorithms
        and Complexity, edited by J. F. Traub, 251-280.

    Example:
        One wild value takes the standard deviation to 446, but not this:

        >>> import quantab
        >>> quantab.shamos([2, 3, 4, 6, 1000])
        3.5
    """
    return _both(x, pairs, nan_policy).scale.item()


def _both(x: ArrayLike, pairs: Pairs, nan_policy: NanPolicy) -> Estimate:
    (sample,) = columns(nan_policy, 2, x=x)
    return hodges_lehmann_and_shamos(sample[None], choose("pairs", pairs, PAIRS.choices))

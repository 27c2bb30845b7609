"""Kao and Chakraborti's statistic for treatments against a control in a balanced block design."""

from functools import lru_cache, reduce
from operator import add

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.statistics.exact.rank_sums import Law, weighted_sum_law
from quantab.statistics.parameters import Size
from quantab.statistics.statistic import Statistic

MOST_VALUES = 200_000


@lru_cache(maxsize=32)
def _one_block(treatments: int, n: int) -> Law:
    """The treatments' rank sum in one block: Wilcoxon's law."""
    return weighted_sum_law(
        range(1, (treatments + 1) * n + 1), sizes=[n, treatments * n], weights=[0, 1]
    )


def _rows(treatments: int, blocks: int, n: int) -> pd.DataFrame:
    law = reduce(add, [_one_block(treatments, n)] * blocks)
    p = np.cumsum(law.mass)
    p /= p[-1]
    quantile = (law.least + np.arange(len(p))) / n
    # The law is symmetric, so the reversed sums are the upper tails, summed from their own end.
    return pd.DataFrame({"p": p, "p_upper": p[::-1], "quantile": quantile, "std_error": 0.0})


def _check_size(treatments: int, blocks: int, n: int) -> None:
    if (size := treatments * blocks * n * n) > MOST_VALUES:
        raise QuantabError(
            f"treatments * blocks * n^2 must be at most {MOST_VALUES:,}, not {size:,} "
            f"({treatments} * {blocks} * {n}^2)"
        )


STATISTICS = [
    Statistic(
        "block_design",
        "sum, over blocks and treatments, of the cell's mean rank within its block; the control "
        "is ranked but not summed",
        (
            Size("treatments", 1, 30, range(1, 4)),
            Size("blocks", 1, 200, range(2, 5)),
            Size("n", 1, 30, range(2, 6)),
        ),
        methods=("exact",),
        exact=_rows,
        levels=(0.01, 0.025, 0.05, 0.95, 0.975, 0.99),
        check=_check_size,
    )
]

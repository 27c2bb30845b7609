"""Kao and Chakraborti's test of treatments against a control in blocks."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from math import isfinite
from typing import Any, Protocol

import numpy as np
import pandas as pd

from quantab.errors import QuantabError, choose, warn
from quantab.inference.block.comparisons import Comparison, SortedRows, cancelling, compare
from quantab.inference.block.layout import Layout, read_layout
from quantab.inference.block.pvalues import PValues
from quantab.inference.results import Result
from quantab.options import (
    ALTERNATIVES,
    BLOCK_METHODS,
    BLOCK_STATISTICS,
    Alternative,
    BlockMethod,
    BlockStatistic,
    NanPolicy,
)
from quantab.statistics.parameters import whole_number


class PolarsFrame(Protocol):
    """Stands for `polars.DataFrame`, which need not be installed."""

    def get_column(self, name: str) -> Any: ...


@dataclass(frozen=True)
class BlockResult(Result):
    """What `block_test` returns. Besides the fields of `Result`:

    Attributes:
        expected: The statistic's mean under the null hypothesis.
        treatments: How many there are, the control apart.
        blocks: How many there are.
        alternative: As given to the test.
        uninformative_blocks: How many of the blocks can say nothing, as no order of their values
            would change the statistic: all are equal, say, or only the control is there.
        statistic_name: The one that was used: "mean_ranks" or "rank_sums".
    """

    expected: float
    treatments: int
    blocks: int
    alternative: Alternative
    uninformative_blocks: int = 0
    _comparisons: tuple[Comparison, ...] = field(default=(), repr=False)
    statistic_name: str = "mean_ranks"

    @property
    def comparisons(self) -> pd.DataFrame:
        """A row for each treatment, ranked with the control alone within each block.

        The columns are `treatment`; `direction`, which is "greater", "less" or "neither"; `blocks`,
        the number that can tell the two apart; `pvalue`, for the test's alternative;
        `pvalue_adjusted`, by Holm's method for the number of treatments; and `pvalue_is_bound`,
        `pvalue_std_error` and `pvalue_source`, as in `Result`.
        """
        names = [each.name for each in fields(Comparison)]
        return pd.DataFrame([vars(row) for row in self._comparisons], columns=names)

    def as_dict(self) -> dict[str, Any]:
        """The public fields as plain Python, ready for `json.dumps`.

        Returns:
            Each field under its name, and "comparisons" as a list with a dict for each treatment.
        """
        rows = [vars(row) | {"treatment": _plain_label(row.treatment)} for row in self._comparisons]
        return super().as_dict() | {"comparisons": rows}


def block_test(
    frame: pd.DataFrame | PolarsFrame,
    *,
    value: Hashable,
    block: Hashable | Sequence[Hashable],
    treatment: Hashable,
    control: Hashable,
    alternative: Alternative = "two-sided",
    statistic: BlockStatistic = "auto",
    method: BlockMethod = "auto",
    permutations: int = 99_999,
    seed: int = 1,
    nan_policy: NanPolicy = "raise",
) -> BlockResult:
    """Tests whether treatments differ from a control, by ranks within blocks.

    The statistic sums, over blocks and treatments, the treatment's mean rank within its block. The
    control is ranked but not summed. So the test sees a direction that the treatments share, and
    can miss two that pull opposite ways: the result's `comparisons` test each one alone. It assumes
    only that, under the null hypothesis, the values in a block could as well have gone to any of
    its treatments. Cells may be unequal or empty, and ties get mid-ranks.

    Args:
        frame: A pandas or Polars DataFrame, with one row per observation.
        value: The column of responses.
        block: The column that names each row's block, or a list of columns that together do.
        treatment: The column that names each row's treatment.
        control: The control's name in that column.
        alternative: That the treatments give "greater" or "less" values than the control, or
            "two-sided", which doubles the smaller of those p-values.
        statistic: "mean_ranks", the paper's, as above; or "rank_sums", the sum of all the treated
            values' ranks. With equal cells they give one p-value. "auto" takes the paper's, unless
            cells are so unequal that a treatment would lower it by winning. It then takes rank
            sums for the overall test, as the result's `statistic_name` says.
        method: "exact"; "permutation"; "asymptotic" for the normal approximation, corrected for
            continuity; or "auto", which takes the first of those that needs only seconds. Where
            few values decide the statistic, "auto" takes fewer permutations, and not the normal
            approximation. The comparisons always use "auto".
        permutations: How many, if it permutes. The p-value is (k + 1) / (permutations + 1).
        seed: For the permutations.
        nan_policy: "raise", or "omit" to leave out rows with a missing entry.

    Returns:
        The statistic, its mean under the null hypothesis, its p-value, and the comparisons.

    Raises:
        QuantabError: If a column or the control is not found, a value is infinite, missing or no
            number, or no block can tell a treatment from the control.

    Warns:
        QuantabWarning: If treatments that pull opposite ways hide a clear difference, or labels
            differ only in case or spaces, or look like missing entries, or if "mean_ranks" is asked
            for where a treatment would lower it by winning.

    References:
        The statistic is Kao and Chakraborti's, for treatments against a control in a randomised
        complete block design.

    Example:
        In both fields the new feed gives the two best crops. By chance that has probability 1/36:

        >>> import pandas as pd, quantab
        >>> plots = pd.DataFrame({
        ...     "field": ["east"] * 4 + ["west"] * 4,
        ...     "feed": ["none", "none", "new", "new"] * 2,
        ...     "crop": [31, 28, 35, 39, 22, 25, 27, 30],
        ... })
        >>> columns = {"value": "crop", "block": "field", "treatment": "feed"}
        >>> print(quantab.block_test(plots, **columns, control="none", alternative="greater"))
        statistic = 7, p = 0.02778, n = 8
    """
    choose("alternative", alternative, ALTERNATIVES)
    choose("statistic", statistic, BLOCK_STATISTICS)
    choose("method", method, BLOCK_METHODS)
    permutations = whole_number("permutations", permutations, 1, 10**8)
    seed = whole_number("seed", seed, 0, 2**63 - 1)
    layout = read_layout(frame, value, block, treatment, control, nan_policy)
    is_control = layout.group_of == 0
    if not np.isin(layout.block_of[is_control], layout.block_of[~is_control]).any():
        raise QuantabError("no block has values for both the control and a treatment")
    rows, used = SortedRows(layout), _statistic_for(layout, statistic)
    ranks = rows.ranks(pooled=used == "rank_sums")
    if not len(ranks.starts):
        raise QuantabError(
            "within each block that has the control all the values are equal, "
            "so there is nothing to rank"
        )

    pvalues = PValues(alternative, permutations, seed)
    found = pvalues.of(ranks, method)
    pairs = rows.ranks_of_pairs(pooled=statistic == "rank_sums")  # alone, none is outweighed
    comparisons = compare(pairs, layout.treatments, pvalues)
    if pair := cancelling(comparisons, found.pvalue):
        warn(
            f"treatments pull opposite ways ({pair[0].treatment!r} above the control, "
            f"{pair[1].treatment!r} below), and the overall p-value sees only a direction that "
            "they share: read the comparisons"
        )
    return BlockResult(
        statistic=float(ranks.statistic),
        pvalue=found.pvalue,
        pvalue_is_bound=found.is_bound,
        pvalue_std_error=found.std_error,
        pvalue_source=found.source,
        n=len(layout.values),
        expected=float(ranks.statistic - ranks.excess),
        treatments=len(layout.treatments),
        blocks=layout.blocks,
        alternative=alternative,
        uninformative_blocks=layout.blocks - len(ranks.starts),
        _comparisons=comparisons,
        statistic_name=used,
    )


def _statistic_for(layout: Layout, asked: BlockStatistic) -> str:
    if asked == "rank_sums":
        return asked
    if (outweighed := layout.outweighed_treatment()) is None:
        return "mean_ranks"
    if asked == "auto":
        return "rank_sums"
    warn(
        "mean ranks assume cells of similar sizes, but these are so unequal that "
        f"{outweighed!r} lowers the sum of mean ranks by winning: "
        'use statistic="rank_sums" (--statistic rank_sums)'
    )
    return asked


def _plain_label(label: object) -> object:
    """As it is, if JSON can hold it, and otherwise as text."""
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    fits = isinstance(label, str | int) or (isinstance(label, float) and isfinite(label))
    return label if fits else str(label)

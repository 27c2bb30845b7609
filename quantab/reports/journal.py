"""The rows of a table or a study, set as a journal sets them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError, choose
from quantab.inference.samples import between_0_and_1
from quantab.reports import cells
from quantab.reports.arrangement import arranged
from quantab.reports.tables import FORMATS, render
from quantab.statistics.parameters import whole_number
from quantab.statistics.statistic import BOTH_TAILS
from quantab.store.atoms import has_atoms
from quantab.store.table import RESULTS
from quantab.studies.rows import case_columns


def format_table(
    rows: pd.DataFrame,
    format: str = "text",
    *,
    down: str | Sequence[str] | None = None,
    across: str | Sequence[str] | None = None,
    errors: bool = False,
    p: float | Sequence[float] | None = None,
    digits: int | None = None,
    escape: bool = True,
) -> str:
    """Lays out the rows of `generate`, `load_table`, `power`, `sample_size` or `simulate`.

    Each index goes down the side or across the top. Those that you do not place go down, before
    any that you do. Besides your own there are "statistic" and "p" in a table of quantiles, "test"
    in a power study, and "statistic" and "measure" in a study of estimators. If tables of quantiles
    go side by side, an option that only some have, and that has one value, is shown only if placed.

    Args:
        rows: All of those rows, or some, in pandas. A column that you add is a further index.
            A law with atoms needs the rows of all its levels.
        format: "text", "markdown", "csv" or "latex", which needs the booktabs package.
        down: The index that changes from line to line, or several, the slowest first.
        across: The same for the columns: "p", "test" or "measure" unless given. In LaTeX, several
            make headings that span columns.
        errors: Gives each value's Monte Carlo standard error in brackets.
        p: For quantiles, the levels: 0.01, 0.025, 0.05, 0.1 and their complements unless given.
        digits: The decimal places. Unless given they are 3, or as many as the values need.
        escape: False if the labels are LaTeX already. Otherwise they print as they were written.

    Returns:
        The table. A dash is a cell that the rows lack. A discrete law's critical value has the
        level that it attains in brackets, and a moment that may not exist has an infinite error.

    Raises:
        QuantabError: If the rows are not of those kinds, or lack an index or a level that is named.

    Example:
        >>> import quantab
        >>> rows = quantab.load_table("robust_ta").query("n in [10, 20]")
        >>> print(quantab.format_table(rows, down="p", across="n", p=[0.95, 0.975]))
            p   n=10   n=20
         0.95  2.061  1.818
        0.975  2.677  2.253
    """
    choose("format", format, FORMATS)
    if not escape and format != "latex":
        raise QuantabError("escape applies only to LaTeX")
    digits = None if digits is None else whole_number("digits", digits, 0, 17)
    side, top = ([] if each is None else np.ravel(each).tolist() for each in (down, across))
    found = _cells(rows, p, digits, bool(errors), side, top)
    options = {"booktabs": True, "escape": escape} if format == "latex" else {}
    return render(arranged(found, side, top, apart=format == "csv"), format, **options)


def _cells(
    rows: pd.DataFrame, p: Any, digits: int | None, errors: bool, down: list[str], across: list[str]
) -> cells.Cells:
    if not isinstance(rows, pd.DataFrame) or not {"quantile", "power", "measure"} & set(rows):
        raise QuantabError(
            "rows must be a pandas DataFrame from generate, load_table, power, sample_size or "
            "simulate, with its columns kept"
        )
    if rows.empty:
        raise QuantabError("there are no rows to format: does your filter match any?")
    if "quantile" not in rows or "p" not in rows:
        if p is not None:
            raise QuantabError("p applies only to a table of quantiles")
        if "measure" in rows and "value" in rows:
            return cells.of_estimators(rows, digits, errors)
        return (cells.of_sample_sizes if "n_low" in rows else cells.of_power)(rows, digits, errors)
    if "std_error" not in rows:
        raise QuantabError("the rows lack the column std_error")
    keys = [each for each in rows if each not in RESULTS]
    if "statistic" in keys and "statistic" in across:
        keys = [key for key in keys if key in (*down, *across) or not _is_an_option(rows, key)]
    exact = rows["p_upper"].notna() if "p_upper" in rows else False  # whose p may round to 1
    if (rows.duplicated([*keys, "p"]) & ~np.asarray(exact)).any():
        raise QuantabError("the rows give one distribution twice: add a column to tell them apart")
    is_discrete, own = np.any(exact) or has_atoms(rows), sorted(set(rows["p"]))
    usual = [each for each in BOTH_TAILS if is_discrete or each in own]
    own = usual if is_discrete or (usual and len(own) > 12) else own
    levels = [between_0_and_1("p", each) for each in np.ravel(own if p is None else p).tolist()]
    if not levels:
        raise QuantabError("p needs at least one level")
    form = f"z.{cells.decimals_for(rows, keys) if digits is None else digits}f"
    found, _ = cells.of_quantiles(rows, keys, list(dict.fromkeys(levels)), form, errors)
    if is_discrete:  # it takes any level, and has a dash where no value is so rare
        return found
    for level, head in zip(dict.fromkeys(levels), found.labels["p"], strict=True):
        if not any(v for at, v in found.entries.items() if at[-1] == head):
            nearest = rows["p"].iloc[(rows["p"] - level).abs().argmin()]
            raise QuantabError(f"the rows have no p = {head}: the nearest is {nearest:.10g}")
    return found


def _is_an_option(rows: pd.DataFrame, key: str) -> bool:
    """Whether it is one word that only some statistics have, and that would part their lines."""
    values = rows[key]
    is_one_word = values.dtype.kind == "O" and values.nunique() == 1 and values.hasnans
    return is_one_word and values.groupby(rows["statistic"]).nunique(dropna=False).max() == 1


def power_latex(rows: pd.DataFrame, digits: int = 3) -> str:
    r"""Sets a power study as a LaTeX table, which needs the booktabs package.

    Each test has a column, and each entry is a power with its standard error in brackets. Names
    are escaped, so they print as they were written. Greek letters and raised or lowered digits
    become mathematics; other scripts need XeLaTeX or LuaLaTeX.

    Args:
        rows: What `power` returned, or some of its rows.
        digits: The decimal places.

    Returns:
        A `tabular` environment.

    Raises:
        QuantabError: If the rows are not those of a power study, or give a test twice for one case.

    Example:
        >>> import quantab
        >>> print(quantab.power_latex(quantab.power("student_t", n=10, shift=[0, 2]), digits=2))
        \begin{tabular}{rr}
        \toprule
        shift & student\_t \\
        \midrule
        0.0 & 0.05 (0.00) \\
        2.0 & 1.00 (0.00) \\
        \bottomrule
        \end{tabular}
    """
    case_columns(rows)
    return format_table(rows, "latex", errors=True, digits=whole_number("digits", digits, 1, 10))

"""The rows of a power study as a table with a column for each test."""

import pandas as pd

from quantab.reports.tables import render
from quantab.statistics.parameters import whole_number
from quantab.studies.rows import RESULTS, case_columns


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
    return render(by_test(rows, whole_number("digits", digits, 1, 10)), "latex", booktabs=True)


def by_test(rows: pd.DataFrame, digits: int = 3) -> list[list[str]]:
    """The header, and then a line for each size and case."""
    keys, tests = case_columns(rows), rows["test"].unique()
    lines = [[*map(str, keys), *map(str, tests)]]
    for labels, group in rows.groupby(keys, sort=False, dropna=False):
        entries = {
            test: f"{power:.{digits}f} ({error:.{digits}f})"
            for test, power, error in group[RESULTS].itertuples(index=False)
        }
        lines.append([*map(str, labels), *(entries.get(test, "-") for test in tests)])
    return lines

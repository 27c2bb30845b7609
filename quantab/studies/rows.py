"""The columns of a study's rows, as its table and its plot read them."""

import pandas as pd

from quantab.errors import QuantabError

RESULTS = ["test", "power", "std_error"]
NOTES = ["alternative", "critical"]  # how each test rejects
# Options of a study that are indices instead, if a function or a law names them.
MAY_BE_INDICES = "out", "devices", "scheduler", "progress", "fused", "batch"
_OF_ESTIMATORS = "statistic", "measure", "value", "std_error", "replicates", "failures"
NOT_A_STUDY = "rows must be a DataFrame from quantab.power, with all its columns"


def case_columns(rows: pd.DataFrame) -> list[str]:
    """The columns that tell one case from another, such as `n` and `shift`."""
    if not isinstance(rows, pd.DataFrame) or not set(rows) - set(NOTES) > set(RESULTS):
        raise QuantabError(NOT_A_STUDY)
    keys = [each for each in rows if each not in RESULTS + NOTES]
    for note in rows.columns.intersection(NOTES):  # studies that were joined may differ in these
        if (rows.groupby(["test", *keys], dropna=False)[note].nunique() > 1).any():
            keys.append(note)
    if rows.duplicated(["test", *keys]).any():
        raise QuantabError(
            "the rows give a test twice for one case: add a column to tell them apart"
        )
    return keys


def estimator_columns(rows: pd.DataFrame) -> list[str]:
    """The indices in the rows of `simulate`."""
    if not isinstance(rows, pd.DataFrame) or not set(rows) >= set(_OF_ESTIMATORS) or rows.empty:
        raise QuantabError("rows must be a DataFrame from quantab.simulate, with all its columns")
    keys = [each for each in rows if each not in _OF_ESTIMATORS]
    if rows.duplicated(["statistic", "measure", *keys]).any():
        raise QuantabError("the rows give a measure twice: add a column to tell them apart")
    return keys

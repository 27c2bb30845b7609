"""The frames and labels of a block design."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import quantab
from quantab import QuantabError, QuantabWarning

DATA = {"y": [1, 2, 3, 4] * 6, "b": np.repeat(range(6), 4).tolist(), "t": list("ccxx") * 6}
COLUMNS = {"value": "y", "block": "b", "treatment": "t", "control": "c"}
P = pytest.approx(2 / 6**6)


def run(kind=pd.DataFrame, options=(), **changed):
    return quantab.block_test(kind(DATA | changed), **COLUMNS | dict(options))


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        ({"t": ["c", "c ", "x", "x"] * 6}, "'c' and 'c '"),
        ({"t": ["c", "c", "Ctl", "ctl"] * 6}, "'Ctl' and 'ctl'"),
        ({"t": ["c", "c", "a\xa0b", "a b"] * 6}, "and 'a b'"),
        ({"b": ["1", *DATA["b"][1:]]}, "'1' and 1"),
        ({"b": ["east"] * 12 + [" East"] * 12}, "'east' and ' East'"),
        ({"b": ["east"] * 12 + ["N/A"] * 12}, "'N/A' in column 'b' is taken as a label"),
    ],
)
def test_doubtful_labels_get_a_notice(changed, named):
    with pytest.warns(QuantabWarning, match=named):
        run(**changed)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_blocks_named_by_two_columns(kind):
    parts = {"b": [b % 2 for b in DATA["b"]], "s": [str(b // 2) for b in DATA["b"]]}
    found = run(kind, {"block": ["b", "s"]}, **parts)
    assert found == run() and found.pvalue == P


def test_polars_nulls_and_categories():
    frame = pl.DataFrame(DATA).with_columns(pl.col("t").cast(pl.Categorical))
    holes = pl.DataFrame([(None, 0, "c"), (9, None, "x"), (9, 0, None)], frame.schema, orient="row")
    assert quantab.block_test(pl.concat([frame, holes]), **COLUMNS, nan_policy="omit") == run()
    with pytest.raises(QuantabError, match="missing value"):
        quantab.block_test(pl.concat([frame, holes]), **COLUMNS)
    with pytest.raises(QuantabError, match="collect"):
        run(pl.LazyFrame)


def test_the_order_of_rows_does_not_matter():
    frame = pd.DataFrame(DATA).sample(frac=1, random_state=1)
    assert quantab.block_test(frame, **COLUMNS).pvalue == P
    assert quantab.block_test(frame[::-1], **COLUMNS | {"control": "x"}).pvalue == P

import datetime
import io
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from quantab import QuantabError
from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.formats import parquet


def saved(columns, **options):
    pq.write_table(pa.table(columns), out := io.BytesIO(), **options)
    return out.getvalue()


NUMBERS = {
    "integers": (pa.array([3, None], pa.uint8()), 3),
    "floats": (pa.array([0.1, None]), 0.1),
    "decimals": (pa.array([Decimal("0.35"), None]), 0.35),
}
TEXTS = {
    "strings": (pa.array(["1,5", None]), ["1,5", "NA"]),
    "large strings": (pa.array(["a", None], pa.large_string()), ["a", "NA"]),
    "categories": (pa.array(["a", None]).dictionary_encode(), ["a", "NA"]),
    "truths": (pa.array([True, None]), ["True", "NA"]),
    "dates": (pa.array([datetime.date(2020, 1, 2), None]), ["2020-01-02", "NA"]),
    "durations": (pa.array([5, None], pa.duration("s")), ["5 s", "NA"]),
    "nothing": (pa.nulls(2), ["NA", "NA"]),
    "lists": (pa.array([[1], [2]]), ["(other)"] * 2),
}


@pytest.mark.parametrize(("values", "first"), NUMBERS.values(), ids=NUMBERS)
def test_numbers_stay_numbers(values, first):
    (column,) = parquet.read(saved({"a.b": values}), Dialect()).columns
    np.testing.assert_array_equal(column.stored, [first, np.nan])


@pytest.mark.parametrize(("values", "text"), TEXTS.values(), ids=TEXTS)
def test_all_else_is_text(values, text):
    other, numbers = parquet.read(saved({"x": values, "y": [1, 2]}), Dialect()).columns
    assert other.text.to_pylist() == text and other.stored.null_count == 2
    assert numbers.stored.to_pylist() == [1, 2]


def test_rows_keep_their_order_over_groups():
    labels = [f"s{i % 13}" for i in range(100)]
    columns = {"s": pa.array(labels).dictionary_encode(), "y": range(100)}
    grid = parquet.read(saved(columns, row_group_size=30), Dialect())
    assert grid.columns[0].text.to_pylist() == labels
    assert grid.columns[1].stored.to_pylist() == list(range(100))


@pytest.mark.parametrize("columns", [{"y": np.zeros(501), "z": np.zeros(501)}, {"y": range(1001)}])
def test_too_many_cells_are_refused_unread(columns, monkeypatch):
    monkeypatch.setattr(limits, "MOST_CELLS", 1000)
    monkeypatch.setattr(pq.ParquetFile, "read", lambda *_, **__: pytest.fail("it was read"))
    with pytest.raises(QuantabError, match="more than 1,000 cells"):
        parquet.read(saved(columns), Dialect())


def test_a_repeated_string_counts_each_time(read_column):
    notes = pa.DictionaryArray.from_arrays(np.zeros(4100, np.int32), ["x" * 10**5])
    with pytest.raises(QuantabError, match="unpacks to more than 400 MB"):
        read_column(saved({"note": notes}))

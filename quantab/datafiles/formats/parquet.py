"""A Parquet file as a grid."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid

_PLAIN = "string", "large_string", "string_view", "null"


def read(data: bytes, dialect: Dialect) -> Grid:
    file = pq.ParquetFile(pa.BufferReader(data))
    limits.check_size(file.metadata.num_rows * len(file.schema_arrow))
    table = file.read(use_threads=False)
    kept = [i for i, name in enumerate(table.column_names) if not name.startswith("__index_level_")]
    table = table.select(kept)  # without pandas' unnamed index
    columns = [_column(values.combine_chunks()) for values in table.columns]
    return Grid(columns, np.arange(1, len(table) + 1), header=table.column_names)


def _column(values: pa.Array) -> Column:
    kind = values.type
    if pa.types.is_decimal(kind):  # through its digits, which rounds correctly
        return _column(values.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        numbers = values.cast(pa.float64(), safe=False).fill_null(np.nan)
        return Column(pa.repeat("", len(values)), numbers)
    if pa.types.is_boolean(kind):
        values = pc.utf8_capitalize(values.cast(pa.string()))
    elif pa.types.is_timestamp(kind):  # in UTC, which needs no table of time zones
        values = values.cast(pa.timestamp(kind.unit))
    elif pa.types.is_duration(kind):  # a bare count would pass for a number
        counts = values.cast(pa.int64()).cast(pa.string())
        values = pc.binary_join_element_wise(counts, kind.unit, " ")
    elif not (pa.types.is_dictionary(kind) or pa.types.is_temporal(kind) or str(kind) in _PLAIN):
        values = pa.repeat("(other)", len(values))  # such as a list
    return Column.of_text(values.cast(pa.string()).fill_null("NA"))

"""A Parquet file as a grid. It stays in columns, and is measured before it is unpacked."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column, Grid
from quantab.errors import QuantabError

_BATCH_ROWS = 2**16
_PREFIXED_BATCH_ROWS = 256


def read(data: bytes, dialect: Dialect) -> Grid:
    try:
        return _grid(data)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise QuantabError("it is a damaged Parquet file") from error


def _grid(data: bytes) -> Grid:
    file = pq.ParquetFile(pa.BufferReader(data))
    count = file.metadata.num_rows
    # Without pandas' unnamed index.
    fields = [each for each in file.schema_arrow if not each.name.startswith("__index_level_")]
    if not count or not fields:
        raise QuantabError("it has no rows of numbers")
    limits.check_cells(count * len(fields))
    names = [each.name for each in fields if _is_number(each.type) or _is_text(each.type)]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise QuantabError(f"{names.count(twice)} columns are named {twice!r}: rename them")
    pieces = _read(data, file.metadata, names)
    columns = [
        _column(pieces.pop(each.name))
        if each.name in pieces
        else Column.of_text(pa.repeat("(other)", count))  # such as a list, which is never read
        for each in fields
    ]
    if any(len(column.text) != count for column in columns):
        raise QuantabError("it is a damaged Parquet file")
    return Grid(columns, np.arange(1, count + 1), header=[each.name for each in fields])


def _read(data: bytes, metadata: pq.FileMetaData, names: list[str]) -> dict[str, list[pa.Array]]:
    """Each column in pieces, as numbers or as strings."""
    pieces: dict[str, list[pa.Array]] = {name: [] for name in names}
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
    chunks = [chunk for chunk in chunks if chunk.path_in_schema in pieces]
    limits.check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks))
    # The metadata count a repeated string once. So strings are read as a dictionary, and measured
    # before they are spelt out. Delta encodings allow no dictionary, and are read a few at a time.
    strings = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    delta = {each.path_in_schema for each in strings if "DELTA" in "".join(each.encodings)}
    coded = {each.path_in_schema for each in strings} - delta
    file = pq.ParquetFile(pa.BufferReader(data), metadata=metadata, read_dictionary=list(coded))
    step, size = _PREFIXED_BATCH_ROWS if delta else _BATCH_ROWS, 0
    with limits.progress("reading the file", metadata.num_rows) as advance:
        for batch in file.iter_batches(step, columns=names, use_threads=False):
            for name in names:
                values = batch.column(name)
                if not _is_number(values.type):
                    values = _as_text(values)
                size += _spelt_out_size(values)
                limits.check_unpacked(size)
                pieces[name].append(
                    values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
                )
            advance(len(batch))
    return pieces


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _is_text(kind: pa.DataType) -> bool:
    plain = ("string", "large_string", "string_view", "bool", "null")
    return str(kind) in plain or pa.types.is_dictionary(kind) or pa.types.is_temporal(kind)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return pa.DictionaryArray.from_arrays(values.indices, _as_text(values.dictionary))
    if pa.types.is_boolean(values.type):
        return pc.utf8_capitalize(values.cast(pa.string()))
    if pa.types.is_timestamp(values.type):  # in UTC, which needs no table of time zones
        values = values.cast(pa.timestamp(values.type.unit))
    if pa.types.is_duration(values.type):  # a bare count would pass for a number
        counts = values.cast(pa.int64()).cast(pa.string())
        return pc.binary_join_element_wise(counts, values.type.unit, " ")
    return values.cast(pa.string())


def _spelt_out_size(values: pa.Array) -> int:
    if pa.types.is_dictionary(values.type):
        return pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return values.nbytes


def _column(pieces: list[pa.Array]) -> Column:
    values = pa.concat_arrays(pieces)
    if pa.types.is_decimal(values.type):  # through its digits, which rounds correctly
        return Column.of_numbers(values.cast(pa.string()))
    if _is_number(values.type):
        return Column.of_numbers(values)
    return Column.of_text(values.fill_null("NA"))

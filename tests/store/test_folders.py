"""Polars and DuckDB read a folder of tables as one."""

from pathlib import Path

import duckdb
import polars as pl
import pytest
from scipy import stats
from support import generate

import quantab


@pytest.fixture
def folder():
    """Tables over n alone: simulated and exact, built in and not, with atoms and without."""
    own = {"null": stats.norm(), "n": 6, "replicates": 2000, "out": "out", "backend": "numpy"}
    generate(lambda x: x.mean(axis=1), name="mean", **own)
    generate(lambda x: (x > 0).sum(axis=1), name="signs", **own)
    generate("student_t", n=5, replicates=2000, out="out")
    generate("robust_ta", n=5, method="exact", out="out")


def assert_holds_every_table(found):
    names = [file.stem for file in Path("out").glob("*.parquet")]
    tables = {name: quantab.load_table(name, "out") for name in names}
    assert set(found["statistic"]) == set(tables)
    for name, rows in tables.items():
        ours = found.filter(statistic=name)
        assert ours.select(*rows).to_dict(as_series=False) == rows.to_dict("list")
        assert (ours["mass"] > 0).any() == (name == "signs") and not ours["mass"].has_nulls()


def test_tables_with_the_same_indices_need_no_option(folder):
    assert_holds_every_table(pl.read_parquet("out/*.parquet"))
    assert_holds_every_table(duckdb.sql("from 'out/*.parquet'").pl())


def test_tables_with_other_indices_are_joined_by_name(folder):
    generate("block_design", treatments=2, blocks=2, n=2, out="out")
    generate("robust_tb", n=5, replicates=2000, method="conditional", out="out")
    files = map(pl.read_parquet, Path("out").glob("*.parquet"))
    assert_holds_every_table(pl.concat(files, how="diagonal_relaxed"))
    query = "from read_parquet('out/*.parquet', union_by_name = true)"
    assert_holds_every_table(duckdb.sql(query).pl())

import errno
import os
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pyarrow.parquet as pq
import pytest
from support import ROOT, generate

import quantab
from quantab import QuantabError, QuantabWarning
from quantab.statistics import CATALOGUE
from quantab.store import checkpoints
from quantab.store.checkpoints import Recipe
from quantab.store.folder import Folder
from quantab.tabulate.built_in import built_in_job

FILE = Path("out/student_t.parquet")


def make(**options):
    return generate("student_t", **{"n": 5, "replicates": 2000, "out": "out"} | options)


def stored():
    return quantab.load_table("student_t", tables="out")


def test_any_reader_gets_the_tidy_table():
    rows = make(n=[6, 5])
    assert ",".join(rows) == "n,p,quantile,std_error,replicates,seed,method,backend"
    assert rows.equals(rows.sort_values(["n", "p"]))
    pd.testing.assert_frame_equal(stored(), rows, check_exact=True)
    for found in (pd.read_parquet(FILE), pd.read_parquet("out")):
        pd.testing.assert_frame_equal(found[list(rows)], rows, check_exact=True)
    wanted = rows[rows.p == 0.95]["quantile"].tolist()
    assert polars.read_parquet(FILE).filter(p=0.95)["quantile"].to_list() == wanted
    query = f"select quantile from '{FILE}' where p = 0.95"
    assert [value for (value,) in duckdb.sql(query).fetchall()] == wanted
    about = pq.read_schema(FILE).metadata
    assert about[b"quantab.format_version"] == b"3"
    assert about[b"quantab.version"].decode() == quantab.__version__
    assert b"standard deviation" in about[b"quantab.definition"]


def test_other_rows_are_kept_and_better_ones_take_force():
    first = make(n=[4, 5], replicates=20_000)
    make(n=6)
    before = FILE.read_bytes()
    with pytest.raises(QuantabError, match=r"student_t\(n=5\) from 20,000 .* --force"):
        make(n=[5, 7])
    assert FILE.read_bytes() == before
    fewer = make(n=5, force=True)
    assert stored().query("n == 4").equals(first.query("n == 4"))
    assert stored().query("n == 5").reset_index(drop=True).equals(fewer)
    assert set(stored().n) == {4, 5, 6}


def test_better_rows_written_meanwhile_are_kept():
    fewer, better = make(out="elsewhere"), make(replicates=5000)
    with pytest.warns(QuantabWarning, match="keeps 1 distribution"):
        Folder("out").add(CATALOGUE["student_t"], fewer)
    assert stored().equals(better)


def newer():
    table = pq.read_table(FILE)
    about = table.schema.metadata | {b"quantab.format_version": b"4"}
    pq.write_table(table.replace_schema_metadata(about), FILE)


def flip_a_bit():
    data = bytearray(FILE.read_bytes())
    column = pq.read_metadata(FILE).row_group(0).column(2)
    data[column.data_page_offset + column.total_compressed_size - 20] ^= 1
    FILE.write_bytes(data)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (newer, "format version 4"),
        (flip_a_bit, "checksum"),
        (lambda: FILE.write_bytes(FILE.read_bytes()[:500]), "magic bytes"),
        (lambda: pd.DataFrame({"mine": [1]}).to_parquet(FILE), "lacks a quantab table's metadata"),
    ],
)
def test_an_unreadable_table_is_reported_and_left_alone(spoil, cause):
    make()
    spoil()
    before = FILE.read_bytes()
    for attempt in (stored, lambda: make(n=6, force=True)):
        with pytest.raises(QuantabError, match=f"student_t.parquet.*{cause}"):
            attempt()
    assert FILE.read_bytes() == before


@pytest.mark.parametrize("writes_that_fit", [0, 1])  # the checkpoint is first, then the table
def test_a_full_disk_leaves_the_table_whole(monkeypatch, writes_that_fit):
    rows, room = make(), iter(range(writes_that_fit))

    def sync(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        with pytest.raises(QuantabError, match=r"cannot write .*No space left"):
            make(n=6)
    assert stored().equals(rows)
    assert not list(Path("out").rglob("*.partial"))


def test_missing_tables_are_named():
    with pytest.raises(QuantabError, match="no student_t table among the shipped"):
        quantab.load_table("student_t")
    with pytest.raises(QuantabError, match="there is no folder"):
        quantab.load_table("robust_ta", tables="nowhere")


def test_files_of_format_version_1_still_open():
    """Never make these fixtures again: they stand for files that users have."""
    folder = ROOT / "tests" / "fixtures" / "format-1"
    rows = quantab.load_table("robust_tb", tables=folder)
    pd.testing.assert_frame_equal(rows, pd.read_parquet(folder / "robust_tb.parquet"))
    law = quantab.null_distribution("robust_tb", n=4, tables=folder)
    assert law.ppf(0.975) == pytest.approx(2.511, abs=0.01)
    identity, progress = checkpoints.decode((folder / "robust_tb.checkpoint").read_bytes())
    assert progress.done == progress.counts.total == 100_000
    recipe = Recipe(*(identity[key] for key in ("name", "setting", "method", "seed")))
    again = built_in_job(recipe, ("robust_tb",), None).answers(progress.counts, progress.done)[
        "robust_tb"
    ]
    pd.testing.assert_series_equal(again["quantile"], rows["quantile"], rtol=1e-6)


def test_files_of_format_version_2_still_open():
    """A count of positive values among ten, from 100,000 replicates."""
    folder = ROOT / "tests" / "fixtures" / "format-2"
    assert pq.read_schema(folder / "signs.parquet").metadata[b"quantab.format_version"] == b"2"
    law = quantab.null_distribution("signs", n=10, tables=folder)
    assert law.cdf(2) == pytest.approx(56 / 1024, abs=0.003)
    assert law.isf(0.06) == 7

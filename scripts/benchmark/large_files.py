"""Large data files for the benchmark: some of a million rows, and some just below the limits."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from quantab.cli.files import MOST_VALUES
from quantab.cli.test.designs import MOST_BLOCK_VALUES
from quantab.datafiles.limits import MOST_CELLS, MOST_SHEET_CELLS

READ = """
from quantab.datafiles.data_file import DataFile
from quantab.datafiles.dialect import Dialect
file = DataFile("data", Dialect(), ["y"])
file.numbers(file.column("y"))
"""
_SCHEMAS = "http://schemas.openxmlformats.org"
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'


class Case(NamedTuple):
    label: str
    write: Callable[[Path], None]
    tests: tuple[str, ...] = ()


def _table(rows: int, columns: int, decimals: int = 6) -> pd.DataFrame:
    """The data y, a group g and blocks b of two rows, and further columns of digits."""
    random, index = np.random.default_rng(1), np.arange(rows)
    found = {"y": random.normal(size=rows).round(decimals), "g": index % 2, "b": index // 2}
    if rows > MOST_BLOCK_VALUES:
        del found["b"]  # its long numbers would pass the limit on bytes first
    more = {f"x{i}": random.integers(10, size=rows) for i in range(columns - len(found))}
    return pd.DataFrame(found | more)


def _csv(rows: int, columns: int, path: Path, decimals: int = 6) -> None:
    table = _table(rows, columns, decimals).iloc[:, :columns]
    pyarrow.csv.write_csv(pa.Table.from_pandas(table), path)


def _parquet(rows: int, columns: int, path: Path, note: str = "") -> None:
    table = _table(rows, columns)
    if note:
        table[table.columns[-1]] = pd.Categorical.from_codes(np.zeros(rows, int), [note])
    table.to_parquet(path)


def _workbook(rows: int, columns: int, path: Path) -> None:
    """Written directly, since a library would take minutes."""

    def link(kind: str, target: str) -> str:
        return (
            f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
            f'<Relationship Id="r" Type="{_LINKS}/{kind}" Target="{target}"/></Relationships>'
        )

    table = _table(rows, columns)
    sheets = f'<sheets><sheet xmlns:r="{_LINKS}" name="data" sheetId="1" r:id="r"/></sheets>'
    header = "".join(f'<c t="inlineStr"><is><t>{name}</t></is></c>' for name in table)
    cells = "".join(f'<c r="{chr(65 + i)}{{0}}"><v>{{{i + 1}}}</v></c>' for i in range(columns))
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr("_rels/.rels", link("officeDocument", "xl/workbook.xml"))
        archive.writestr("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/data.xml"))
        archive.writestr("xl/workbook.xml", f"<workbook {_MAIN}>{sheets}</workbook>")
        with archive.open("xl/worksheets/data.xml", "w") as sheet:
            sheet.write(f"<worksheet {_MAIN}><sheetData><row>{header}</row>".encode())
            for number, row in enumerate(table.itertuples(index=False), 2):
                sheet.write(f'<row r="{number}">{cells.format(number, *row)}</row>'.encode())
            sheet.write(b"</sheetData></worksheet>")


_MILLION, _LONGEST = 10**6, MOST_VALUES - 1
_BLOCK = "block --block b --treatment g --control 0"
_TESTS = "robust-t --statistic ta", "robust-t", "m", "m --group g"
CASES = (
    Case("CSV, 1e6 x 3", partial(_csv, _MILLION, 3), (_BLOCK,)),
    Case("xlsx, 1e6 x 3", partial(_workbook, _MILLION, 3)),
    Case("Parquet, 1e6 x 3", partial(_parquet, _MILLION, 3)),
    Case("CSV, 5e6 x 3", partial(_csv, _LONGEST, MOST_CELLS // MOST_VALUES, decimals=12), _TESTS),
    Case("CSV, 1.5e7 x 1", partial(_csv, MOST_CELLS - 1, 1, decimals=3)),
    Case("xlsx, 1e6 x 10", partial(_workbook, _MILLION - 1, MOST_SHEET_CELLS // _MILLION), ("m",)),
    Case(
        "Parquet, 5e6 x 3, 390 MB unpacked",
        partial(_parquet, _LONGEST, MOST_CELLS // MOST_VALUES, note="x" * 62),
        ("robust-t",),
    ),
)

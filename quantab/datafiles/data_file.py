"""The columns of the table in a data file, by name or by number."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import cells, numbers
from quantab.datafiles.account import MOST_ROWS_LISTED, Account, LeftOut
from quantab.datafiles.arrays import as_numpy, kept, matches
from quantab.datafiles.conditions import Labels, chosen_rows
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column
from quantab.datafiles.layout import notices
from quantab.datafiles.layout.table import Table
from quantab.datafiles.rows import TOP
from quantab.datafiles.sources import read_grid
from quantab.errors import QuantabError, log

_NO_LABEL = ("", "NA", "#N/A", "nan")
_DITTO = ('"', "\N{DITTO MARK}")


class DataFile:
    """Where a file can be read in two ways, this logs which was taken, or raises an error."""

    def __init__(self, path: str, dialect: Dialect, wanted: Sequence[str | None]) -> None:
        """`wanted` are the names of the columns that will be asked for, which mark the header."""
        self.name = "standard input" if path == "-" else path
        self._dialect = dialect
        names = [name for name in wanted if name is not None]
        with self._named():
            grid = read_grid(path, dialect)
            pa.default_memory_pool().release_unused()  # or Arrow holds on to its scratch space
            table = Table(grid, dialect, [*names, *(name for name, _ in dialect.where)])
        self._delimiter, self._merged = grid.delimiter, grid.merged
        self._header, self._columns, self._rows = table.names, table.columns, table.rows
        self._header_row, self._left_out = table.header_row, table.left_out
        self._declared_codes = table.declared_codes
        self._numbers: dict[int, np.ndarray] = {}
        self._codes: dict[int, tuple[list[str], np.ndarray]] = {}
        self.blank_rows = len(table.left_out["blank row"])
        if not self._header and (len(self._rows) == 1 or names == ["all"]):
            self._pool()
        # A ditto mark or the decimal mark may be explained by a row that --where leaves out.
        self._all_columns, self._all_rows = self._columns, self._rows
        self._chosen: np.ndarray | slice = slice(None)
        self._tested: list[int] = []
        if dialect.where:
            self._choose_rows()
        if grid.header is None and dialect.rows is None:
            notices.summary_kept(table.doubts, self._rows, self._columns)

    def column(self, name: str | None) -> int:
        """By name or by number from 1; or, given None, the only one that holds numbers."""
        width = len(self._columns)
        with self._named():
            if name is None or (name == "all" and not self._header):
                return self._only_numeric()
            by_number = int(name) - 1 if name.isdecimal() and len(name) < 9 else -1
            for key in (str, cells.key):
                found = [i for i, label in enumerate(self._header) if key(label) == key(name)]
                if len(found) > 1:
                    raise QuantabError(f"{len(found)} columns are named {name!r}: give a number")
                if found:
                    if 0 <= by_number < width and by_number != found[0]:
                        log.warning("%r is taken as the name of column %d", name, found[0] + 1)
                    return self._not_empty(found[0])
            if 0 <= by_number < width:
                return self._not_empty(by_number)
            raise QuantabError(f"it has no column {name!r}, only {self._listed(range(width))}")

    def title(self, column: int) -> str:
        named = column < len(self._header) and self._header[column]
        return named or f"column {column + 1}"

    def numbers(self, column: int) -> np.ndarray:
        """NaN where a cell is missing."""
        if column not in self._numbers:
            with self._named():
                self._numbers[column] = self._converted(column)
        return self._numbers[column]

    def labels(self, column: int) -> list[str | None]:
        """None where a cell is missing. Merged cells and ditto marks repeat the label above."""
        distinct, codes = self._coded(column)
        absent = {*_NO_LABEL, *self._dialect.missing}
        known = np.array([None if label in absent else label for label in distinct], object)
        return list(known[codes[self._chosen]])

    def _coded(self, column: int) -> tuple[list[str], np.ndarray]:
        """The distinct labels, and the position among them of every row's, chosen or not."""
        if column not in self._codes:
            self._codes[column] = self._encoded(column)
        return self._codes[column]

    def _encoded(self, column: int) -> tuple[list[str], np.ndarray]:
        text, stored = self._all_columns[column].text, self._all_columns[column].stored
        words, figures = text.dictionary_encode(), stored.dictionary_encode()
        distinct = [cells.label(cells.tidy(word)) for word in words.dictionary.to_pylist()]
        offset = pa.scalar(len(distinct), pa.int32())
        distinct += map(cells.label, figures.dictionary.to_pylist())
        codes = as_numpy(pc.coalesce(pc.add(figures.indices, offset), words.indices)).copy()
        for merged in self._merged:
            if column in merged.columns:
                start, stop = self._all_rows.searchsorted([merged.rows.start, merged.rows.stop])
                codes[start:stop] = codes[start : min(start + 1, stop)]
        ditto = np.isin(codes, [i for i, label in enumerate(distinct) if label in _DITTO])
        if ditto.any():
            log.warning("a ditto mark in %s is read as the label above it", self.title(column))
            codes = codes[np.maximum.accumulate(np.where(ditto, 0, np.arange(len(codes))))]
        return distinct, codes

    def numeric_columns(self) -> list[int]:
        """Those that hold numbers, leaving aside row names and the columns of --where."""
        numeric = [i for i, column in enumerate(self._columns) if _holds_numbers(column)]
        if len(numeric) > 1 and self._header[:1] == [""]:
            numeric = [i for i in numeric if i]
        return [i for i in numeric if i not in self._tested] or numeric

    def glance(self, rows: int, columns: int) -> Iterator[tuple[int, np.ndarray]]:
        """The first numbers of the first columns, read roughly: for a notice, never for data."""
        top = np.arange(min(rows, len(self._rows)))
        for index, column in enumerate(self._columns[:columns]):
            if index not in self._tested:
                yield index, numbers.roughly(column.take(top))

    def account(self, columns: Sequence[int]) -> Account:
        """What is read for these columns, and what is left out."""
        missing = [self._rows[self._missing(column)] for column in columns]
        kinds = {"missing cell": np.sort(np.concatenate([self._rows[:0], *missing]))}
        left_out = tuple(
            LeftOut(kind, len(rows), tuple(np.unique(rows)[:MOST_ROWS_LISTED].tolist()))
            for kind, rows in (kinds | self._left_out).items()
            if len(rows)
        )
        titles = tuple(map(self.title, columns))
        return Account(titles, self._header_row, int(self._rows[0]), int(self._rows[-1]), left_out)

    def _missing(self, column: int) -> np.ndarray:
        if column in self._numbers:
            return np.isnan(self._numbers[column])
        cells_, codes = self._columns[column], self._dialect.missing
        missing = numbers.is_missing(cells_, codes)
        return missing | numbers.is_coded(numbers.roughly(cells_), codes) if codes else missing

    def _converted(self, index: int) -> np.ndarray:
        column, title, codes = self._columns[index], self.title(index), self._dialect.missing
        decimal = self._decimal_mark(index)
        values = numbers.converted(column, decimal)
        missing = numbers.is_missing(column, codes) | numbers.is_coded(values, codes)
        if (bad := ~(missing | np.isfinite(values))).any():
            at = int(bad.argmax())
            cell = column.text[at].as_py() or str(values[at])
            if np.isnan(values[at]) and cells.is_number(cell):
                hint = f" with a decimal {decimal}"
            else:
                hint = "; see --missing and --rows" + ", or --header" * (
                    not at and not self._header
                )
            raise QuantabError(
                f"row {self._rows[at]} of {title}: {cell[:60]!r} is not a finite number{hint}"
            )
        if not codes and (declared := numbers.is_coded(values, self._declared_codes)).any():
            log.warning(
                "%g in %s is left out, as the lines above the table say that it means a missing "
                "value; --missing overrules them",
                values[declared][0],
                title,
            )
            missing |= declared
        values[missing] = np.nan
        numbers.notice_codes(values, title)
        return values

    def _decimal_mark(self, index: int) -> str:
        column = self._all_columns[index]
        others = (other for other in self._all_columns if other is not column)
        return self._dialect.decimal or numbers.decimal_mark(
            column, others, self._all_rows, self._delimiter
        )

    def _choose_rows(self) -> None:
        self._tested = [self.column(name) for name, _ in self._dialect.where]
        with self._named():
            conditions = []
            for index, (_, values) in zip(self._tested, self._dialect.where, strict=True):
                figures = numbers.converted(self._columns[index], self._decimal_mark(index))
                conditions.append((Labels(self.title(index), *self._coded(index), figures), values))
            chosen = chosen_rows(conditions)
        earlier = self._left_out.get("unselected row", self._rows[:0])
        self._left_out["unselected row"] = np.append(earlier, self._rows[~chosen])
        self._chosen = positions = np.flatnonzero(chosen)
        self._columns = [column.take(positions) for column in self._columns]
        self._rows = self._rows[positions]

    def _pool(self) -> None:
        """A bare list, read across its lines."""
        width = len(self._columns)
        text = pa.concat_arrays([column.text for column in self._columns])
        pooled = Column(text, pa.concat_arrays([column.stored for column in self._columns]))
        filled = _filled(pooled).reshape(width, -1)
        in_row = np.logical_or.accumulate(filled[::-1])[::-1].T.ravel()
        self._columns = [pooled.take(np.arange(len(text)).reshape(width, -1).T.ravel()[in_row])]
        self._rows = np.repeat(self._rows, width)[in_row]

    def _not_empty(self, column: int) -> int:
        if not _filled(self._columns[column]).any():
            among = " in the rows that --where chooses" * bool(self._tested)
            raise QuantabError(f"{self.title(column)} has no values{among}")
        return column

    def _only_numeric(self) -> int:
        numeric = self.numeric_columns()
        if len(numeric) == 1 or len(self._columns) == 1:
            return numeric[0] if numeric else 0
        if not numeric:
            raise QuantabError("it has no column of numbers")
        pooled = "" if self._header else ", or --column all for one list"
        raise QuantabError(f"choose one of {self._listed(numeric)} with --column{pooled}")

    def _listed(self, columns: Sequence[int]) -> str:
        names = [repr(self.title(i)) if self._header else str(i + 1) for i in columns[:20]]
        return (
            ", ".join(names) + ", ..." * (len(columns) > 20) + " (no header)" * (not self._header)
        )

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except QuantabError as error:
            raise QuantabError(f"{self.name}: {error}") from error


def _filled(column: Column) -> np.ndarray:
    return as_numpy(pc.or_(pc.not_equal(column.text, ""), column.stored.is_valid()))


def _holds_numbers(column: Column) -> bool:
    """Spoilt numbers such as <0.5 count, but dates and times do not."""
    if not pc.all(pc.is_null(column.stored, nan_is_null=True)).as_py():
        return True
    likely = matches(column.text, r"(?i)^\W*(\d|inf)") & ~matches(
        column.text, r"^\d+([-/]\d+[-/]\d|:\d\d|\.\d\d?\.\d{2})|^\d{4}-\d\d$"
    )
    return any(map(cells.looks_like_data, kept(column.text, likely)[:TOP].to_pylist()))

"""The columns of the table in a data file, by name or by number."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from threading import Timer

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from quantab.datafiles import cells, numbers
from quantab.datafiles.account import MOST_ROWS_LISTED, Account, LeftOut
from quantab.datafiles.arrays import as_numpy, kept, matches
from quantab.datafiles.conditions import Labels, chosen_rows, doubt_near_labels
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Column
from quantab.datafiles.layout.table import Table
from quantab.datafiles.rows import TOP
from quantab.datafiles.sources import read_grid
from quantab.errors import QuantabError, log

_NO_LABEL = ("", "NA", "#N/A", "nan")
_DITTO = ('"', "\N{DITTO MARK}")
_DATE_OR_TIME = r"^\d+([-/]\d+[-/]\d|:\d\d|\.\d\d?\.\d{2})|^\d{4}-\d\d$"
_QUIET_SECONDS = 2.0


class DataFile:
    """A doubt that could change the answer is an error, which names the option that settles it."""

    def __init__(self, path: str, dialect: Dialect, wanted: Sequence[str | None]) -> None:
        """`wanted` are the names of the columns that will be asked for, which mark the header."""
        self.name, self._dialect = "standard input" if path == "-" else path, dialect
        names = [name for name in wanted if name is not None]
        with self._named(), _announced(self.name):
            grid = read_grid(path, dialect)
            pa.default_memory_pool().release_unused()  # or Arrow holds on to its scratch space
            table = Table(grid, dialect, [*names, *(each[0] for each in dialect.where)])
        self._delimiter, self._merged = grid.delimiter, grid.merged
        self._sheet = grid.columns if grid.merged else ()
        self._has_false_blanks, self.is_weighted = grid.has_false_blanks, grid.is_weighted
        self._header, self._columns, self._rows = table.names, table.columns, table.rows
        self._header_row, self._left_out = table.header_row, table.left_out
        self._missing_codes = [*dialect.missing, *numbers.declared_codes(table.notes)]
        self._numbers: dict[int, np.ndarray] = {}
        self.blank_rows = len(table.left_out["blank row"])
        if is_list := not self._header and (len(self._rows) == 1 or names == ["all"]):
            self._pool()
        # A ditto mark or the decimal mark may be explained by a row that --where leaves out.
        self._all_columns, self._all_rows = self._columns, self._rows
        self._chosen = np.ones(len(self._rows), bool)
        self._tested = [self.column(each[0]) for each in dialect.where]
        with self._named():
            if dialect.where:
                self._choose_rows()
            if not is_list:
                table.doubt_summaries(self._chosen)

    def doubt(self, what: str, remedy: str, as_is: str = "it is data") -> None:
        """Stops, unless the file is to be taken as it stands."""
        self._dialect.doubt(f"{self.name}: {what}", remedy, as_is)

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
                        what = f"{name!r} is also the name of column {found[0] + 1}"
                        self._dialect.doubt(
                            what, f"give the name of column {name}", "that is meant"
                        )
                    return self._not_empty(found[0])
            if 0 <= by_number < width:
                return self._not_empty(by_number)
            hint = "" if self._header else "; see --rows and --header"
            raise QuantabError(
                f"it has no column {name!r}, only {self._listed(range(width))}{hint}"
            )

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

    def groups(self, column: int) -> list[str | None]:
        """Labels that put the rows in groups, where a slip or a gap would change the answer."""
        labels, title = self.labels(column), self.title(column)
        with self._named():
            doubt_near_labels(title, filter(None, dict.fromkeys(labels)), self._dialect)
            self._doubt_gaps(column, labels)
        return labels

    def _doubt_gaps(self, column: int, labels: Sequence[str | None]) -> None:
        if None in labels and not self._columns[column].is_filled().all():
            # So merged cells are exported: each label stands once, over a run of gaps.
            is_sparse = labels[0] and not any(a and a == b for a, b in pairwise(labels))
            if self._has_false_blanks or (is_sparse and 3 * labels.count(None) > len(labels)):
                what, remedy = (
                    f"{self.title(column)} has empty cells",
                    "write its label in every row",
                )
                self._dialect.doubt(what, remedy, "those rows have none")

    def _coded(self, column: int) -> tuple[list[str], np.ndarray]:
        """The distinct labels, and the position among them of every row's, chosen or not."""
        merges = [rows for rows, columns in self._merged if column in columns]
        # A merged label may stand in a row that is left out.
        is_merged = bool(merges) and column < len(self._sheet)
        source = (self._sheet if is_merged else self._all_columns)[column]
        words, figures = source.text.dictionary_encode(), source.stored.dictionary_encode()
        distinct = [cells.label(cells.tidy(word)) for word in words.dictionary.to_pylist()]
        offset = pa.scalar(len(distinct), pa.int32())
        distinct += map(cells.label, figures.dictionary.to_pylist())
        codes = as_numpy(pc.coalesce(pc.add(figures.indices, offset), words.indices)).copy()
        if is_merged:
            for rows in merges:
                codes[rows.start : rows.stop - 1] = codes[rows.start - 1 : rows.start]
            codes = codes[self._all_rows - 1]
        ditto = np.isin(codes, [i for i, label in enumerate(distinct) if label in _DITTO])
        return distinct, codes[np.maximum.accumulate(np.where(ditto, 0, np.arange(len(codes))))]

    def numeric_columns(self) -> list[int]:
        """Those that hold numbers, leaving aside row names and the columns of --where."""
        numeric = [i for i, column in enumerate(self._columns) if _holds_numbers(column)]
        if len(numeric) > 1 and self._header[:1] == [""]:
            numeric = [i for i in numeric if i]
        return [i for i in numeric if i not in self._tested] or numeric

    def glance(self, rows: int, columns: int) -> Iterator[tuple[int, np.ndarray]]:
        """The first numbers of the first columns, read roughly: to judge them, never for data."""
        top = np.arange(min(rows, len(self._rows)))
        for index, column in enumerate(self._columns[:columns]):
            if index not in self._tested:
                yield index, numbers.roughly(column.take(top))

    def account(self, columns: Sequence[int]) -> Account:
        """What is read for these columns, and what is left out."""
        missing = [self._rows[np.isnan(self.numbers(column))] for column in columns]
        kinds = {"missing cell": np.sort(np.concatenate([self._rows[:0], *missing]))}
        left_out = tuple(
            LeftOut(kind, len(rows), tuple(np.unique(rows)[:MOST_ROWS_LISTED].tolist()))
            for kind, rows in (kinds | self._left_out).items()
            if len(rows)
        )
        titles = tuple(map(self.title, columns))
        return Account(titles, self._header_row, int(self._rows[0]), int(self._rows[-1]), left_out)

    def _converted(self, index: int) -> np.ndarray:
        column, title, codes = self._columns[index], self.title(index), self._missing_codes
        values = numbers.converted(column, decimal := self._decimal_mark(index))
        odd = np.flatnonzero(~np.isfinite(values))
        for at in odd[~numbers.is_missing(column.take(odd), codes)][:1].tolist():
            cell = column.text[at].as_py() or str(values[at])
            hint = "; see --missing and --rows" + ", or --header" * (not at and not self._header)
            if np.isnan(values[at]) and cells.is_number(cell):
                hint = f" with a decimal {decimal}"
            raise QuantabError(
                f"row {self._rows[at]} of {title}: {cell[:60]!r} is not a finite number{hint}"
            )
        if self._has_false_blanks and not (column.is_filled() & (values != 0)).all():
            what = f"the sheet has errors or merged cells, which {title} may show as 0 or empty"
            self._dialect.doubt(what, "save it as xlsx", "it does not")
        values[numbers.is_coded(values, codes)] = np.nan
        numbers.doubt_codes(values, title, self._dialect)
        return values

    def _decimal_mark(self, index: int) -> str:
        column = self._all_columns[index]
        others = (other for other in self._all_columns if other is not column)
        given = self._dialect.decimal
        return given or numbers.decimal_mark(column, others, self._all_rows, self._delimiter)

    def _choose_rows(self) -> None:
        for column, condition in zip(self._tested, self._dialect.where, strict=True):
            if '""' not in condition.values:
                self._doubt_gaps(column, self.labels(column))
        figures = (numbers.converted(self._columns[i], self._decimal_mark(i)) for i in self._tested)
        pairs = zip(self._tested, figures, strict=True)
        columns = [Labels(self.title(i), *self._coded(i), values) for i, values in pairs]
        self._chosen = chosen = chosen_rows(columns, self._dialect)
        earlier = self._left_out.get("unselected row", self._rows[:0])
        self._left_out["unselected row"] = np.append(earlier, self._rows[~chosen])
        self._columns = [column.take(np.flatnonzero(chosen)) for column in self._columns]
        self._rows = self._rows[chosen]

    def _pool(self) -> None:
        """A bare list, read across its lines."""
        width = len(self._columns)
        text = pa.concat_arrays([column.text for column in self._columns])
        pooled = Column(text, pa.concat_arrays([column.stored for column in self._columns]))
        filled = pooled.is_filled().reshape(width, -1)
        in_row = np.logical_or.accumulate(filled[::-1])[::-1].T.ravel()
        self._columns = [pooled.take(np.arange(len(text)).reshape(width, -1).T.ravel()[in_row])]
        self._rows = np.repeat(self._rows, width)[in_row]

    def _not_empty(self, column: int) -> int:
        if not self._columns[column].is_filled().any():
            among = " in the rows that --where chooses" * (not self._chosen.all())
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
        ending = ", ..." * (len(columns) > 20) + " (no header)" * (not self._header)
        return ", ".join(names) + ending

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except QuantabError as error:
            raise QuantabError(f"{self.name}: {error}") from error


@contextmanager
def _announced(name: str) -> Iterator[None]:
    (timer := Timer(_QUIET_SECONDS, log.info, ["reading %s", name])).start()
    try:
        yield
    finally:
        timer.cancel()


def _holds_numbers(column: Column) -> bool:
    """Spoilt numbers such as <0.5 count, but dates and times do not."""
    if not pc.all(pc.is_null(column.stored, nan_is_null=True)).as_py():
        return True
    likely = matches(column.text, r"(?i)^\W*(\d|inf)") & ~matches(column.text, _DATE_OR_TIME)
    return any(map(cells.looks_like_data, kept(column.text, likely)[:TOP].to_pylist()))

"""Rows of text whose cells do not pair off with the header's names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from quantab.datafiles.arrays import counts, matches, replaced
from quantab.datafiles.cells import is_word, key
from quantab.datafiles.formats.text import aligned
from quantab.datafiles.formats.text.splitting import split_line
from quantab.datafiles.grid import Column
from quantab.datafiles.rows import TOP, counts_up
from quantab.errors import QuantabError, log

_THOUSANDS = r"-?[1-9]\d{0,2},\d{3}(?:\.\d+)?"


@dataclass
class Fitting:
    """`fit` mends `names` and `columns`, or refuses."""

    names: list[str]
    columns: list[Column]
    rows: np.ndarray
    lengths: np.ndarray  # of the rows, in cells
    lines: pa.Array
    header_line: str
    delimiter: str
    decimal: str | None

    def fit(self, wanted: Sequence[str]) -> None:
        self._named = len(split_line(self.header_line, self.delimiter))
        if self.delimiter == " ":
            self._fit_spaced(is_list=list(wanted) == ["all"])
        elif self.names and self._has_row_names(wanted):
            self.names.insert(0, "")
        elif self.names:
            commas = self.delimiter == ","
            surplus = counts(self.lines, ",") + 1 - self._named if commas else np.zeros(0)
            if (surplus == 0).any() and (surplus > 0).any():
                self._join_thousands(surplus)
            is_title = self.delimiter not in self.header_line
            if is_title and len(self.columns) > 1 and counts(self.lines, self.delimiter).all():
                self._drop_header()
            else:
                self._refuse_wide_rows()
                if self.decimal != "point":
                    self._check_decimal_commas(surplus)

    def _fit_spaced(self, is_list: bool) -> None:
        width, ragged = len(self.columns), self.lengths.min() < self.lengths.max()
        if is_list and "all" not in map(key, self.names):
            self.names = []
            return
        words, line = self.names, self.header_line
        if not ragged and (not words or (names := aligned.header_names(line, words, width))):
            self.names = names if words and names else []
            return
        phrases = len(re.split(r"\s\s+", line.strip()))
        widths = {len(words), phrases} - {0, 1} if words else set()
        columns = aligned.cut(self.lines, widths) if widths else None
        if columns := columns or (aligned.cut(self.lines, {width}) if ragged else None):
            self.columns, width = columns, len(columns)
            if ragged and any(matches(column.text, "^$").any() for column in columns[:-1]):
                log.warning("some rows have gaps, so cells are matched to columns by their places")
        elif ragged:
            if self.lengths.mean() < width - 0.5 and np.median(self.lengths) == len(words):
                self._refuse_wide_rows()
            short = self.rows[self.lengths.argmin()]
            if (np.diff(self.lengths) > 0).any():
                raise QuantabError(
                    f"row {short} has {self.lengths.min()} cell(s) where others have {width}, and "
                    "the columns are not lined up: write NA in the gaps, or give --rows, "
                    "--delimiter or, for one list, --column all"
                )
            log.warning("row %d is short: it is read as lacking its last cells", short)
        if names := aligned.header_names(line, words, width):
            self.names = names
        elif words and self._has_row_names(()):
            self.names.insert(0, "")
        elif words:
            self._drop_header()

    def _drop_header(self) -> None:
        is_phrase = self.delimiter != " " and " " in self.names[0]
        if len(self.names) + 1 == len(self.columns) and not is_phrase:
            log.warning(
                "%r has too few names for a header, so it is taken for a title, and column 1 for "
                "data",
                self.header_line.strip()[:40],
            )
        self.names = []

    def _has_row_names(self, wanted: Sequence[str]) -> bool:
        """R and pandas write no name over the rows' names."""
        lines = self.lines[:TOP].to_pylist()
        rows = [split_line(line, self.delimiter) for line in lines]
        named, first = self._named, [row[0] for row in rows]
        if any(len(row) != named + 1 for row in rows) or len(set(first)) < len(first):
            return False
        if all(line.startswith('"') for line in (self.header_line, *lines)) and rows[0][-1]:
            return True
        if len(self.columns) <= named:  # or each row merely ends in a delimiter
            keys = set(map(key, wanted))
            if (
                not counts_up(first)
                or key(self.names[0]) not in keys
                or key(self.names[-1]) in keys
            ):
                return False
        elif self.delimiter in ",;" or not (counts_up(first) or all(map(is_word, first))):
            return False
        log.warning("the header is one name short, so the first column is taken for row names")
        return True

    def _join_thousands(self, surplus: np.ndarray) -> None:
        """1,230 without quotation marks makes its row one cell longer than the rest."""
        fewest = self.lengths[surplus == 0].min()
        suspects = (surplus > 0) & matches(self.lines, rf'^([^"]*,)?{_THOUSANDS}(,[^"]*)?$')
        joined: dict[int, list[str]] = {}
        for at in np.flatnonzero(suspects & (self.lengths > fewest)).tolist():
            cells = self.lines[at].as_py().split(",")
            pairs = [",".join(cells[i : i + 2]) for i in range(len(cells) - 1)]
            found = [i for i, pair in enumerate(pairs) if re.fullmatch(_THOUSANDS, pair)]
            if len(found) > 1 or surplus[at] > 1:
                raise QuantabError(
                    f"row {self.rows[at]} has {len(cells)} cells, but the header has "
                    f"{len(self.names)}: quote any numbers with a thousands separator"
                )
            cells[found[0] : found[0] + 2] = [pairs[found[0]].replace(",", "")]
            joined[at], self.lengths[at], surplus[at] = cells, len(cells), 0
        if joined:
            log.warning(
                "row %d has a cell too many, so a comma in it is read as a thousands separator",
                self.rows[min(joined)],
            )
            self.columns = [
                Column.of_text(replaced(old.text, {at: row[i] for at, row in joined.items()}))
                for i, old in enumerate(self.columns[: len(self.names)])
            ]

    def _check_decimal_commas(self, surplus: np.ndarray) -> None:
        """Empty cells at the end of a row can hide that 10,52 has made it too wide."""
        for at in np.flatnonzero(surplus > 0)[:TOP].tolist():
            line = self.lines[at].as_py()
            pairs = re.findall(r"(?:^|,)-?\d+,\d+(?=,)", line)
            if len(pairs) >= surplus[at] and not re.search(r'"|(^|,)-?\d+\.\d+,', line):
                doubt = (
                    f"row {self.rows[at]} is wider than the header, as if its numbers had decimal "
                    "commas: if so, quote them, and if not, give --decimal point"
                )
                if surplus[at] > 1:  # one more may be only a comma that ends each line
                    raise QuantabError(doubt)
                log.warning("%s", doubt)
                return

    def _refuse_wide_rows(self) -> None:
        if len(wide := np.flatnonzero(self.lengths > self._named)):
            raise QuantabError(
                f"row {self.rows[wide[0]]} has {self.lengths[wide[0]]} cells, but the header has "
                f"{self._named}: see --delimiter and --rows"
            )

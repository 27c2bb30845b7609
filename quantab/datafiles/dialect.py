"""What the user says of a file, where it could be read in more than one way."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """None leaves a matter to the reader.

    Attributes:
        header: Whether a row of names stands over the data.
        rows: The rows that hold the data, as an editor numbers them: `--rows 2..7` is
            `range(2, 8)`. The header may be the first of them, or stand above them. None of them
            is taken for a summary or a footnote.
        missing: Further codes for a missing value. "-999" also matches -999.0.
        codes: Whether to read the numbers that Stata, SAS or SPSS stores for labels and dates.
        where: The conditions that a row must meet, each a column and its values: ("g", "a,b").
    """

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None
    rows: range | None = None
    missing: tuple[str, ...] = ()
    codes: bool = False
    where: tuple[tuple[str, str], ...] = ()

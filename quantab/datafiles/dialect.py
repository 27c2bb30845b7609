"""What the user says of a file, where it could be read in more than one way."""

from dataclasses import dataclass
from typing import NamedTuple

from quantab.errors import QuantabError


class Condition(NamedTuple):
    """That a column has one of some values, written as "a,b"; or, if negated, none of them."""

    column: str
    values: str
    is_negated: bool = False


@dataclass(frozen=True)
class Dialect:
    """The command line's options for files, by the same names. None leaves one to the reader."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool | None = None
    rows: range | None = None  # as an editor numbers them; the header may be the first
    missing: tuple[str, ...] = ()
    codes: bool = False
    where: tuple[Condition, ...] = ()
    quotes: bool = True
    skip_hidden: bool = False
    as_is: bool = False

    def doubt(self, what: str, remedy: str, as_is: str = "it is data") -> None:
        """Stops at a doubt that could change the answer, unless the file is taken as it stands."""
        if not self.as_is:
            raise QuantabError(f"{what}: {remedy}; or, if {as_is}, give --as-is")

"""Sets a table in any of the formats that the folder `formats` holds."""

from importlib import import_module
from pkgutil import iter_modules

from quantab.errors import printable
from quantab.reports import formats
from quantab.reports.entries import Heading, Rows

FORMATS = [module.name for module in iter_modules(formats.__path__)]


def render(rows: Rows, form: str = "text", **options: object) -> str:
    write = import_module(f"{formats.__name__}.{form}").write
    return str(write([list(map(_printable, row)) for row in rows], **options))


def _printable(entry: str) -> str:
    return (
        Heading([*map(printable, entry.labels)]) if isinstance(entry, Heading) else printable(entry)
    )

"""Sets a table in any of the formats that the folder `formats` holds."""

from importlib import import_module
from pkgutil import iter_modules

from quantab.errors import printable
from quantab.reports import formats
from quantab.reports.entries import Rows

FORMATS = [module.name for module in iter_modules(formats.__path__)]


def render(rows: Rows, form: str = "text", **options: object) -> str:
    write = import_module(f"{formats.__name__}.{form}").write
    return str(write([[printable(entry) for entry in row] for row in rows], **options))

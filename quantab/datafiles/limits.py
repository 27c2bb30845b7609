"""How much of a file is read."""

from quantab.errors import QuantabError

MOST_BYTES = 100 * 10**6
MOST_UNPACKED_BYTES = 400 * 10**6
MOST_CELLS = 15 * 10**6
MOST_SHEET_CELLS = 10 * 10**6  # a workbook's cell takes several times the memory of another
MOST_MEMORY_BYTES = 2 * 10**9  # of a reader, which runs in a process of its own

SAVE_LESS = "save only the rows and columns that you need"


def check_size(cells: int = 0, unpacked_bytes: int = 0) -> None:
    if cells > MOST_CELLS:
        raise QuantabError(f"it has more than {MOST_CELLS:,} cells: {SAVE_LESS}")
    if unpacked_bytes > MOST_UNPACKED_BYTES:
        most = MOST_UNPACKED_BYTES // 10**6
        raise QuantabError(f"it unpacks to more than {most} MB: {SAVE_LESS}")

"""Runs a library's reader in a process of its own, with a cap on its memory.

Such readers are compiled. On a damaged file they can crash, or ask for gigabytes, and no `except`
would catch that.
"""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pkgutil import resolve_name

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError


def read_apart(reader: str, what: str, data: bytes, dialect: Dialect) -> Grid:
    """`reader` is "module:function", and `what` names its format."""
    # Neither Arrow's own allocator nor BLAS may reserve memory that counts against the cap.
    settings = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__],  # -P: no module of the user's folder is run
        input=pickle.dumps((reader, what, data, dialect)),
        capture_output=True,
        env={**os.environ, **settings, "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if child.returncode:
        raise QuantabError(
            f"it is not a readable {what}: it is damaged, or takes more than "
            f"{limits.MOST_MEMORY_BYTES // 10**9} GB of memory: {limits.SAVE_LESS}"
        )
    if not isinstance(outcome := pickle.loads(child.stdout), Grid):
        raise QuantabError(outcome)
    return outcome


def _outcome(reader: str, what: str, data: bytes, dialect: Dialect) -> Grid | str:
    read = resolve_name(reader)
    with suppress(ImportError, ValueError):  # Windows has no cap, or a lower one is set already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limits.MOST_MEMORY_BYTES,) * 2)
    try:
        grid: Grid = read(data, dialect)
        text_bytes = sum(column.text.nbytes - 4 * len(grid.rows) for column in grid.columns)
        limits.check_size(len(grid.rows) * len(grid.columns), text_bytes)
        return grid
    except QuantabError as error:
        return str(error)
    except MemoryError:
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        return (
            f"it is not a readable {what}: it may be damaged, protected by a password, or made "
            f"too large by a stray cell ({str(error)[:100] or type(error).__name__})"
        )


if __name__ == "__main__":
    with open(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # whatever a library prints must not spoil the answer
        pickle.dump(_outcome(*pickle.load(sys.stdin.buffer)), out, protocol=5)

"""Runs a reader in a process of its own, with a cap on its memory.

Calamine, ReadStat and pandas' SAS parser are compiled. On a damaged file they can crash, or ask for
gigabytes, and no `except` would catch that.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from logging.handlers import BufferingHandler
from pkgutil import resolve_name

from quantab.datafiles import limits
from quantab.datafiles.dialect import Dialect
from quantab.datafiles.grid import Grid
from quantab.errors import QuantabError, log


def read_apart(reader: str, what: str, data: bytes, dialect: Dialect) -> Grid:
    """`reader` is "module:function", and `what` names its format."""
    # Neither Arrow's own allocator nor BLAS may reserve memory that counts against the cap.
    settings = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    with (
        subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],  # -P: no module of the user's folder is run
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **settings, "PYTHONPATH": os.pathsep.join(sys.path)},
        ) as child,
        ThreadPoolExecutor(1) as pool,
    ):
        try:
            answer = pool.submit(child.communicate, pickle.dumps((reader, what, data, dialect)))
            with limits.waiting("reading the file") as tick:
                while not wait([answer], timeout=0.2).done:
                    tick()
        finally:
            child.kill()
    if child.returncode:
        raise QuantabError(_damaged_or_too_large(what))
    outcome, notices = pickle.loads(answer.result()[0])
    if not isinstance(outcome, Grid):
        raise QuantabError(outcome)
    for notice in notices:
        log.warning("%s", notice)
    return outcome


def _damaged_or_too_large(what: str) -> str:
    most = limits.MOST_MEMORY_BYTES // 10**9
    return f"it is not a readable {what}: it is damaged, or takes more than {most} GB of memory"


def _outcome(reader: str, what: str, data: bytes, dialect: Dialect) -> Grid | str:
    read = resolve_name(reader)
    _restrain()
    try:
        return read(data, dialect)
    except QuantabError as error:
        return str(error)
    except MemoryError:
        return _damaged_or_too_large(what)
    except BaseException as error:  # a panic in Rust is no Exception
        return f"it is not a readable {what} ({str(error)[:100] or type(error).__name__})"


def _restrain() -> None:
    with suppress(ImportError, ValueError):  # Windows has no cap, or a lower one is set already
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (limits.MOST_MEMORY_BYTES,) * 2)


def _answer() -> None:
    with open(os.dup(1), "wb") as out:
        os.dup2(2, 1)  # whatever a library prints must not spoil the answer
        log.addHandler(notices := BufferingHandler(sys.maxsize))
        outcome = _outcome(*pickle.load(sys.stdin.buffer))
        pickle.dump((outcome, [record.getMessage() for record in notices.buffer]), out, protocol=5)


if __name__ == "__main__":
    _answer()

"""Writes that leave the old file or the new one, never a part of either."""

import os
import time
from itertools import count
from pathlib import Path
from uuid import uuid4

from quantab.errors import QuantabError

# For checkpoints, locks and files being written. Parquet readers skip names that start with a dot.
PRIVATE_FOLDER = ".quantab"

_IN_USE = (5, 32)  # Windows' errors for access denied, and for a sharing violation
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # in seconds


def expanded(folder: str | os.PathLike[str]) -> Path:
    """With ~ and ~name read as home folders."""
    try:
        path = Path(folder).expanduser()
    except RuntimeError:
        raise QuantabError(f"cannot find the home folder that {folder} starts with") from None
    except (TypeError, ValueError):
        raise QuantabError(f"a folder must be given by its path, not {folder!r:.60}") from None
    if "\0" in str(path):
        raise QuantabError(f"a folder's name cannot hold a null character: {folder!r}")
    return path


def unused(path: Path) -> Path:
    """The path itself if it is free, and otherwise with a number."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(each for each in numbered if not each.exists()) if path.exists() else path


def prepared(folder: Path) -> Path:
    """Makes it and its private folder, and refuses one that cannot be written to."""
    try:
        for each in (folder, folder / PRIVATE_FOLDER):
            each.mkdir(parents=True, exist_ok=True)
            # One attempt: on Windows, tempfile retries almost for ever if an access list denies it.
            (trial := _partial(each)).open("xb").close()
            trial.unlink()
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise QuantabError(f"cannot write to the folder {folder}: {reason}") from error
    return folder


def write_atomically(path: Path, data: bytes) -> None:
    partial = _partial(path.parent)
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        advice = " (close any program that has it open, and run again)" if _in_use(error) else ""
        raise QuantabError(f"cannot write {path}: {error.strerror}{advice}") from error
    finally:
        partial.unlink(missing_ok=True)


def _partial(folder: Path) -> Path:
    return folder / f".{uuid4().hex}.partial"


def _replace(partial: Path, path: Path) -> None:
    """Windows refuses while the file is open elsewhere, which for a virus scanner is not long."""
    for pause in _PAUSES:
        try:
            partial.replace(path)
            return
        except OSError as error:
            if not _in_use(error):
                raise
        time.sleep(pause)
    partial.replace(path)


def _in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE

"""Writes that leave the old file or the new one, never a part of either."""

import os
from pathlib import Path
from uuid import uuid4

from quantab.errors import QuantabError

# For checkpoints, locks and files being written. Parquet readers skip names that start with a dot.
PRIVATE_FOLDER = ".quantab"


def write_atomically(path: Path, data: bytes) -> None:
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise QuantabError(f"cannot write {path}: {error.strerror}") from error
    finally:
        partial.unlink(missing_ok=True)

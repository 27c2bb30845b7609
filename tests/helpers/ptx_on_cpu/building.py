"""Builds C as a library, once for all the processes of a test run."""

import atexit
import os
import shutil
import subprocess
import tempfile
from hashlib import sha256
from pathlib import Path

from filelock import FileLock

COMPILER = "gcc"
_HERE = Path(__file__).parent


def folder():
    """Name one in QUANTAB_PTX_BUILDS to keep the builds from run to run."""
    if "QUANTAB_PTX_BUILDS" not in os.environ:
        os.environ["QUANTAB_PTX_BUILDS"] = made = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, made, ignore_errors=True)
    return Path(os.environ["QUANTAB_PTX_BUILDS"])


def built(source, *flags):
    headers = "".join(each.read_text() for each in sorted(_HERE.glob("*.h")))
    path = folder() / f"{sha256((source + headers).encode()).hexdigest()[:24]}.so"
    with FileLock(f"{path}.lock"):
        if not path.exists():
            command = [COMPILER, "-w", "-pipe", "-shared", "-fPIC", f"-I{_HERE}", *flags]
            words = [*command, "-xc", "-", "-o", path, "-lm"]
            subprocess.run(words, input=source, text=True, check=True)
    return str(path)

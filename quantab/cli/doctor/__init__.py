"""quantab doctor"""

import argparse
import os
from pathlib import Path

from quantab._version import __version__
from quantab.cli.doctor.examination import CHECKED, TIMED, Patience, examine
from quantab.cli.doctor.machine import find_devices, versions
from quantab.cli.doctor.report import markdown, summary
from quantab.cli.parser import Parser
from quantab.errors import QuantabError, printable
from quantab.statistics.examples import every_kernel
from quantab.store.files import expanded

_SECONDS_ON_CPU, _SECONDS_ON_GPU = 0.04, 0.15


def configure(parser: Parser) -> None:
    parser.add_argument(
        "--report",
        metavar="FILE",
        help="also time plain CuPy on any GPU, and write a Markdown report without user names or "
        "paths",
    )
    parser.set_defaults(run=_run)


def _run(given: argparse.Namespace) -> int:
    path = None if given.report is None else _writable(given.report)
    print(f"quantab {__version__}")
    machine = find_devices()
    for line in [*(str(device.backend) for device in machine.devices), *machine.missing]:
        print(printable(line), flush=True)
    findings = examine(
        machine.devices,
        checked=[kernel for n in CHECKED for kernel in every_kernel(n)],
        timed=every_kernel(TIMED),
        patience=Patience(_SECONDS_ON_CPU, _SECONDS_ON_GPU),
        with_plain_cupy=path is not None,
    )
    if path:  # first, for the terminal may be a pipe that has closed
        _write(path, "w", markdown(versions(), machine, findings))
    print(summary(findings))
    if path:
        print(printable(f"Wrote {path}"))
    return 1 if findings.faults else 0


def _writable(name: str) -> Path:
    """Tries the file, and leaves it as it was."""
    if not name:
        raise QuantabError("--report needs a file's name")
    path = expanded(name)
    existed = os.path.lexists(path)
    _write(path, "a", "")
    if not existed:
        path.unlink()
    return path


def _write(path: Path, mode: str, text: str) -> None:
    try:
        with path.open(mode, encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise QuantabError(f"cannot write {path}: {error.strerror}") from error

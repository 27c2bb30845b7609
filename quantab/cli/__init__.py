"""The command line. Results go to standard output; progress and notices to standard error."""

import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from gpu_sim.kernel import BackendError
from quantab._version import __version__
from quantab.cli import doctor, generate, plot, power, show, test
from quantab.cli.arguments import Parser
from quantab.cli.text import printable
from quantab.errors import QuantabError, QuantabWarning, log


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="quantab", description="Critical values with error bars, and tests.")
    parser.add_argument("--version", action="version", version=f"quantab {__version__}")
    parser.set_defaults(run=lambda _: parser.print_help())
    commands = parser.add_subparsers(metavar="COMMAND")
    for module in (generate, show, test, power, plot, doctor):
        module.add_to(commands)
    try:
        with _notices():
            arguments = parser.parse_args(argv)
            status = arguments.run(arguments)
            sys.stdout.flush()
        return status or 0
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (QuantabError, BackendError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        return 2
    except KeyboardInterrupt as stop:
        _say("stopped")
        return 128 + (stop.args[0] if stop.args else signal.SIGINT)


@contextmanager
def _notices() -> Iterator[None]:
    """Prints the log and warnings as single lines, and lets SIGTERM unwind as Ctrl-C does."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            _say(record.getMessage())

    def terminate(number: int, frame: Any) -> None:
        raise KeyboardInterrupt(number)

    handler, level, previous = Handler(), log.level, signal.signal(signal.SIGTERM, terminate)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", QuantabWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        signal.signal(signal.SIGTERM, previous)


def _say(message: str) -> None:
    tqdm.write(f"quantab: {printable(message)}", file=sys.stderr)

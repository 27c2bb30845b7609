"""The command line. Results go to standard output; progress and notices to standard error."""

import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import FrameType

from quantab._version import __version__
from quantab.cli.parser import Parser, add_command
from quantab.errors import QuantabError, QuantabWarning, log, printable

# Each is a module of this package, whose `configure` adds its options and says what to run.
COMMANDS = {
    "generate": "simulate tables of critical values",
    "show": "print the critical values in a table",
    "export": "print a table as Python or R code that runs without quantab",
    "test": "run a built-in test on a data file",
    "power": "simulate the power of tests, or find a sample size",
    "simulate": "simulate the bias and RMSE of estimators",
    "plot": "draw a figure (needs Matplotlib)",
    "doctor": "check that the compiled code agrees with NumPy on this machine's CPU and GPUs",
}


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):  # its encoding may lack the user's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        parser = _parser_for(words)
        with _notices():
            arguments, unknown = parser.parse_known_args(words)
            if unknown:
                arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
            status = arguments.run(arguments)
            sys.stdout.flush()
        return status or 0
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (QuantabError, OSError, MemoryError) as error:
        _say(f"error: {str(error) or 'out of memory'}")
        return 2
    except KeyboardInterrupt as stop:
        _say("stopped")
        return 128 + (stop.args[0] if stop.args else signal.SIGINT)


def _parser_for(words: Sequence[str]) -> Parser:
    """Lists every command, but imports only the one that the words name."""
    parser = Parser(prog="quantab", description="Simulate critical values and power; test data.")
    parser.add_argument("--version", action="version", version=f"quantab {__version__}")
    parser.set_defaults(run=lambda _: parser.print_help())
    commands = parser.add_subparsers(metavar="COMMAND")
    chosen = next((word for word in words if word in COMMANDS), None)
    for name, summary in COMMANDS.items():
        command = add_command(commands, name, summary)
        if name == chosen:
            import_module(f"quantab.cli.{name}").configure(command)
    return parser


@contextmanager
def _notices() -> Iterator[None]:
    """Prints the log and warnings as single lines, and lets other stops unwind like Ctrl-C."""

    class Handler(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            _say(record.getMessage())

    def terminate(number: int, frame: FrameType | None) -> None:
        raise KeyboardInterrupt(number)

    names = ("SIGTERM", "SIGBREAK")  # the second is Windows' Ctrl-Break
    stops = [getattr(signal, name) for name in names if hasattr(signal, name)]
    previous = {stop: signal.signal(stop, terminate) for stop in stops}
    handler, level = Handler(), log.level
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
        for stop, action in previous.items():
            signal.signal(stop, action)


def _say(message: str) -> None:
    """Neither imports tqdm nor takes its lock: Ctrl-C during either would end in a traceback."""
    line = f"quantab: {printable(message)}"
    if bars := getattr(sys.modules.get("tqdm"), "tqdm", None):
        bars.write(line, file=sys.stderr, nolock=True)  # above any progress bar
    else:
        print(line, file=sys.stderr)

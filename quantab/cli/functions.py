"""A user's function from FILE.py:FUNCTION, and its errors by their line in that file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import Any

from quantab.errors import QuantabError, import_extra

_OURS = ("quantab", "cpu_fallback", "gpu_sim")
_loaded: dict[str, Path] = {}  # the user's files, by their full paths


def names_a_function(text: str) -> bool:
    return ":" in text or text.endswith(".py")


def function_from(text: str) -> Callable[..., Any]:
    """Runs the file, which can import its neighbours, but not as `__main__`."""
    path, name = _parts(text)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise QuantabError(f"cannot read {path}: {error.strerror}") from None
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # last, so that a neighbour hides nothing that quantab imports
    # No worker can import this name, so Dask sends the function itself.
    module = ModuleType(f"<{path.stem}>")
    module.__file__ = str(path.resolve())
    _loaded[module.__file__] = path
    sys.modules[module.__name__] = module  # dataclasses look for it there
    try:
        with errors_by_line():
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except (SyntaxError, ValueError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise QuantabError(f"{path}{line}: {_described(error)}") from None
    finally:
        del sys.modules[module.__name__]
    if not callable(function := vars(module).get(name)):
        own = [k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        raise QuantabError(f"{path} has no function {name!r}: it has {', '.join(own) or 'none'}")
    return function


def send_neighbours() -> None:
    """Has Dask send the modules imported from beside the user's files, as workers may lack them."""
    folders = {Path(file).parent for file in _loaded}
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top in _OURS or not (file := vars(module).get("__file__") if module else None):
            continue
        path = Path(file)
        places = (each / place for each in folders for place in (top, f"{top}.py"))
        if path.suffix == ".py" and any(map(path.resolve().is_relative_to, places)):
            import_extra("cloudpickle", "dask").register_pickle_by_value(module)


def function_name(text: str) -> str:
    return _parts(text)[1]


@contextmanager
def errors_by_line() -> Iterator[None]:
    """Makes one line of an exception that passed through any of the user's files."""
    try:
        yield
    except (Exception, SystemExit) as error:
        places = [
            f"{_loaded[file]}, line {line}"
            for frame, line in walk_tb(error.__traceback__)
            # Code that has been to a worker and back no longer names its file.
            if (file := frame.f_globals.get("__file__")) in _loaded
        ]
        if not places:
            raise
        raise QuantabError(f"{places[-1]}: {_described(error)}") from None


def _parts(text: str) -> tuple[Path, str]:
    file, _, name = text.rpartition(":")
    if not file or not name.isidentifier():
        raise QuantabError(f"name a function as FILE.py:FUNCTION, not {text!r}")
    return Path(file).expanduser(), name


def _described(error: BaseException) -> str:
    said = ""
    with suppress(Exception):  # one that comes back from a worker may have lost its fields
        said = error.msg if isinstance(error, SyntaxError) else str(error)
    return ": ".join(filter(None, [type(error).__name__, " ".join(said.split())]))

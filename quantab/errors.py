"""How quantab complains."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib import import_module
from inspect import currentframe
from itertools import takewhile
from traceback import walk_stack
from types import ModuleType
from typing import TypeVar, cast

Word = TypeVar("Word", bound=str)

log = logging.getLogger("quantab")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class QuantabError(ValueError):
    """Bad input, or a run that cannot go on. The message names the cause."""


class QuantabWarning(UserWarning):
    """A result that should not be taken at face value."""


def warn(message: str) -> None:
    """Points at the user's own line, however deep the call."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frames = (frame for frame, _ in walk_stack(currentframe()))
    inside = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("quantab."), frames
    )
    warnings.warn(message, QuantabWarning, stacklevel=len(list(inside)) + 1)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collects this thread's warnings, since only the user's thread can point at their line."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def said_once() -> Iterator[None]:
    """For a search that runs many studies alike: each kind of notice is given once."""
    kinds: set[object] = set()

    def is_new(record: logging.LogRecord) -> bool:
        was_said = record.msg in kinds
        kinds.add(record.msg)
        return not was_said

    log.addFilter(is_new)
    try:
        with held_warnings() as messages:
            yield
    finally:
        log.removeFilter(is_new)
    for message in {re.sub(r"[\d,.]+", "", each): each for each in messages}.values():
        warn(message)


def printable(text: str) -> str:
    """One line, with no character that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def choose(what: str, value: object, choices: Iterable[Word]) -> Word:
    """Returns `value` if it is among the choices, and otherwise suggests the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return cast(Word, value)
    nearest = get_close_matches(str(value).lower(), choices, n=3)
    suggestion = f"did you mean {' or '.join(map(repr, nearest))}?"
    hint = suggestion if nearest else f"choose from {', '.join(choices)}"
    raise QuantabError(f"unknown {what} {value!r}: {hint}")


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise QuantabError(
            f"{module} is not installed: run pip install {module.partition('.')[0]}, "
            f"or install quantab[{extra}]"
        ) from error

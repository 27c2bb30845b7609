"""Writes plain lists and dicts after a language's functions. Text only ever goes in a literal."""

from collections.abc import Callable
from importlib.resources import files
from math import isinf
from textwrap import fill, indent
from typing import Any, NamedTuple

_WIDTH = 96


class Language(NamedTuple):
    template: str  # its contents start at ABOUT
    assignment: str
    addition: str  # of a law: R takes minutes to read them all as one expression
    text: Callable[[str], str]
    truth: Callable[[bool], str]
    infinity: str
    pair: str
    mapping: str  # this and the next two are an opening and a closing, parted by a space
    vector: str  # of numbers or of text
    nested: str

    def file(self, contents: dict[str, Any]) -> str:
        functions = (files(__package__) / self.template).read_text("utf-8").rpartition("\nABOUT")[0]
        named = (contents | {"LAWS": list[Any]()}).items()
        lines = [self.assignment.format(name, self._literal(each)) for name, each in named]
        laws = (self.addition.format(self._literal(law)) for law in contents["LAWS"])
        return "\n".join([functions, *lines, *laws])

    def _literal(self, value: Any) -> str:
        if isinstance(value, dict):
            pairs = (self.pair.format(self.text(k), self._literal(v)) for k, v in value.items())
            return _bracketed(self.mapping, list(pairs))
        if isinstance(value, list):
            is_nested = not value or any(isinstance(each, list | dict) for each in value)
            are_numbers = all(isinstance(each, int | float) for each in value)
            items = list(map(self._literal, value))
            return _bracketed(self.nested if is_nested else self.vector, items, are_numbers)
        if isinstance(value, str):
            return self.text(value)
        if isinstance(value, bool):
            return self.truth(value)
        return "-" * (value < 0) + self.infinity if isinf(value) else repr(value)


def _bracketed(brackets: str, items: list[str], are_numbers: bool = False) -> str:
    opening, closing = brackets.split()
    if len(line := ", ".join(items)) < _WIDTH - 20 and "\n" not in line:
        return opening + line + closing
    body = fill(line, _WIDTH - 12, break_on_hyphens=False) if are_numbers else ",\n".join(items)
    return f"{opening}\n{indent(body, '    ')}\n{closing}"


def _r_text(text: str) -> str:
    def escaped(character: str) -> str:
        if character in '"\\':
            return f"\\{character}"
        if " " <= character <= "~":
            return character
        is_valid = character != "\0" and not "\ud800" <= character <= "\udfff"
        return f"\\U{{{ord(character) if is_valid else 0xFFFD:x}}}"

    return f'"{"".join(map(escaped, text))}"'


LANGUAGES = {
    "python": Language(
        template="standalone.py",
        assignment="{} = {}",
        addition="LAWS.append({})",
        text=ascii,
        truth=str,
        infinity="math.inf",
        pair="{}: {}",
        mapping="{ }",
        vector="[ ]",
        nested="[ ]",
    ),
    "r": Language(
        template="standalone.R",
        assignment="{} <- {}",
        addition="LAWS[[length(LAWS) + 1]] <- {}",
        text=_r_text,
        truth=lambda truth: str(truth).upper(),
        infinity="Inf",
        pair="{} = {}",
        mapping="list( )",
        vector="c( )",
        nested="list( )",
    ),
}

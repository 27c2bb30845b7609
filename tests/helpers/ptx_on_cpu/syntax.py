"""The parts of a PTX module."""

import re
from typing import NamedTuple

_HEAD = re.compile(
    r"\.(?P<kind>entry|func)\s*(?:\((?P<result>[^)]*)\))?\s*(?P<name>[\w$]+)\s*"
    r"\((?P<parameters>[^)]*)\)(?P<directives>[^{;]*)\{"
)
_STATEMENT = re.compile(r"\s*([\w$]+:|[{}]|[^;]+;)")
_VARIABLE = re.compile(r"\.[usbf](\d+) (?:\.\S+ |\d+ )*([\w$]+)(?:\[(\d+)\])?$")
_TABLE = re.compile(r"\.(?:global|const) \.align \d+ \.b8 (\S+)\[(\d+)\](?: = \{(.*?)\})?;")


class Variable(NamedTuple):
    name: str
    size: int  # in bytes


class Statement(NamedTuple):
    text: str
    line: int


class Function(NamedTuple):
    name: str
    is_entry: bool
    parameters: list[Variable]  # its result first, if it has one
    directives: str
    statements: list[Statement]


def variable(declaration):
    bits, name, count = _VARIABLE.search(" ".join(declaration.split())).groups()
    return Variable(name, int(bits) // 8 * int(count or 1))


def tables(ptx):
    """Each constant array's name, size and bytes, as text."""
    return _TABLE.findall(ptx)


def functions(ptx):
    text = re.sub(r"//.*", "", ptx)
    for head in _HEAD.finditer(text):
        declared = [head["result"] or "", *head["parameters"].split(",")]
        parameters = [variable(each) for each in declared if each.strip()]
        statements = list(_statements(text, head.end()))
        yield Function(
            head["name"], head["kind"] == "entry", parameters, head["directives"], statements
        )


def _statements(text, start):
    """Up to the brace that closes the function."""
    line, depth = text.count("\n", 0, start) + 1, 1
    for found in _STATEMENT.finditer(text, start):
        line += found[0].count("\n")
        depth += (found[1] == "{") - (found[1] == "}")
        if not depth:
            return
        yield Statement(" ".join(found[1].removesuffix(";").split()), line)

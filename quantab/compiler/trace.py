"""Calls functions on stand-ins, and says which operation, on which line, could not be followed."""

import linecache
from collections.abc import Callable, Sequence
from pathlib import Path
from traceback import walk_tb
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Graph, Node, Unfusable
from quantab.compiler.library import (
    ordering,  # noqa: F401  (they fill STAND_INS)
    products,  # noqa: F401  (they fill STAND_INS)
)
from quantab.compiler.library.namespaces import Namespaces, is_followed
from quantab.compiler.tracing.traced import Filled, Traced, as_array
from quantab.compiler.tracing.values import REPLICATES, Value


def trace(
    functions: Sequence[Callable[..., Any]], sizes: Sequence[int], dtype: Any = float
) -> list[Node]:
    """Each function gets an array for each size, and must give one number for each replicate."""
    graph = Graph(sum(sizes))
    drawn = Value.laid_out(graph, graph.sample, (sum(sizes),), 0, dtype)
    columns = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return [_output(each, drawn, columns) for each in functions]


def _output(function: Callable[..., Any], drawn: Value, columns: list[np.ndarray]) -> Node:
    filled: set[Any] = set()  # the places that make an array which is later filled from the sample
    while True:
        try:
            copy = Namespaces(drawn.graph, filled).stand_in(function)
            result = as_array(copy(*(Traced(drawn)[:, own] for own in columns)))
            break
        except Filled as error:
            if error.args[0] in filled:
                raise Unfusable(f"filling an array of this shape{_users_line(error)}") from error
            filled.add(error.args[0])
        except Exception as error:  # one of the function's own is raised when it runs unfused
            what = str(error) if isinstance(error, Unfusable) else f"this use of an array ({error})"
            raise Unfusable(f"{what}{_users_line(error)}") from error
    if not isinstance(result, Traced) or result.shape != (REPLICATES,):
        raise Unfusable("a result that is not one number for each replicate, made from its sample")
    return result.value.gathered(result.value.layout)


def _users_line(error: Exception) -> str:
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    own = [each for each in places if is_followed(each[0])]
    if not own:
        return ""
    file, line = own[-1]
    text = linecache.getline(file, line).strip()
    return f", at line {line} of {Path(file).name}" + (f": {text}" if text else "")

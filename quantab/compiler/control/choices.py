"""Small whole numbers that the data choose, such as a lag, where Python needs the number itself.

The function is traced once for each value that the number may have, and each replicate takes the
result of its own.
"""

import operator
from math import inf, prod
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import (
    Apply,
    Constant,
    Draw,
    Gather,
    Join,
    Node,
    Pick,
    Reduce,
    Unfusable,
)
from quantab.compiler.tracing.protocols import NEEDS_NUMBERS, NeedsNumbers, stands_for
from quantab.compiler.tracing.state import Choice, current
from quantab.compiler.tracing.traced import Traced

MOST_CASES = 64
_ANY = -inf, inf
_WHOLE = "add", "subtract", "negative", "multiply"
_TESTS = ("less", "greater", "equal", "not_equal", "logical", "is")  # how their names begin

Span = tuple[float, float]


@stands_for("index")
def _chosen(number: Traced) -> int:
    if number.dtype.kind not in "iub" or number.size > 1:
        raise NeedsNumbers(NEEDS_NUMBERS)
    tracing, node = current(), number.value.node
    if len({*span_of(node)}) > 1:
        root = _less_constants(node)[0]
        if not has_few_values(root) or tracing.script is None or tracing.rolling:
            raise Unfusable(
                f"a length that the data choose in a loop, a sampler, or over {MOST_CASES} ways"
            )
        low, high = map(int, span_of(root))
        value = (tracing.script[len(tracing.choices) :] or [low])[0]
        tracing.choices.append(Choice(root, value, low, high))
        tracing.spans = {each.node: (each.value, each.value) for each in tracing.choices}
    return int(span_of(node)[0])


def has_few_values(node: Node) -> bool:
    (low, high), choices = span_of(node), current().choices
    return (high - low + 1) * prod(each.high - each.low + 1 for each in choices) <= MOST_CASES


def fixed_distance(start: Any, stop: Any) -> int | None:
    """From one traced number to another, as in x[k : k + 3]."""
    if not isinstance(start, Traced) or not isinstance(stop, Traced):
        return None
    (one, first), (other, last) = (_less_constants(each.value.node) for each in (start, stop))
    return int(last - first) if one is other and first is not None and last is not None else None


def _less_constants(node: Node) -> tuple[Node, Any]:
    """The node that it was made from by constants alone; and what was added, if that is all."""
    name, constants = (
        getattr(node, "operation", ""),
        [e for e in node.operands if isinstance(e, Constant)],
    )
    if name not in _WHOLE or len(node.operands) - len(constants) != 1:
        return node, 0
    if (amount := sum(each.values[0] for each in constants)) % 1:
        return node, 0
    (other,) = (each for each in node.operands if each not in constants)
    root, added = _less_constants(other)
    is_a_shift = name == "add" or (name == "subtract" and other is node.operands[0])
    if added is None or not is_a_shift:
        return root, None
    return root, added + (amount if name == "add" else -amount)


def span_of(node: Node) -> Span:
    """Bounds on its values, given the choices so far."""
    spans = current().spans
    if node not in spans:
        low, high = _span(node)
        spans[node] = (low, high) if low <= high else _ANY
    return spans[node]


def _span(node: Node) -> Span:
    if isinstance(node, Constant):
        return node.values.min(), node.values.max()
    if isinstance(node, Draw) and node.law == "Integers":
        return 0, node.operands[0].values[0] - 1  # type: ignore[attr-defined]
    if isinstance(node, Gather | Pick | Join):
        return _union(node.operands if isinstance(node, Join) else node.operands[:1])
    if isinstance(node, Reduce) and node.how != "prod":
        (low, high), times = span_of(node.operands[0]), node.length if node.how == "sum" else 1
        return low * times, high * times
    if not isinstance(node, Apply):
        return _ANY
    if (name := node.operation).startswith(_TESTS):
        return 0, 1
    if name in ("where", "choose"):
        return _union(node.operands[1:])
    if name not in _ON_ENDS:
        return _ANY
    firsts, seconds = span_of(node.operands[0]), span_of(node.operands[-1])
    ends = [_ON_ENDS[name](a, b) for a in firsts for b in seconds]
    return _ANY if any(each != each for each in ends) else (min(ends), max(ends))


def _union(nodes: tuple[Node, ...]) -> Span:
    lows, highs = zip(*map(span_of, nodes), strict=True)
    return min(lows), max(highs)


_ON_ENDS: dict[str, Any] = {  # each rises or falls with either operand
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "minimum": min,
    "maximum": max,
    "negative": lambda a, _: -a,
    "positive": lambda a, _: a,
    **{f.__name__: lambda a, _, f=f: f(a) for f in (np.floor, np.ceil, np.trunc, np.rint)},
}

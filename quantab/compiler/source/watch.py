"""Decides where a kernel looks for an overflow that the function would go on to absorb.

float32 overflows at 3e38, where NumPy's float64 carries on. If the infinity reaches the result,
the replicate is worked out again. But `nansum`, `where`, a comparison or a division can hide it. So
the kernel watches for one, and gives the whole replicate to the function if it sees any.
"""

from enum import Enum

from quantab.compiler.graph.nodes import Apply, Call, Carry, Join, Node, Put, Reduce, Scan, Scatter


class Watch(Enum):
    # Any infinity or NaN that is about to be absorbed. It costs little, and also sees those that
    # come from an underflow or a tie.
    ABSORBED = "absorbed"
    # Only an infinity from finite operands. It is slower, but suits a function that makes
    # infinities or NaNs of its own on purpose, as in 0 log(0).
    OVERFLOWED = "overflowed"


_LINEAR = {"add", "subtract", "negative", "positive", "absolute", "fabs"}
# These give an infinity or NaN whenever they are given one.
_PASSING_ON = _LINEAR | {"multiply", "square", "sqrt", "log", "log2", "log10", "log1p", "cbrt"}
_PASSING_ON |= {"choose", "rint", "floor", "ceil", "trunc", "sinh", "cosh"}
_OVERFLOWING = {"multiply", "square", "divide", "reciprocal", "power"}
_OVERFLOWING |= {"exp", "exp2", "expm1", "sinh", "cosh"}
_FINITE_IF_GIVEN_FINITE = _LINEAR | {
    *(
        "minimum",
        "maximum",
        "fmin",
        "fmax",
        "where",
        "choose",
        "sign",
        "rint",
        "floor",
        "ceil",
        "trunc",
    ),
    *("less", "less_equal", "greater", "greater_equal", "equal", "not_equal"),
    *("logical_not", "logical_and", "logical_or", "logical_xor", "isnan", "isinf", "isfinite"),
    *("ndtr", "erf", "erfc", "expit", "tanh", "arctan", "sin", "cos"),
}


class Watching:
    """For a graph's nodes, each of which comes after its inputs."""

    def __init__(self, nodes: list[Node], watch: Watch) -> None:
        self._watch, self._unsafe, self._nodes = watch, set[Node](), nodes
        self.extend(nodes)

    def extend(self, nodes: list[Node]) -> None:
        for node in nodes:
            checked = node.inputs if isinstance(node, Call) else node.operands
            passed_on = set(node.inputs).difference(checked if absorbs(node) else ())
            if passed_on & self._unsafe or _may_leave_the_range(node):
                self._unsafe.add(node)

    def drop_idle_guards(self) -> None:
        """A node that is not watched need not wait for its mask."""
        for node in self._nodes:
            if node.guard and not self.looks_for_overflow(node):
                is_watched = any(self.looks_at(node, each) for each in node.inputs)
                node.guard = node.guard if is_watched or isinstance(node, Join) else None

    def looks_at(self, node: Node, operand: Node) -> bool:
        """Whether that operand must be finite."""
        return self._watch is Watch.ABSORBED and operand in self._unsafe and absorbs(node)

    def looks_for_overflow(self, node: Node) -> bool:
        if self._watch is not Watch.OVERFLOWED:
            return False
        if isinstance(node, Reduce | Scan):
            return node.how == "prod"
        return isinstance(node, Apply) and node.operation in _OVERFLOWING


def absorbs(node: Node) -> bool:
    """Whether it may hide an infinity or NaN. A write counts, since a routine may follow it."""
    if isinstance(node, Reduce | Scan):
        return node.how in ("min", "max")
    if isinstance(node, Apply):
        return node.operation not in _PASSING_ON
    return isinstance(node, Call | Put | Scatter)


def _may_leave_the_range(node: Node) -> bool:
    """A law's values are under 2^120, so their sums are taken to be safe."""
    if isinstance(node, Reduce | Scan):
        return node.how == "prod"
    if isinstance(node, Apply):
        return node.operation not in _FINITE_IF_GIVEN_FINITE
    return isinstance(node, Carry) or (isinstance(node, Call) and not node.routine.sorts)

"""Decides which nodes are worked out once, by a statement of their own.

The others, which are elementwise, are written into each loop that uses them.
"""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from quantab.compiler.graph.nodes import (
    Apply,
    Call,
    Constant,
    Draw,
    Gather,
    Join,
    Node,
    Pick,
    Put,
    Reduce,
    Repeat,
    Scatter,
    Shape,
    Update,
)
from quantab.compiler.graph.operations import OPERATIONS

_MOST_REPEATS = 4  # of a cheap operation, beyond which it is better stored
_SHORT, _LONG = 2**10, 2**14  # vectors, which fit a CPU's nearest cache; or would fill the room
_MOST_PASSES = 12  # over a long vector, each of which works it out again


@dataclass(eq=False, repr=False, kw_only=True)
class Output(Node):
    number: int  # of its first value, among the kernel's


@dataclass(frozen=True)
class _Use:
    """One place in the source at which a node's values are asked for."""

    step: int
    loop: Hashable  # the same for statements that are likely to share a loop
    path: tuple[Node, ...] = ()  # the gathers on the way
    repeats: bool = False  # each value is asked for several times


@dataclass
class Statements:
    in_order: list[Node]
    inlined: set[Node]
    _reads: dict[Node, dict[Node, bool]] = field(default_factory=dict)

    @classmethod
    def of(cls, nodes: list[Node]) -> "Statements":
        inlined = _inlined(nodes)
        return cls([node for node in nodes if node not in inlined], inlined)

    @cached_property
    def loops(self) -> list[range]:
        """The steps of each that the data end, the inner ones first."""
        ends = (node for node in self.in_order if isinstance(node, Repeat))
        return [range(node.first_step, node.step + 1) for node in ends]

    def reads(self, node: Node) -> dict[Node, bool]:
        """The statements whose results it reads, and whether each only at its own place."""
        if node not in self._reads:
            found: dict[Node, bool] = {}
            for each in node.needs:
                in_place = not _reorders(node, each)
                sources = self.reads(each) if each in self.inlined else {each: True}
                for source, is_aligned in sources.items():
                    found[source] = found.get(source, True) and is_aligned and in_place
            self._reads[node] = found
        return self._reads[node]

    def vectors(self, node: Node) -> set[Node]:
        """The arrays and slices that its statement goes along."""
        found: set[Node] = set()
        waiting = [node]
        while waiting:
            new = {each for each in waiting.pop().inputs if each.size > 1} - found
            found |= new
            waiting += (each for each in new if each in self.inlined and isinstance(each, Apply))
        return found


def loops_of(node: Node) -> Shape:
    """The lengths of the nested loops of its statement."""
    shape = node.shape
    if isinstance(node, Reduce):
        shape = (*shape, node.length)
    elif isinstance(node, Put):
        shape = node.places.shape
    elif isinstance(node, Scatter):
        shape = node.operands[1].shape
    elif isinstance(node, Call | Draw):
        shape = ()
    return tuple(length for length in shape if length > 1)


def _reorders(node: Node, operand: Node) -> bool:
    is_base = isinstance(node, Update) and operand is node.base
    is_table = isinstance(node, Pick) and operand is node.operands[0]
    return isinstance(node, Gather) or is_base or is_table or operand.size == 1


def _inlined(nodes: list[Node]) -> set[Node]:
    passes, inlined = _passes_before(nodes), set()
    uses: dict[Node, set[_Use]] = defaultdict(set)
    needs_room: set[Node] = set()
    for node in reversed(nodes):
        asked = uses.pop(node, set())
        is_elementwise = isinstance(node, Apply | Gather | Pick) and node.size > 1
        is_spared = node not in needs_room and (
            _is_streamed(node, asked) or (is_elementwise and not _is_worth_storing(node, asked))
        )
        if isinstance(node, Constant | Join) or is_spared:
            inlined.add(node)
        else:
            asked = {_Use(node.step, (passes[node], loops_of(node)))}
        if isinstance(node, Pick):
            needs_room.add(node.operands[0])
        if isinstance(node, Update) and node.base:  # or it would read what it has just written
            needs_room.update(each for each in node.operands if _leads_to(each, node.base))
        for each in node.needs:
            uses[each] |= {_through(node, use) for use in asked}
    return inlined


def _is_worth_storing(node: Node, asked: set[_Use]) -> bool:
    in_other_steps = any(use.step != node.step for use in asked)
    if isinstance(node, Gather):  # one that outlives an array's next change would force a copy
        return in_other_steps and isinstance(node.operands[0], Put)
    if node.size > _LONG and len(asked) <= _MOST_PASSES and not any(u.repeats for u in asked):
        return False
    if in_other_steps or len(asked) > _MOST_REPEATS:
        return True
    is_dear = not isinstance(node, Apply) or OPERATIONS[node.operation].is_dear
    return is_dear and (len(asked) > 1 or any(use.repeats for use in asked))


def _is_streamed(node: Node, asked: set[_Use]) -> bool:
    """Whether it is a draw that is made where it is used, and again if that is in several loops."""
    if not isinstance(node, Draw) or node.law == "Elliptical" or node.size <= _SHORT:
        return False
    gathers = (each for use in asked for each in use.path if isinstance(each, Gather))
    is_in_order = all((np.diff(each.places.ravel()) > 0).all() for each in gathers)
    return is_in_order and len(asked) <= (_MOST_PASSES if node.size > _LONG else 1)


def _through(node: Node, use: _Use) -> _Use:
    if not isinstance(node, Gather):
        return use
    repeats = use.repeats or node.size > node.operands[0].size
    return _Use(use.step, use.loop, (*use.path, node), repeats)


def _passes_before(nodes: list[Node]) -> dict[Node, int]:
    """How many loops must end, one after another, before each node's own can begin."""
    passes: dict[Node, int] = {}
    for node in nodes:
        passes[node] = max(
            (
                passes[each] + (not isinstance(each, Apply | Gather | Pick | Join))
                for each in node.inputs
                if each.step == node.step and not isinstance(each, Constant)
            ),
            default=0,
        )
    return passes


def _leads_to(node: Node, base: Node) -> bool:
    """Whether it may be written inline, in terms of that base."""
    seen, waiting = {node}, [node]
    while waiting:
        each = waiting.pop()
        if isinstance(each, Apply | Gather | Pick | Join) and each.size > 1:
            if base in each.inputs:
                return True
            later = {one for one in each.inputs if one.serial > base.serial} - seen
            seen |= later
            waiting += later
    return False

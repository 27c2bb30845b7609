"""Passes that add the nodes which move values about."""

from itertools import accumulate
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import Constant, Join, Node, Put, Store, Update
from quantab.compiler.source.statements import Statements

_FEW_PARTS = 4


def with_joins_filled(nodes: list[Node]) -> list[Node]:
    """Each join becomes a name for a vector that its parts are put in. The result goes by steps.

    A list that grew in a loop is filled as it grew, so that the loop's steps stay alike.
    """
    found: list[Node] = []
    for node in nodes:
        if isinstance(node, Join):
            found += _puts_for(node)
            node.operands, node.guard = (found[-1],), None
        found.append(node)
    return sorted(found, key=lambda node: node.step)


def _puts_for(join: Join) -> list[Node]:
    def step_of(part: Node) -> int:
        is_early = len(join.operands) > _FEW_PARTS and not isinstance(part, Constant)
        return max(part.step, join.guard.step if join.guard else 0) if is_early else join.step

    starts = accumulate((part.size for part in join.operands), initial=0)
    puts: list[Node] = []
    for part, start in sorted(
        zip(join.operands, starts, strict=False), key=lambda p: step_of(p[0])
    ):
        places, base = start + np.arange(part.size).reshape(part.shape), puts[-1] if puts else None
        where: dict[str, Any] = {"step": step_of(part), "serial": join.serial, "guard": join.guard}
        puts.append(Put(join.shape, (part,), base=base, places=places, **where))
    return puts


def with_copies(statements: Statements) -> Statements:
    """An update works in place, so it gets a copy of a base that has no room or is still needed."""
    last_reader = {read: node for node in statements.in_order for read in statements.reads(node)}
    in_order: list[Node] = []
    for node in statements.in_order:
        if isinstance(node, Update) and not isinstance(node, Store) and (base := node.base):
            reads_itself = base.size > 1 and base in node.operands
            is_needed_again = any(
                base.step < loop.start <= node.step < loop.stop for loop in statements.loops
            )
            if last_reader.get(base) is not node or reads_itself or is_needed_again:
                places = np.arange(base.size).reshape(base.shape)
                node.base = Put(base.shape, (base,), base=None, places=places, step=node.step)
                in_order.append(node.base)
        in_order.append(node)
    return Statements(in_order, statements.inlined)

"""From a graph to C++ over the lane library, by passes that each decide one thing."""

from collections.abc import Sequence
from itertools import accumulate

from quantab.compiler.graph.nodes import Node, Repeat, needed_by
from quantab.compiler.source.program import Program, program
from quantab.compiler.source.rewrites import with_copies, with_joins_filled
from quantab.compiler.source.room import Room
from quantab.compiler.source.schedule import blocks_of
from quantab.compiler.source.statements import Output, Statements
from quantab.compiler.source.watch import Watch, Watching


def program_for(outputs: Sequence[Node], watch: Watch = Watch.OVERFLOWED) -> Program:
    """It rewrites the nodes in place, so a trace can be given to it only once."""
    watching = Watching(needed_by(outputs), watch)
    watching.drop_idle_guards()
    nodes = with_joins_filled(needed_by(outputs))
    last = max(node.step + isinstance(node, Repeat) for node in nodes)
    firsts = accumulate((node.size for node in outputs), initial=0)
    nodes += [
        Output(node.shape, (node,), number=first, step=last)
        for node, first in zip(outputs, firsts, strict=False)
    ]
    statements = with_copies(Statements.of(nodes))
    blocks = blocks_of(statements)
    watching.extend(nodes)
    return program(blocks, statements, Room(blocks, statements), watching)

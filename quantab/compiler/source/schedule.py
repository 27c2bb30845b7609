"""Orders the statements of each step, and lets those of one length share a loop."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby

from quantab.compiler.graph.nodes import Node, Reduce, Shape, Update
from quantab.compiler.source.statements import Statements, loops_of

_FEW_STEPS = 8


@dataclass
class Stage:
    """Statements in one nest of loops; or, with no lengths, in none."""

    lengths: Shape = ()
    nodes: list[Node] = field(default_factory=list)
    vectors: set[Node] = field(default_factory=set)  # that its loops go along


Block = list[Stage]  # of one step. Those at odd places have loops.


def blocks_of(statements: Statements) -> list[Block]:
    steps = [list(each) for _, each in groupby(statements.in_order, lambda node: node.step)]
    return [_block(each, statements, only_related=len(steps) > _FEW_STEPS) for each in steps]


def _block(nodes: list[Node], statements: Statements, only_related: bool) -> Block:
    """Each statement goes in the first stage that can take it.

    In a long loop, lengths that change from turn to turn may meet by chance. If unrelated
    statements then shared a loop, that turn would need a text of its own.
    """
    stages: Block = [Stage()]
    stage_of: dict[Node, int] = {}
    last_read: dict[Node, int] = defaultdict(int)
    for node in nodes:
        reads, lengths, first = statements.reads(node), loops_of(node), 0
        for source, is_aligned in reads.items():
            if source in stage_of:
                is_ready_within = is_aligned and not isinstance(source, Reduce | Update)
                first = max(first, _first_from(stage_of[source], is_ready_within))
        if isinstance(node, Update) and node.base:
            first = max(first, _first_from(last_read[node.base], may_share=False))
        vectors = statements.vectors(node) | {node} if only_related and lengths else set()
        fitting = (
            at
            for at in range(first, len(stages))
            if stages[at].lengths == lengths and (not vectors or vectors & stages[at].vectors)
        )
        if (at := next(fitting, len(stages))) == len(stages):
            stages += [Stage(lengths), Stage()]
        stages[at].nodes.append(node)
        stages[at].vectors |= vectors
        stage_of[node] = at
        for source in reads:
            last_read[source] = max(last_read[source], at)
    return stages


def _first_from(stage: int, may_share: bool) -> int:
    """Outside loops, statements run in turn, so one can always follow another in its stage."""
    return stage + (stage % 2 == 1 and not may_share)

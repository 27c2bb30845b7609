"""Gives each stored result a place in a replicate's room, and uses the place again after it."""

from bisect import bisect_left, insort

from quantab.compiler.graph.nodes import Draw, Node, Update
from quantab.compiler.source.schedule import Block
from quantab.compiler.source.statements import Statements


class Room:
    """Attributes:
    places: Where each result begins. It has none if only its own loop reads it, or if it is a
        single number that stays within its step.
    size: The numbers needed in all.
    most_live: The most that are needed at one time, which no placing could better.
    """

    def __init__(self, blocks: list[Block], statements: Statements) -> None:
        owners, spans = _lifetimes(blocks, statements)
        self.places: dict[Node, int] = {}
        self.size = self.most_live = 0
        taken: list[tuple[int, int, int]] = []  # start, stop, and the last stage of its use
        for node, (first, last) in spans.items():
            taken = [each for each in taken if each[2] >= first]
            size, start = node.size + (node.spare if isinstance(node, Draw) else 0), 0
            for begins, ends, _ in taken:
                if start + size <= begins:
                    break
                start = ends
            insort(taken, (start, start + size, last))
            self.places[node], self.size = start, max(self.size, start + size)
            self.most_live = max(self.most_live, sum(ends - begins for begins, ends, _ in taken))
        self.places |= {node: self.places[owner] for node, owner in owners.items()}


def _lifetimes(
    blocks: list[Block], statements: Statements
) -> tuple[dict[Node, Node], dict[Node, tuple[int, int]]]:
    """Whose room each update takes; and the first and last stage of each room, in their order."""
    owners: dict[Node, Node] = {}
    spans: dict[Node, tuple[int, int]] = {}
    needed: set[Node] = set()
    stages = [stage for block in blocks for stage in block if stage.nodes]
    for time, stage in enumerate(stages):
        for node in stage.nodes:
            spans[node] = time, time
            for source, is_aligned in statements.reads(node).items():
                owner = owners.get(source, source)
                is_at_hand = is_aligned and spans[owner][0] == time  # in a variable of its loop
                if source.step != node.step or (source.size > 1 and not is_at_hand):
                    needed.add(owner)
                spans[owner] = spans[owner][0], time
            if isinstance(node, Update) and node.base:
                owners[node] = owners.get(node.base, node.base)
                needed.add(owners[node])
            elif isinstance(node, Update | Draw):
                needed.add(node)
    spans = {node: span for node, span in spans.items() if node in needed}
    steps = [stage.nodes[0].step for stage in stages]
    for loop in statements.loops:  # what a turn finds, the next must find too
        begins, ends = bisect_left(steps, loop.start), bisect_left(steps, loop.stop) - 1
        for node, (first, last) in spans.items():
            is_a_batch = isinstance(node, Draw) and node.is_batch and node.step in loop
            if is_a_batch or first < begins <= last:
                spans[node] = min(first, begins), max(last, ends)
    return owners, dict(sorted(spans.items(), key=lambda each: each[1][0]))

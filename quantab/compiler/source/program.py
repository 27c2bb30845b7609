"""Puts the steps together: each different text once, and a list of which to run, with what."""

from bisect import bisect_left
from itertools import accumulate
from textwrap import indent
from typing import NamedTuple

import numpy as np

from quantab.compiler.graph.nodes import Call, Repeat, Unfusable
from quantab.compiler.source.data import Data
from quantab.compiler.source.room import Room
from quantab.compiler.source.schedule import Block
from quantab.compiler.source.statements import Statements
from quantab.compiler.source.watch import Watching
from quantab.compiler.source.writer import Writer

MOST_LINES = 20_000


class Program(NamedTuple):
    """The body of a kernel's `evaluate`: see quantab/compiler/kernels.py."""

    body: str
    headers: list[str]
    sizes: np.ndarray
    constants: np.ndarray
    room: Room  # at x
    longest: int  # of the vectors that are sorted
    iterates: bool  # until it converges
    stops: bool  # a loop by some other rule
    liberties: tuple[str, ...]  # of its routines


def program(blocks: list[Block], statements: Statements, room: Room, watching: Watching) -> Program:
    data = Data()
    texts: dict[str, int] = {}
    steps: list[list[int]] = []
    repeats, spare = [_repeat_in(block) for block in blocks], 0
    for block, repeat in zip(blocks, repeats, strict=True):
        writer = Writer(block, statements, room, data, watching)
        ending = (
            "return watch.mark(out, outputs);" if block is blocks[-1] else _ending(writer, repeat)
        )
        text, spare = "\n".join([*writer.lines, ending]), max(spare, writer.spare)
        if text not in texts and sum(each.count("\n") for each in [*texts, text]) > MOST_LINES:
            raise Unfusable(f"over {MOST_LINES:,} lines of code, from steps that are not alike")
        steps.append([texts.setdefault(text, len(texts)), *writer.parameters])
    room.size += spare

    starts = list(accumulate(map(len, steps), initial=1))
    numbers = [next(stage for stage in block if stage.nodes).nodes[0].step for block in blocks]
    for step, repeat in zip(steps, repeats, strict=True):
        if repeat:
            step[-1] = starts[bisect_left(numbers, repeat.first_step)]
    calls = [node for node in statements.in_order if isinstance(node, Call)]
    listed = [starts[-1], *(number for step in steps for number in step)]
    kinds = {each.converges for each in repeats if each}
    return Program(
        body=_switch(list(texts), max((each.depth + 1 for each in repeats if each), default=0)),
        headers=sorted({node.routine.header for node in calls}),
        sizes=np.append(listed, data.tables.values()).astype(np.int32),
        constants=data.constants.values(),
        room=room,
        longest=max((node.lengths[0] for node in calls if node.routine.sorts), default=0),
        iterates=kinds == {True},
        stops=False in kinds,
        liberties=tuple(sorted({node.routine.liberty for node in calls} - {""})),
    )


def _repeat_in(block: Block) -> Repeat | None:
    return next((n for stage in block for n in stage.nodes if isinstance(n, Repeat)), None)


def _ending(writer: Writer, repeat: Repeat | None) -> str:
    """A loop goes back to its first step, until every lane has left it."""
    if not repeat:
        return f"p += {len(writer.parameters) + 1};\nbreak;"
    has_left, turn = f"is_zero({writer.number(repeat.operands[0])})", f"turn{repeat.depth}"
    limit, first = writer.parameter(repeat.limit), writer.parameter(0)
    return (
        f"{turn} = all_lanes({has_left}) || {turn} >= {limit} ? 0 : {turn} + 1;\n"
        f"p = {turn} ? sizes + {first} : p + {len(writer.parameters) + 1};\nbreak;"
    )


def _switch(texts: list[str], depth: int) -> str:
    cases = "".join(f"case {k}: {{\n{indent(text, '  ')}\n}}\n" for k, text in enumerate(texts))
    tables = "const int* tables = sizes + *sizes;\n" if "tables" in cases else ""
    turns = "".join(f"int turn{each} = 0;\n" for each in range(depth))
    loop = f"for (const int* p = sizes + 1;;) {{\n  switch (*p) {{\n{indent(cases, '    ')}  }}\n}}"
    return indent(f"{tables}{turns}Watch watch;\n{loop}", "    ")

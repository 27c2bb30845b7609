"""Puts the steps together: each different text once, and a list of which to run, with what."""

from collections.abc import Hashable
from itertools import accumulate
from textwrap import indent
from typing import NamedTuple

import numpy as np

from quantab.compiler.graph.nodes import Call, Keep, Unfusable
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
    data, exits = Data(), list(map(_exit_of, blocks))
    texts: dict[str, int] = {}
    steps: list[list[int]] = []
    for block, leaving in zip(blocks, exits, strict=True):
        writer = Writer(block, statements, room, data, watching)
        ending = (
            "return watch.mark(out, outputs);" if block is blocks[-1] else _ending(writer, leaving)
        )
        text = "\n".join([*writer.lines, ending])
        if text not in texts and sum(each.count("\n") for each in [*texts, text]) > MOST_LINES:
            raise Unfusable(f"over {MOST_LINES:,} lines of code, from steps that are not alike")
        steps.append([texts.setdefault(text, len(texts)), *writer.parameters])

    starts = list(accumulate(map(len, steps), initial=1))
    after: dict[Hashable, int] = {e.loop: at for e, at in zip(exits, starts[1:], strict=True) if e}
    for step, leaving in zip(steps, exits, strict=True):
        if leaving:
            step[-1] = after[leaving.loop]
    calls = [node for node in statements.in_order if isinstance(node, Call)]
    listed = [starts[-1], *(number for step in steps for number in step)]
    kinds = {each.converges for each in exits if each}
    return Program(
        body=_switch(list(texts)),
        headers=sorted({node.routine.header for node in calls}),
        sizes=np.append(listed, data.tables.values()).astype(np.int32),
        constants=data.constants.values(),
        room=room,
        longest=max((node.lengths[0] for node in calls if node.routine.sorts), default=0),
        iterates=kinds == {True},
        stops=False in kinds,
        liberties=tuple(sorted({node.routine.liberty for node in calls} - {""})),
    )


def _exit_of(block: Block) -> Keep | None:
    nodes = (node for stage in block for node in stage.nodes)
    return next((node for node in nodes if isinstance(node, Keep) and node.is_exit), None)


def _ending(writer: Writer, leaving: Keep | None) -> str:
    """Once every lane has left a loop, its other turns are passed over."""
    if not leaving:
        return f"p += {len(writer.parameters) + 1};\nbreak;"
    stays, after = f"any_lane(is_zero({writer.number(leaving)}))", writer.parameter(0)
    return f"p = {stays} ? p + {len(writer.parameters) + 1} : sizes + {after};\nbreak;"


def _switch(texts: list[str]) -> str:
    cases = "".join(f"case {k}: {{\n{indent(text, '  ')}\n}}\n" for k, text in enumerate(texts))
    tables = "const int* tables = sizes + *sizes;\n" if "tables" in cases else ""
    loop = f"for (const int* p = sizes + 1;;) {{\n  switch (*p) {{\n{indent(cases, '    ')}  }}\n}}"
    return indent(f"{tables}Watch watch;\n{loop}", "    ")

"""Writes one step's statements as C++ over the lane library.

Every length, stride and place is read from `p` as the kernel runs. So the turns of a Python loop
get the same text, and so do most sizes of sample. No text of the user's is in it.
"""

from collections.abc import Hashable
from itertools import count
from typing import Any

import numpy as np

from quantab.compiler.graph.nodes import (
    Apply,
    Call,
    Carry,
    Constant,
    Draw,
    Gather,
    Join,
    Next,
    Node,
    Pick,
    Put,
    Reduce,
    Repeat,
    Scan,
    Scatter,
    Store,
)
from quantab.compiler.graph.operations import OPERATIONS
from quantab.compiler.source.data import Data
from quantab.compiler.source.indices import FIRST, Index
from quantab.compiler.source.room import Room
from quantab.compiler.source.schedule import Block, Stage
from quantab.compiler.source.statements import Output, Statements
from quantab.compiler.source.watch import Watching

_FEW_SUMS = 3  # more in one loop keep the adder busy, and would run out of registers if split

_LONG_SUM = 2**13
_STREAMED = 24  # values that are drawn together, as in laws.cuh

_LOGARITHMS = ("log", "log1p", "log_ndtr", "log_expit", "xlogy", "xlog1py", "gammaln")

_Named = tuple[str, int]  # a variable, and the depth of the loop that it is declared in


class Writer:
    """Attributes:
    lines: The step's text.
    parameters: What it reads from `p`, after the first, which says whose text it is.
    spare: The numbers that it needs past the room.
    """

    def __init__(
        self, block: Block, statements: Statements, room: Room, data: Data, watching: Watching
    ) -> None:
        self._inlined, self._places, self._data = statements.inlined, room.places, data
        self._vectors, self._watching = statements.vectors, watching
        self._room, self.spare = room, 0
        self.lines: list[str] = []
        self.parameters: list[int] = []
        self._numbers = count()
        self._bodies = [self.lines]  # and one for each open loop
        self._known: list[dict[Hashable, _Named]] = [{}]
        for stage in block:
            if stage.nodes:
                self._write_stage(stage)

    def parameter(self, value: int) -> str:
        self.parameters.append(int(value))
        return f"p[{len(self.parameters)}]"

    def number(self, node: Node) -> str:
        return self._element(node, FIRST)[0]

    def _write_stage(self, stage: Stage) -> None:
        lengths = [self._declare("const int", self.parameter(n), 0) for n in stage.lengths]
        self._bodies += [[] for _ in lengths]
        self._known += [{} for _ in lengths]
        own = Index.own(stage.lengths) if lengths else FIRST
        sums = sum(isinstance(node, Reduce) for node in stage.nodes)
        totals: dict[Node, str] = {}
        for node in stage.nodes:
            if isinstance(node, Reduce | Scan):
                totals[node] = self._declare(self._kind_of(node, sums), "{}", len(lengths) - 1)
            self._write(node, own, totals.get(node, ""))
        for depth in range(len(lengths), 0, -1):
            body, i = self._bodies.pop(), f"i{depth}"
            self._known.pop()
            self._bodies[-1] += [f"for (int {i} = 0; {i} < {lengths[depth - 1]}; ++{i}) {{"]
            self._bodies[-1] += [*(f"  {line}" for line in body), "}"]
            for node, total in totals.items():
                if isinstance(node, Reduce) and depth == len(lengths):
                    self._define(node, Index.own(stage.lengths[:-1]), f"{total}.value()")

    def _kind_of(self, node: Reduce | Scan, sums: int) -> str:
        """Of its running total: see vectors.cuh."""
        if node.how != "sum":
            return node.how.title()
        applied = (each for each in self._vectors(node) & self._inlined if isinstance(each, Apply))
        is_long = isinstance(node, Reduce) and node.length > _LONG_SUM
        if is_long or any(each.operation in _LOGARITHMS for each in applied):  # which may cancel
            return "CarefulSum"
        return "Total" if sums > _FEW_SUMS else "Sum"

    def _write(self, node: Node, own: Index, total: str) -> None:
        if isinstance(node, Apply | Gather | Pick | Next):
            self._define(node, own, self._worked_out(node, own)[0])
            return
        if isinstance(node, Call):
            self._write_call(node)
            return
        if isinstance(node, Draw):
            self._write_draw(node)
            return
        if isinstance(node, Repeat):  # which ends the step
            return
        value, *others = (self._operand(node, each, own)[0] for each in node.operands)
        line = self._bodies[-1].append
        if isinstance(node, Reduce | Scan):
            if self._watching.looks_for_overflow(node):
                so_far = f"{total}.value()"
                line(f"{self._watch(node)}.made({so_far} * {value}, {so_far}, {value});")
            line(f"{total}.take({value});")
            if isinstance(node, Scan):
                self._define(node, own, f"{total}.value()")
        elif isinstance(node, Put):
            line(
                f"{self._stored(node, Index.of(node.places.reshape(own.places.shape)))} = {value};"
            )
        elif isinstance(node, Scatter):
            line(f"place({self._whole(node)}, {others[0]}, {value});")
        elif isinstance(node, Carry | Store):
            line(f"{self._stored(node, own)} = {value};")
        else:
            assert isinstance(node, Output)
            place = self._access("Real*", "out", node.number, own) if own.depth else None
            line(f"{place or f'out[{node.number}]'} = {value};")

    def _write_draw(self, node: Draw) -> None:
        replicate, size, table = self._about(node)
        given = f"{replicate}, x + {self.parameter(self._places[node])}, {size}, {table}"
        self.lines.append(f"{'next_batch' if node.is_batch else 'draw_all'}<{node.law}>({given});")

    def _about(self, draw: Draw) -> tuple[str, str, str]:
        """Its key, its size and its law's constants."""
        (table,), stream = draw.operands, self.parameter(draw.stream)
        assert isinstance(table, Constant)
        key, size = (
            f"in_stream(replicate, {stream}, {self._count(draw)})",
            self.parameter(draw.size),
        )
        if draw.is_batch:  # which is drawn again if the last turn's count was in another
            key = f"replicate, {stream}, {self._count(draw)}"
            size = f"turn{draw.depth} ? {self.parameter(draw.stride)} : BATCH"
        return key, size, f"constants + {self.parameter(self._data.start_of(table))}"

    def _count(self, draw: Draw) -> str:
        further = f" + turn{draw.depth} * {self.parameter(draw.stride)}" if draw.stride else ""
        return self.parameter(draw.count) + further

    def _streamed(self, draw: Draw, index: Index) -> str:
        """Each place that reads it has a little room of its own, past all the rest."""
        room, self.spare = self.parameter(self._room.size + self.spare), self.spare + _STREAMED
        stream = self._declare(
            f"Stream<{draw.law}>", "{{{}, {}, {}, x + {}}}".format(*self._about(draw), room), 0
        )
        start, offset = self._offset(0, index)
        return f"{stream}.at({self._declare('const int', self.parameter(start), 0)} + {offset})"

    def _watch(self, node: Node) -> str:
        return f"watch.within({self.number(node.guard)})" if node.guard else "watch"

    def _write_call(self, node: Call) -> None:
        rows, length = map(self.parameter, (node.size // node.shape[-1], node.shape[-1]))
        arguments = [f"x + {self.parameter(self._places[node])} + row * {length}"]
        arguments += map(self.parameter, node.lengths)
        for each in node.operands:
            assert isinstance(each, Constant)
            arguments.append(f"constants + {self.parameter(self._data.start_of(each))}")
        assert node.base
        if self._watching.looks_at(node, node.base):
            self.lines.append(f"{self._watch(node)}.all({self._whole(node)});")
        call = f"{node.routine.name}({', '.join(arguments)});"
        self.lines.append(f"for (int row = 0; row < {rows}; ++row) {call}")

    def _define(self, node: Node, index: Index, value: str) -> None:
        """Later statements of its loop take the value from a variable, and others from the room."""
        name = self._declare("const Real", value, index.depth)
        self._known[index.depth][node, index.key] = name, index.depth
        if node in self._places:
            self._bodies[index.depth].append(f"{self._stored(node, index)} = {name};")

    def _element(self, node: Node, index: Index) -> _Named:
        """It is worked out in the outermost loop that it can be."""
        index = FIRST if node.size == 1 else index
        for scope in self._known:
            if known := scope.get((node, index.key)):
                return known
        if isinstance(node, Constant):
            at = self._access("const float*", "constants", self._data.start_of(node), index)
            value, depth = f"splat({at})", index.depth
        elif node not in self._inlined:
            value, depth = self._stored(node, index), index.depth
        elif isinstance(node, Draw):
            value, depth = self._streamed(node, index), index.depth
        elif isinstance(node, Apply | Pick):
            value, depth = self._worked_out(node, index)
        else:
            return self._worked_out(node, index)
        named = self._declare("const Real", value, depth), depth
        self._known[depth][node, index.key] = named
        return named

    def _worked_out(self, node: Node, index: Index) -> _Named:
        if isinstance(node, Join):
            return self._element(node.operands[0], index)
        if isinstance(node, Gather):
            return self._element(node.operands[0], index.through(node))
        if isinstance(node, Next):
            batch: Any = node.operands[0]
            first = self.parameter(self._places[batch])
            return f"x[{first} + unsigned({self._count(batch)}) % BATCH]", 0
        if isinstance(node, Pick):
            place, depth = self._element(node.operands[1], index)
            return f"pick({self._whole(node.operands[0])}, {place})", depth
        assert isinstance(node, Apply)
        operands = (self._operand(node, each, index) for each in node.operands)
        names, depths = zip(*operands, strict=True)
        code = OPERATIONS[node.operation].code.format(*names)
        if self._watching.looks_for_overflow(node):
            # A division by zero is no overflow, and its reciprocal is not finite.
            divides = node.operation in ("divide", "reciprocal", "power")
            pole = f"1.0f / {names[0 if node.operation == 'power' else -1]}"
            code = f"{self._watch(node)}.made({', '.join([code, *names, *[pole] * divides])})"
        return code, max(depths)

    def _operand(self, node: Node, operand: Node, index: Index) -> _Named:
        name, depth = self._element(operand, index)
        seen = "seen", name, node.guard
        if self._watching.looks_at(node, operand) and seen not in self._known[depth]:
            self._known[depth][seen] = name, depth
            line = f"{self._watch(node)}.take({name});"
            self._bodies[depth].append(line)
        return name, depth

    def _whole(self, node: Node) -> str:
        """A vector's address and length."""
        node = node.operands[0] if isinstance(node, Join) else node
        if isinstance(node, Constant):
            start = f"constants + {self.parameter(self._data.start_of(node))}"
        else:
            start = f"x + {self.parameter(self._places[node])}"
        return f"{start}, {self._declare('const int', self.parameter(node.size), 0)}"

    def _stored(self, node: Node, index: Index) -> str:
        return self._access("Real*", "x", self._places[node], index)

    def _access(self, kind: str, array: str, start: int, index: Index) -> str:
        if not index.depth:
            return f"{array}[{self.parameter(start + index.start)}]"
        start, offset = self._offset(start, index)
        return f"{self._declare(kind, f'{array} + {self.parameter(start)}', 0)}[{offset}]"

    def _offset(self, start: int, index: Index) -> tuple[int, str]:
        """Of each turn's value: a constant, and the part that the loops move."""
        if index.strides is None:
            table = self._data.tables.start_of(index.places.astype(np.int32))
            return start, self._access("const int*", "tables", table, Index.own(index.places.shape))
        terms = (self._term(by, f"i{k}") for k, by in enumerate(index.strides, 1) if by)
        return start + index.start, " + ".join(terms) or "0"

    def _term(self, stride: int, i: str) -> str:
        if abs(stride) == 1:
            return i if stride > 0 else f"-{i}"
        return f"{self._declare('const int', self.parameter(stride), 0)} * {i}"

    def _declare(self, kind: str, value: str, depth: int) -> str:
        name = f"v{next(self._numbers)}"
        self._bodies[depth].append(f"{kind} {name} = {value};")
        return name

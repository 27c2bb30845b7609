"""Writes a graph out as C++ over the lane library.

Elementwise work is written into the loop that uses it, and only what must be is stored. Lengths,
strides and the user's numbers are passed at run time, so that most sizes of sample share a text,
and no text of the user's is in it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

import numpy as np

from quantab.compiler.graph.nodes import Node, Routine, Unfusable, in_order
from quantab.compiler.graph.operations import OPERATIONS

MOST_NODES = 3000
_PADDING = 64  # sorting and drawing may write so far past a vector's end


class Evaluation(NamedTuple):
    """The body of `evaluate(Real* x, const int* sizes, const float* constants, Real* out)`."""

    body: str
    headers: list[str]
    sizes: np.ndarray
    constants: np.ndarray
    room: int  # the Reals that it needs at x, whose first are the sample
    longest: int  # of the vectors that a routine is given


def evaluation(outputs: Sequence[Node], sample_size: int) -> Evaluation:
    nodes = in_order(outputs)
    if len(nodes) > MOST_NODES:
        raise Unfusable(f"over {MOST_NODES:,} steps, as a long Python loop makes")
    writer, stored = _Writer(sample_size), _worth_storing(nodes)
    for node in nodes:
        writer.write(node, stored=node in stored)
    for number, node in enumerate(outputs):
        writer.line(f"out[{number}] = {writer.element(node, '0')};")
    routines = [node for node in nodes if node.kind == "routine"]
    return Evaluation(
        body="\n".join(writer.lines),
        headers=sorted({node.detail.header for node in routines}),
        sizes=writer.sizes_and_tables(),
        constants=np.array(writer.constants, float),
        room=writer.room,
        longest=max([sample_size, *(node.inputs[0].size for node in routines)]),
    )


def _worth_storing(nodes: list[Node]) -> set[Node]:
    """The dear elementwise results that several loops, or one loop many times, would work out."""
    stored: set[Node] = set()
    readers: dict[Node, set[Node]] = defaultdict(set)  # the loops and gathers that ask for each
    for node in reversed(nodes):
        if node.kind == "apply" and not node.is_scalar and OPERATIONS[node.detail].is_dear:
            repeated = any(each.kind == "gather" and _is_table(each) for each in readers[node])
            if repeated or len(readers[node]) > 1:
                stored.add(node)
        is_inlined = node.kind in ("apply", "gather") and node not in stored and not node.is_scalar
        # A gather asks at places of its own, so it shares nothing with the loop that it is in.
        asking = readers[node] if is_inlined else {node}
        if is_inlined and node.kind == "gather":
            asking = {node} | (asking if len(asking) > 1 else set())
        for each in node.inputs:
            readers[each] |= asking
    return stored


def _is_table(gather: Node) -> bool:
    """Whether its places are too uneven for a start and a stride."""
    return bool(np.diff(gather.detail, 2).any())


class _Writer:
    def __init__(self, sample_size: int) -> None:
        self.lines: list[str] = []
        self.sizes: list[int] = []
        self.constants: list[float] = []
        self.room = sample_size + _PADDING
        self._numbers = count()
        self._tables: dict[int, np.ndarray] = {}  # by the size that is to say where each begins
        self._patterns: dict[Node, str] = {}  # C++ for a stored value, or a gather's place, at {}
        self._known: list[dict[tuple[Node, str], str]] = [{}]  # for each open loop

    def line(self, text: str) -> None:
        self.lines.append("  " * (len(self._known) + 1) + text)

    def sizes_and_tables(self) -> np.ndarray:
        sizes, start = np.array(self.sizes, np.int32), len(self.sizes)
        for slot, table in self._tables.items():
            sizes[slot], start = start, start + len(table)
        return np.concatenate([sizes, *self._tables.values()], dtype=np.int32)

    def write(self, node: Node, stored: bool) -> None:
        """Declares what the node needs, and runs its loop if it has one."""
        match node.kind:
            case "sample":
                self._patterns[node] = "x[{}]"
            case "constant":
                self._write_constant(node)
            case "gather":
                self._write_places(node)
            case "apply" if stored:
                self._patterns[node] = self._copy([node]) + "[{}]"
            case "join":
                self._patterns[node] = self._copy(node.inputs) + "[{}]"
            case "reduce":
                self._write_reduction(node)
            case "accumulate":
                self._write_accumulation(node)
            case "routine":
                self._write_routine(node, node.detail)
        if node.is_scalar and node.kind in ("apply", "gather"):
            self.element(node, "0")  # once, outside every loop

    def element(self, node: Node, index: str) -> str:
        """The name of a variable that holds the node's value at that index."""
        key = node, "0" if node.is_scalar else index
        if known := next((scope[key] for scope in self._known if key in scope), None):
            return known
        if node.kind == "gather":
            name = self.element(node.inputs[0], self._patterns[node].format(key[1]))
        elif node in self._patterns:
            name = self._declare("const Real", self._patterns[node].format(key[1]))
        else:
            operands = [self.element(each, index) for each in node.inputs]
            name = self._declare("const Real", OPERATIONS[node.detail].code.format(*operands))
        self._known[-1][key] = name
        return name

    def _write_constant(self, node: Node) -> None:
        if not node.is_scalar:  # a routine may load four numbers at a time
            self.constants.extend([0.0] * (-len(self.constants) % 4))
        first = self._declare("const float*", f"constants + {self._size(len(self.constants))}")
        self.constants.extend(node.detail.tolist())
        self._patterns[node] = f"splat({first}[{{}}])"
        if node.is_scalar:
            self.element(node, "0")

    def _write_places(self, node: Node) -> None:
        places = node.detail
        if node.is_scalar:
            self._patterns[node] = self._size(places[0])
        elif _is_table(node):
            self._tables[len(self.sizes)] = places
            table = self._declare("const int*", f"sizes + {self._size(0)}")
            self._patterns[node] = f"{table}[{{}}]"
        else:
            stride = places[1] - places[0] if len(places) > 1 else 0
            self._patterns[node] = f"({self._size(places[0])} + {self._size(stride)} * {{}})"

    def _write_reduction(self, node: Node) -> None:
        (source,) = node.inputs
        length = self._size(source.size // node.size)
        if node.is_scalar:
            total = self._reduce(node.detail, source, length, "{}")
            self._known[-1][node, "0"] = self._declare("const Real", total)
            return
        results = self._allocate(node.size)
        with self._loop(self._size(node.size)) as run:
            total = self._reduce(node.detail, source, length, f"({run} * {length} + {{}})")
            self.line(f"{results}[{run}] = {total};")
        self._patterns[node] = results + "[{}]"

    def _reduce(self, how: str, source: Node, length: str, index: str) -> str:
        running = self._declare(how.title(), "{}")
        with self._loop(length) as i:
            self.line(f"{running}.take({self.element(source, index.format(i))});")
        return f"{running}.value()"

    def _write_accumulation(self, node: Node) -> None:
        results = self._allocate(node.size)
        running = self._declare(node.detail.title(), "{}")
        with self._loop(self._size(node.size)) as i:
            self.line(f"{running}.take({self.element(node.inputs[0], i)});")
            self.line(f"{results}[{i}] = {running}.value();")
        self._patterns[node] = results + "[{}]"

    def _write_routine(self, node: Node, routine: Routine) -> None:
        first, *others = node.inputs
        values = self._copy([first], spare=routine.spare)
        arguments = [
            self._patterns[each].removeprefix("splat(").removesuffix("[{}])")
            if each.kind == "constant"
            else self._copy([each])
            for each in others
        ]
        self.line(f"{routine.name}({', '.join([values, self._size(first.size), *arguments])});")
        self._patterns[node] = values + "[{}]"

    def _copy(self, parts: Sequence[Node], spare: int = 0) -> str:
        size = sum(each.size for each in parts)
        vector, start = self._allocate((1 + spare) * (size + _PADDING)), 0
        for part in parts:
            offset = f"{self._size(start)} + " if start else ""
            with self._loop(self._size(part.size)) as i:
                self.line(f"{vector}[{offset}{i}] = {self.element(part, i)};")
            start += part.size
        return vector

    def _allocate(self, size: int) -> str:
        start, self.room = self.room, self.room + size
        return self._declare("Real* __restrict__", f"x + {self._size(start)}")

    def _size(self, value: int) -> str:
        self.sizes.append(int(value))
        return self._declare("const int", f"sizes[{len(self.sizes) - 1}]")

    def _declare(self, kind: str, value: str) -> str:
        name = f"v{next(self._numbers)}"
        self.line(f"{kind} {name} = {value};")
        return name

    @contextmanager
    def _loop(self, length: str) -> Iterator[str]:
        i = f"i{len(self._known)}"
        self.line(f"for (int {i} = 0; {i} < {length}; ++{i}) {{")
        self._known.append({})
        yield i
        self._known.pop()
        self.line("}")

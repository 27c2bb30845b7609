"""Reads in a function's bytecode what a test of the data decides."""

import dis
from collections import defaultdict
from functools import lru_cache
from itertools import pairwise
from types import CodeType
from typing import Literal, NamedTuple

_ALWAYS_JUMP = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
_RAISE = ("RAISE_VARARGS", "RERAISE")
_END = ("RETURN_VALUE", "RETURN_CONST", *_RAISE)
_IDLE = ("NOP", "NOT_TAKEN", "EXTENDED_ARG", *_ALWAYS_JUMP)
_BEFORE_A_JUMP = ("TO_BOOL", "COMPARE_OP", "EXTENDED_ARG")


class Branch(NamedTuple):
    """A guard raises an error, and an exit leaves a loop. A part is all but the last of several
    conditions that must hold for an exit."""

    role: Literal["guard", "exit", "part"]
    truth: bool  # the answer that leads that way
    loop: int = 0  # its first instruction
    lines: frozenset[int] = frozenset()  # of the loop
    target: int = 0  # where an exit goes on


@lru_cache(maxsize=256)
def branch_at(code: CodeType, offset: int) -> Branch | None:
    """None for an ordinary `if`."""
    flow = _Flow(code)
    offset = max(each for each in flow.steps if each <= offset)
    while flow.steps[offset].opname in _BEFORE_A_JUMP:
        offset = flow.following[offset][0]
    return flow.branch(flow.within_its_loop(offset)) if flow.is_test(offset) else None


class _Flow:
    def __init__(self, code: CodeType) -> None:
        self.steps = {step.offset: step for step in dis.get_instructions(code)}
        after = dict(pairwise(self.steps))
        self.following: dict[int, list[int]] = {}  # a jump's target comes last
        for offset, step in self.steps.items():
            goes_on = offset in after and step.opname not in (*_END, *_ALWAYS_JUMP)
            jumps = step.opcode in dis.hasjrel
            self.following[offset] = [after.get(offset, 0)] * goes_on + [step.argval] * jumps
        self._loops = self._find_loops()

    def is_test(self, offset: int) -> bool:
        name = self.steps[offset].opname
        return name.startswith("POP_JUMP") and name.endswith(("TRUE", "FALSE"))

    def within_its_loop(self, offset: int) -> int:
        """Python writes the test of a `while` twice: before the loop, and at its end."""
        place = self.steps[offset].positions
        alike = [
            at for at, step in self.steps.items() if step.positions == place and self.is_test(at)
        ]
        half = len(alike) // 2
        if offset in alike[:half] and self._loop_at(alike[0]) != self._loop_at(alike[-1]):
            return alike[alike.index(offset) + half]
        return offset

    def branch(self, offset: int) -> Branch | None:
        jumps_if = self.steps[offset].opname.endswith("TRUE")
        ways = dict(
            zip((not jumps_if, jumps_if), map(self._settled, self.following[offset]), strict=True)
        )
        for truth, way in ways.items():
            if self.steps[self._straight_on(way)[-1]].opname in _RAISE:
                return Branch("guard", truth)
        if (start := self._loop_at(offset)) is None:
            return None
        body = self._loops[start]
        lines = frozenset(p.lineno for at in body if (p := self.steps[at].positions) and p.lineno)
        for truth, way in ways.items():
            if way not in body:
                return Branch("exit", truth, start, lines, way)
        for truth, way in ways.items():
            if self._leads_to_an_exit(way, ways[not truth], offset):
                return Branch("part", truth, start, lines)
        return None

    def _leads_to_an_exit(self, way: int, staying: int, test: int) -> bool:
        """Whether it only tests something more, and then either leaves or stays as this would."""
        *between, last = self._straight_on(way)
        names = (self.steps[each].opname for each in between)
        if (
            last <= test
            or not self.is_test(last)
            or any(n.startswith(("STORE", "POP")) for n in names)
        ):
            return False
        return staying in map(self._settled, self.following[last]) and bool(self.branch(last))

    def _settled(self, offset: int) -> int:
        while self.steps[offset].opname in _IDLE:
            offset = self.following[offset][0]
        return offset

    def _straight_on(self, offset: int) -> list[int]:
        path = [offset]
        while len(self.following[path[-1]]) == 1 and len(path) <= len(self.steps):
            path += self.following[path[-1]]
        return path

    def _loop_at(self, offset: int) -> int | None:
        around = [start for start, body in self._loops.items() if offset in body]
        return min(around, key=lambda start: len(self._loops[start]), default=None)

    def _find_loops(self) -> dict[int, set[int]]:
        """By their first instructions: all that can reach a jump back without passing that."""
        before = defaultdict(list)
        for offset, targets in self.following.items():
            for target in targets:
                before[target].append(offset)
        loops = {}
        for start in self.steps:
            if waiting := [each for each in before[start] if each >= start]:
                body = loops[start] = {start}
                while waiting:
                    if (offset := waiting.pop()) not in body:
                        body.add(offset)
                        waiting += before[offset]
        return loops

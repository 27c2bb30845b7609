"""What a function does to one replicate: a graph of flat vectors, whose values never change.

A node's shape only says which nested loops suit it. Every slice, turn and broadcast is a `Gather`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Literal

import numpy as np

Shape = tuple[int, ...]
Reduction = Literal["sum", "prod", "min", "max"]


class Unfusable(Exception):
    """The function, or its law, cannot become a kernel. The message says why."""


@dataclass(eq=False, repr=False)
class Node:
    shape: Shape
    operands: tuple["Node", ...] = ()
    # A new step begins with each turn of a Python loop. Steps that are alike share their code.
    step: int = field(default=0, kw_only=True)
    serial: int = field(default=0, kw_only=True)  # in the order of making
    # The mask of the replicates for which it counts. An overflow in any other does no harm.
    guard: "Node | None" = field(default=None, kw_only=True)

    @cached_property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def inputs(self) -> tuple["Node", ...]:
        return self.operands

    @property
    def needs(self) -> tuple["Node", ...]:
        """What must be worked out before it."""
        return (*self.inputs, self.guard) if self.guard else self.inputs


@dataclass(eq=False, repr=False, kw_only=True)
class Draw(Node):
    """Random values, decided by the replicate and the stream. Its operand is the law's table."""

    law: str  # its name in laws.cuh
    stream: int
    count: int  # of the draws from that stream before it
    spare: int  # numbers past its values, that the law may write on
    stride: int = 0  # by which that count grows at each turn of its loop
    depth: int = 0  # of that loop
    is_batch: bool = False  # it counts single values, and is drawn again when they run out


class Next(Node):
    """Of a batch that is drawn in a loop, the value for this turn."""


class Join(Node):
    """Its operands, end to end."""


class Pick(Node):
    """Of its first operand, the values at the places that its second holds."""


@dataclass(eq=False, repr=False, kw_only=True)
class Constant(Node):
    values: np.ndarray  # flat


@dataclass(eq=False, repr=False, kw_only=True)
class Apply(Node):
    """Each operand has its size, or is one number."""

    operation: str  # a key of OPERATIONS


@dataclass(eq=False, repr=False, kw_only=True)
class Gather(Node):
    places: np.ndarray  # in its operand, for each of its values


@dataclass(eq=False, repr=False, kw_only=True)
class Reduce(Node):
    """Of each run of `length` values."""

    how: Reduction
    length: int


@dataclass(eq=False, repr=False, kw_only=True)
class Scan(Node):
    """Every partial result of a reduction along the last axis."""

    how: Reduction


@dataclass(eq=False, repr=False, kw_only=True)
class Update(Node):
    """Its base with some values changed. It takes the base's room, if nothing later needs that."""

    base: Node | None  # None leaves the other values undefined

    @property
    def inputs(self) -> tuple[Node, ...]:
        return self.operands if self.base is None else (*self.operands, self.base)


@dataclass(eq=False, repr=False, kw_only=True)
class Put(Update):
    """Writes its operand at those places."""

    places: np.ndarray


class Scatter(Update):
    """Writes its first operand at the places that its second holds."""


@dataclass(eq=False, repr=False, kw_only=True)
class Carry(Node):
    """A loop's variable as a turn finds it. Its operand is what it holds before the first."""

    ends: tuple[Node, ...] = ()  # its `Store`, and the loop's `Repeat`


class Store(Update):
    """Writes over its base, a `Carry`, at the end of a turn. After the loop it holds the last."""


@dataclass(eq=False, repr=False, kw_only=True)
class Repeat(Node):
    """Ends a loop: its steps run again while any replicate has its operand, up to a limit."""

    first_step: int
    limit: int
    converges: bool  # the loop's test has a tolerance
    depth: int  # the loops that it lies within


@dataclass(frozen=True)
class Routine:
    """A function of the lane library that works in place.

    It is called as name(Real* room, its lengths..., and then any const float* constants).
    """

    name: str
    header: str
    sorts: bool = False  # and so may write past its values, up to a multiple of 64
    liberty: str = ""  # what NumPy leaves open, and it may therefore do differently


@dataclass(eq=False, repr=False, kw_only=True)
class Call(Update):
    """Of a routine, on each row of its base. Its operand, if it has one, holds the constants."""

    routine: Routine
    lengths: tuple[int, ...]


def needed_by(outputs: Sequence[Node]) -> list[Node]:
    """In the order of their making, so each comes after its inputs."""
    found, waiting = set(outputs), list(outputs)
    while waiting:
        new = {*(node := waiting.pop()).needs, *getattr(node, "ends", ())} - found
        found |= new
        waiting += new
    return sorted(found, key=lambda node: node.serial)


def compact(array: np.ndarray) -> np.ndarray:
    """Without the repeats that broadcasting made."""
    if 0 not in array.strides:
        return array
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]

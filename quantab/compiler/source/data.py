"""The numbers that a kernel is given as it runs, so that its source need not hold them."""

import numpy as np

from quantab.compiler.graph.nodes import Constant, Unfusable

_MOST_NUMBERS = 2**24


class Pool:
    """Arrays end to end, each stored once. They begin at multiples of four, for wide loads."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._arrays: list[np.ndarray] = []
        self.size = 0

    def start_of(self, array: np.ndarray) -> int:
        if (key := array.tobytes()) not in self._starts:
            self._starts[key] = self.size
            self._arrays += [array.ravel(), np.zeros(-array.size % 4, array.dtype)]
            self.size += array.size + -array.size % 4
            if self.size > _MOST_NUMBERS:
                raise Unfusable(f"constants or indices of over {_MOST_NUMBERS:,} numbers")
        return self._starts[key]

    def values(self) -> np.ndarray:
        return np.concatenate(self._arrays or [np.zeros(1)])


class Data:
    def __init__(self) -> None:
        self.constants, self.tables = Pool(), Pool()
        self._known: dict[Constant, int] = {}

    def start_of(self, constant: Constant) -> int:
        if constant not in self._known:
            self._known[constant] = self.constants.start_of(constant.values)
        return self._known[constant]

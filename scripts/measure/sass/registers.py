"""The registers of many threads, read and written by an operand's text."""

import re
from collections import defaultdict

import numpy as np

_BANK = re.compile(r"c\[0x([02])\]\[(0x\w+)\]")
_LEAST_NORMAL = 2.0**-126


class Registers:
    """Attributes:
    active: The threads that the instruction in hand acts on.
    flushes: Whether it takes denormal numbers for zero.
    banks: Of constants: the parameters in bank 0, and the compiler's own in bank 2.
    """

    def __init__(self, threads: int, banks: dict[int, np.ndarray]) -> None:
        self.active, self.flushes, self.banks = np.ones(threads, bool), False, banks
        self._words: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(threads, np.int64))
        self._truths: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(threads, bool))

    def unsigned(self, operand: str) -> np.ndarray:
        if operand[0] in "-~" and not operand[1].isdigit():
            return (2**32 - (operand[0] == "~") - self.unsigned(operand[1:])) % 2**32
        if operand[0] in "RUS":
            return self._words[operand]
        bank = _BANK.fullmatch(operand)
        value = (
            self.banks[int(bank[1])][int(bank[2], 16) // 4] if bank else int(operand, 16) % 2**32
        )
        return np.full(len(self.active), value, np.int64)

    def signed(self, operand: str) -> np.ndarray:
        return (self.unsigned(operand) ^ 2**31) - 2**31

    def wide(self, operand: str) -> np.ndarray:
        return self.unsigned(operand) | self.unsigned(following(operand)) << 32

    def real(self, operand: str) -> np.ndarray:
        if re.match(r"[-+]?(\d|INF|QNAN)", operand):
            return np.full(len(self.active), np.float32(operand.replace("QNAN", "nan")), float)
        if operand[0] == "-":
            return -self.real(operand[1:])
        if operand[0] == "|":
            return np.abs(self.real(operand[1:-1]))
        return self._flushed(self.unsigned(operand).astype(np.uint32).view(np.float32)).astype(
            float
        )

    def truth(self, operand: str) -> np.ndarray:
        if operand[0] == "!":
            return ~self.truth(operand[1:])
        return self._truths[operand] | operand.endswith("PT")

    def put(self, operand: str, value: np.ndarray | int) -> None:
        if not operand.endswith("RZ"):
            self._words[operand] = np.where(self.active, value & (2**32 - 1), self._words[operand])

    def put_real(self, operand: str, value: np.ndarray) -> None:
        self.put(operand, self._flushed(value.astype(np.float32)).view(np.uint32).astype(np.int64))

    def put_truth(self, operand: str, value: np.ndarray) -> None:
        self._truths[operand] = np.where(self.active, value, self._truths[operand])

    def _flushed(self, value: np.ndarray) -> np.ndarray:
        return np.where(np.abs(value) < _LEAST_NORMAL, value * 0, value) if self.flushes else value


def following(operand: str, words: int = 1) -> str:
    """The register or constant that is so many words on."""
    if bank := _BANK.fullmatch(operand):
        return f"c[0x{bank[1]}][{int(bank[2], 16) + 4 * words:#x}]"
    return re.sub(r"\d+$", lambda number: str(int(number[0]) + words), operand)

"""Runs a listing for many threads, and counts what their warps issue.

The thread that is furthest behind goes next, so the lanes of a warp part at a branch and meet again
after it. These are counts, and not times: nothing here knows a latency or a cache.
"""

import re
import struct
from typing import NamedTuple

import numpy as np

from gpu_sim.cuda.source import SPARE_CELLS, layout_of
from gpu_sim.kernel import Kernel
from scripts.measure.sass.arithmetic import ARITHMETIC
from scripts.measure.sass.listing import BYTES_EACH, Instruction, Listing
from scripts.measure.sass.registers import Registers, following

WARP = 32
_PARAMETERS_AT, _STACK_AT = 0x160, 0x28  # in the first bank of constants
_SHARED_WORDS, _LOCAL_WORDS = 12 * 1024, 4096
_IDLE = "BSSY", "BSYNC", "BREAK", "NOP", "WARPSYNC", "YIELD"


class Issued(NamedTuple):
    instructions: float  # for each warp
    lanes_active: float  # as a share
    bank_conflicts: float  # the passes that shared memory takes, over the accesses to it
    local_accesses: float  # for each warp
    histogram: np.ndarray


def issued(listing: Listing, kernel: Kernel, seed: int, replicates: int) -> Issued:
    """Of a launch that counts the first so many replicates."""
    inputs = [each.view(np.uint32).ravel() for each in kernel.inputs]
    counts = np.zeros(2 * (kernel.words + SPARE_CELLS), np.uint32)
    arrays = [np.pad(each, (0, -len(each) % 4)) for each in [*inputs, counts]]
    *starts, counts_at = 4 * np.cumsum([0, *map(len, arrays[:-1])])
    arguments = struct.pack(
        "<QQIi3QiIQQ", seed, 0, replicates, kernel.n, *starts, 0, 0, 0, counts_at
    )
    parameters = np.frombuffer(bytes(_PARAMETERS_AT) + arguments, np.uint32).copy()
    parameters[_STACK_AT // 4] = 4 * _LOCAL_WORDS
    run = _Run(
        listing, parameters, np.concatenate(arrays), replicates, layout_of(kernel).threads_per_block
    )
    with np.errstate(all="ignore"):
        run.to_the_end()
    histogram = run.memory[counts_at // 4 :: 2][SPARE_CELLS:][: kernel.words].astype(np.int64)
    warps = replicates / WARP
    active = run.lanes / (WARP * run.issues.sum())
    conflicts = run.shared_passes / max(run.shared_accesses, 1)
    return Issued(
        run.issues.sum() / warps, active, conflicts, run.local_accesses / warps, histogram
    )


class _Run:
    def __init__(
        self, listing: Listing, parameters: np.ndarray, memory: np.ndarray, threads: int, block: int
    ) -> None:
        banks = {0: parameters, 2: np.frombuffer(listing.constants, np.uint32)}
        self._listing, self._r, self.memory = listing, Registers(threads, banks), memory
        self._thread, self._block = np.arange(threads), block
        self._next, self._depth = np.zeros((2, threads), int)
        self._is_alive = np.ones(threads, bool)
        self._shared = np.zeros((threads // self._block, _SHARED_WORDS), np.uint32)
        self._local = np.zeros((threads, _LOCAL_WORDS), np.uint32)
        self.issues = np.zeros(len(listing.instructions))
        self.lanes = self.shared_passes = self.shared_accesses = self.local_accesses = 0

    def to_the_end(self) -> None:
        r = self._r
        while self._is_alive.any():
            behind = np.where(self._is_alive, self._next - self._depth * 2**20, 2**30).argmin()
            at = self._next[behind]
            here, instruction = self._is_alive & (self._next == at), self._listing.instructions[at]
            self.issues[at] += _warps_among(here)
            self.lanes += int(here.sum())
            self._next += here
            r.active, r.flushes = here & r.truth(instruction.guard), "FTZ" in instruction.modifiers
            self._do(instruction)

    def _do(self, instruction: Instruction) -> None:
        (_, name, how, operands), r = instruction, self._r
        if name in ARITHMETIC:
            ARITHMETIC[name](r, how, *operands)
        elif name in ("BRA", "CALL"):
            taken = r.active & r.truth(operands[0] if len(operands) > 1 else "PT")
            self._next[taken] = self._listing.labels[operands[-1].strip("`()")]
            self._depth += taken * (name == "CALL")
        elif name in ("BRX", "RET"):
            self._next[r.active] = r.unsigned(operands[0].split()[0])[r.active] // BYTES_EACH
            self._depth -= r.active * (name == "RET")
        elif name == "EXIT":
            self._is_alive &= ~r.active
        elif name in ("S2R", "S2UR"):
            block, thread = np.divmod(self._thread, self._block)
            r.put(operands[0], {"SR_TID.X": thread, "SR_CTAID.X": block}[operands[1]])
        elif name == "LDC":
            table = r.banks[2].astype(np.int64)
            r.put(operands[0], table[self._word_at(operands[1].partition("]")[2]) * r.active])
        elif name == "RED":
            np.add.at(self.memory, self._word_at(operands[0])[r.active], 1)
        elif re.fullmatch("(LD|ST)[SLG]", name):
            self._access(name, how, *operands[:: 1 if name.startswith("LD") else -1])
        elif name not in _IDLE:
            raise NotImplementedError(instruction)

    def _access(self, name: str, how: list[str], register: str, address: str) -> None:
        r, threads = self._r, np.flatnonzero(self._r.active)
        words = self._word_at(address)[threads]
        memory, owner = {
            "S": (self._shared, threads // self._block),
            "L": (self._local, threads),
            "G": (self.memory[None], 0 * threads),
        }[name[2]]
        for word in range(4 if "128" in how else 2 if "64" in how else 1):
            if name.startswith("LD"):
                values = np.zeros(len(r.active), np.int64)
                values[threads] = memory[owner, words + word]
                r.put(following(register, word), values)
            else:
                memory[owner, words + word] = r.unsigned(following(register, word))[threads]
        if name[2] == "L":
            self.local_accesses += _warps_among(r.active)
        if name[2] == "S":  # lanes that want different words of one bank take turns
            warp, wanted = np.divmod(np.unique(threads // WARP * 2**32 + words), 2**32)
            by_bank = np.bincount(warp * WARP + wanted % WARP, minlength=len(r.active))
            self.shared_passes += int(by_bank.reshape(-1, WARP).max(axis=1).sum())
            self.shared_accesses += _warps_among(r.active)

    def _word_at(self, address: str) -> np.ndarray:
        total = np.zeros(len(self._thread), np.int64)
        for term in address.strip("[]").split("+"):
            register, _, form = term.partition(".")
            value = self._r.wide(register) if form == "64" else self._r.signed(register)
            total += value * int(form[1:] if form.startswith("X") else 1)
        return total // 4


def _warps_among(threads: np.ndarray) -> int:
    return int(threads.reshape(-1, WARP).any(axis=1).sum())

"""What a back end needs to know to simulate one distribution."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Any, ClassVar, NamedTuple, NoReturn, Protocol

import numpy as np

from gpu_sim.cells import ControlledCells, ValueCells

LARGEST_SAMPLE = 1000
SHORT_LIST = 4096  # doubtful values, for which there is always room
COPIES = 256  # of a busy counter, as in reducers.cuh
NO_GAP = np.inf, -np.inf
_USUAL_REDUCERS = "Histogram", "Atoms", "Sums", "Beyond"  # which every build has

# Raise it whenever a change to a kernel or a draw moves any count by more than float rounding.
# Checkpoints record it, so old counts are never added to new ones.
REVISION = 1


class BackendError(RuntimeError):
    """A back end cannot run. The message says what to do about it."""


class Witness(NamedTuple):
    """What a compiled kernel must give for its first replicates, on any device."""

    seed: int
    values: np.ndarray  # a row for each output; NaN where nothing is asked
    tolerance: np.ndarray  # for each output


class Reducer(Protocol):
    """As a compiled kernel sees it: see kernels/reducers.cuh."""

    struct: ClassVar[str]
    source: ClassVar[str]  # defines that struct, unless reducers.cuh does

    @property
    def parameters(self) -> np.ndarray: ...

    @property
    def words(self) -> int: ...


class Doubts(NamedTuple):
    """A compiled kernel's counts, and the values that it listed and did not count."""

    words: np.ndarray  # of each reducer in turn
    length: int  # of the list, had there been room for it all
    numbers: np.ndarray  # of the replicates
    outputs: np.ndarray
    values: np.ndarray


def _no_twin(*_: object) -> NoReturn:
    raise BackendError("a compiled kernel has no formula of its own")


@dataclass(frozen=True, eq=False)
class Kernel:
    """A built-in one, found by its name, or one that quantab/compiler wrote, with its source."""

    name: str  # in kernels/catalogue.cuh
    n: int
    draw: Callable[[int, int, int, int], np.ndarray] = _no_twin  # NumPy's twin of the kernel's Law
    formula: Callable[[np.ndarray], np.ndarray] = _no_twin  # and of its evaluate
    constants: np.ndarray = field(default_factory=lambda: np.zeros(1))
    cells: Any = ValueCells  # the class of each output's, in a built-in kernel
    outputs: int = 1
    source: str = ""  # defines quantab::Compiled
    sizes: np.ndarray | None = None  # the loops' lengths and the vectors' places, or else n
    reducers: Sequence[Sequence[Reducer]] = ()  # of each output, in a compiled kernel
    trusted: np.ndarray | None = None  # the least and greatest value that each output folds
    gap: tuple[float, float] = NO_GAP  # within that range, in which it folds nothing
    room: int = 2 * LARGEST_SAMPLE  # the numbers that one replicate needs
    traced: int = 0  # the numbers in all the arrays that its functions make for one replicate
    operations: int = 0  # that they do for one
    longest: int = 0  # of the vectors that a compiled kernel sorts
    iterates: bool = False  # until it converges, and gives NaN if it does not
    stops: bool = False  # a loop by another rule, and leaves to its function those that run on
    liberties: tuple[str, ...] = ()  # where it may part from NumPy, which makes no promise there
    witness: Witness | None = None
    most_doubts: float = 0  # a bound on the mean number of values that it lists, for each replicate

    def __post_init__(self) -> None:
        # Compiled code checks neither n nor a type, and would read or write out of bounds.
        if not self.source and not 2 <= self.n <= LARGEST_SAMPLE:
            raise ValueError(f"kernels take 2 to {LARGEST_SAMPLE} values, not {self.n}")
        with np.errstate(over="ignore"):  # the check against the function finds what this loses
            object.__setattr__(self, "constants", np.ascontiguousarray(self.constants, np.float32))

    @cached_property
    def inputs(self) -> tuple[np.ndarray, ...]:
        """The arrays that the entry points take, in their order."""
        sizes = np.array([self.n] if self.sizes is None else self.sizes, np.int32)
        return sizes, self.constants, self._plan()

    def definition(self, room: int = 0) -> str:
        """The text that defines it as `Simulated`."""
        parts, simulated = ['#include "catalogue.cuh"'], f"named::{self.name}"
        if self.source:
            further = f"namespace quantab::reducer {{{''.join(self._kinds.values())}}}"
            parts = [self.source, '#include "reducers.cuh"', further]
            kinds = ", ".join(f"reducer::{each}" for each in self._kinds)
            simulated = f"FromCompiler<Compiled, {room}, {kinds}>"
        return "\n".join([*parts, f"namespace quantab {{ using Simulated = {simulated}; }}\n"])

    @cached_property
    def _kinds(self) -> dict[str, str]:
        own = {each.struct: each.source for reducers in self.reducers for each in reducers}
        return dict.fromkeys(_USUAL_REDUCERS, "") | own

    def _plan(self) -> np.ndarray:
        """Where the list of doubts and each output's part begin, and then those parts."""
        ends = np.zeros((self.outputs, 2)) if self.trusted is None else self.trusted
        plan, word = [0] * (1 + self.outputs), 0
        for k, reducers in enumerate(self.reducers or [()] * self.outputs):
            plan[1 + k] = len(plan)
            plan += [*_bits(np.append(ends[k], self.gap)), len(reducers)]
            for each in reducers:
                parameters = _bits(each.parameters)
                plan += [list(self._kinds).index(each.struct), word, len(parameters), *parameters]
                word += each.words
        return np.array([word, *plan[1:]], np.int32)

    @cached_property
    def digest(self) -> str:
        """Of all that decides its counts."""
        parts = [f"{self.name} {self.n} {self.source}".encode(), *map(bytes, self.inputs)]
        return sha256(b"".join(parts)).hexdigest()

    @property
    def width(self) -> int:
        """The values that it finds for each replicate."""
        return int(self.outputs * self.cells.values)

    @property
    def words(self) -> int:
        """Of all its counters. A compiled kernel's last is the length of its list of doubts."""
        if self.source:
            return int(self.inputs[-1][0]) + 1
        return int(self.outputs * self.cells.size + self.cells.summed * ControlledCells.places)

    def trusts(self, values: np.ndarray) -> np.ndarray:
        """Whether it would fold each of those values, which have a row for each output."""
        assert self.trusted is not None
        (least, most), (start, end) = self.trusted.T[..., None], np.array(self.gap, np.float32)
        return (least <= values) & (values <= most) & ((values < start) | (end < values))

    def list_room(self, replicates: int) -> int:
        """The most doubtful values that a count of so many replicates lists, in two words each."""
        return SHORT_LIST + int(self.most_doubts * replicates) if self.source else 0

    def doubts_in(self, counted: np.ndarray) -> Doubts:
        """Takes apart what a back end's `count` gave."""
        end = self.words
        places, bits = counted[end:].reshape(-1, 2).T
        values = bits.astype(np.uint32).view(np.float32).astype(float)
        return Doubts(
            counted[: end - 1], counted[end - 1], *np.divmod(places, self.outputs), values
        )

    def without_spare_room(self, counted: np.ndarray) -> np.ndarray:
        return counted[: self.words + 2 * counted[self.words - 1]] if self.source else counted


def _bits(numbers: np.ndarray) -> list[int]:
    return list(np.asarray(numbers, np.float32).view(np.int32).tolist())

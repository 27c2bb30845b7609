"""What is simulated at one setting of the indices: samples, and functions of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from quantab.model.calling import Careful
from quantab.model.sampling import Samples

if TYPE_CHECKING:
    from quantab.model.drawn import Drawn

Through = Callable[..., Any] | None  # makes each call of a function, as on a GPU's arrays

_VALUES_PER_BLOCK, _MOST_ROWS = 2**17, 4096


@dataclass(frozen=True)
class Model:
    """Attributes:
    fingerprints: Each digest by which stored work may name it; the first is written.
    needs_numpy: Whether its functions cannot take a GPU's arrays.
    is_known_not_to_mix: Whether its rows have been seen not to depend on each other.
    drawn: Given if NumPy is to draw the very samples that a kernel would.
    """

    functions: Sequence[Careful]
    samples: Samples
    fingerprints: tuple[str, ...]
    needs_numpy: bool = False
    drawn: "Drawn | None" = None
    is_known_not_to_mix: bool = False

    @property
    def name(self) -> str:
        return self.functions[0].name or self.outputs[0]

    @property
    def outputs(self) -> list[str]:
        return [output_name(each.name, key) for each in self.functions for key in each.keys]

    @property
    def block_rows(self) -> int:
        return block_rows(self.samples.n)

    def with_batch(self, rows: int) -> "Model":
        """For the functions whose user has given none."""
        return replace(self, functions=[replace(f, batch=f.batch or rows) for f in self.functions])

    def values(self, seed: int, start: int, stop: int, through: Through = None) -> np.ndarray:
        """In a row for each output. Each block of samples has a generator, however a run is cut."""
        rows, blocks = self.block_rows, []
        for block in range(start // rows, (stop - 1) // rows + 1):
            first, last = max(block * rows, start), min((block + 1) * rows, stop)
            if self.drawn:
                samples = self.drawn.parted(self.drawn.rows(seed, np.arange(first, last)))
                blocks.append(self.evaluate(*samples, through=through))
            else:
                rng = np.random.default_rng([*self.samples.sizes, block, seed])
                values = self.evaluate(*self.samples.draw(rng, rows), through=through)
                blocks.append(values[:, first - block * rows : last - block * rows])
        return np.hstack(blocks)

    def evaluate(self, *samples: np.ndarray, through: Through = None) -> np.ndarray:
        found = (
            each(*samples, through=None if self.needs_numpy else through) for each in self.functions
        )
        return np.array([values for each in found for values in each.values()])


def block_rows(values_in_each: int) -> int:
    return min(max(_VALUES_PER_BLOCK // values_in_each, 1), _MOST_ROWS)


def output_name(name: str, key: str) -> str:
    return f"{name}_{key}" if name and key else name or key

"""What is simulated at one setting of the indices: samples, and functions of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from quantab.errors import QuantabError
from quantab.model.calling import Careful
from quantab.model.randomness import Block, drawing_from
from quantab.model.sampling import Samples

Through = Callable[..., Any] | None  # makes each call of a function, as on a GPU's arrays

MOST_OUTPUTS = 4096
_VALUES_PER_BLOCK, _MOST_ROWS = 2**17, 4096


class Entry(NamedTuple):
    """One number among a model's results."""

    function: int  # its place
    key: str  # in that function's dict
    name: str  # of the statistic
    place: int | None  # in that statistic's vector


@dataclass(frozen=True)
class Model:
    """Attributes:
    fingerprints: Each digest by which stored work may name it; the first is written.
    needs_numpy: Whether its functions cannot take a GPU's arrays.
    is_known_not_to_mix: Whether its rows have been seen not to depend on each other.
    has_own_draws: Whether a function takes a generator; it matters only with `drawn`.
    drawn: Gives the samples of any replicates, by its method `replayed`. With a kernel's
        `Drawn`, NumPy sees the very samples that the kernel would.
    """

    functions: Sequence[Careful]
    samples: Samples
    fingerprints: tuple[str, ...]
    needs_numpy: bool = False
    drawn: Any = None
    is_known_not_to_mix: bool = False
    has_own_draws: bool = False

    @property
    def name(self) -> str:
        return self.functions[0].name or self.outputs[0]

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """By the name of each number that its functions give."""
        found = {}
        for place, each in enumerate(self.functions):
            for key in each.keys:
                name = output_name(each.name, key)
                for at in range(each.lengths[key]) if key in each.lengths else [None]:
                    found[name if at is None else f"{name}[{at}]"] = Entry(place, key, name, at)
        if len(found) > MOST_OUTPUTS:
            raise QuantabError(
                f"the results of a replicate hold {len(found):,} values: they may hold "
                f"{MOST_OUTPUTS:,}"
            )
        return found

    @cached_property
    def outputs(self) -> list[str]:
        return list(self.entries)

    @property
    def block_rows(self) -> int:
        return block_rows(self.samples.n)

    @property
    def takes_one_row(self) -> bool:
        """Whether each function is called for one replicate at a time."""
        return not any(getattr(each.call, "vectorized", True) for each in self.functions)

    @property
    def least_rows(self) -> int:
        """The replicates that are worked out together."""
        return 1 if self.takes_one_row and not self._draws else self.block_rows

    @property
    def _draws(self) -> bool:
        return self.has_own_draws or any(each.call.drawing for each in self.functions)

    def with_batch(self, rows: int) -> "Model":
        """For the functions whose user has given none."""
        return replace(self, functions=[replace(f, batch=f.batch or rows) for f in self.functions])

    def values(self, seed: int, start: int, stop: int, through: Through = None) -> np.ndarray:
        """In a row for each output. Each block of samples has a generator, however a run is cut."""
        rows, blocks = self.block_rows, []
        for block in range(start // rows, (stop - 1) // rows + 1):
            whole = range(block * rows, (block + 1) * rows)
            wanted = range(max(whole.start, start), min(whole.stop, stop))
            needed, entropy = self._needed(wanted, whole), [*self.samples.sizes, block, seed]
            if self.drawn:
                samples = self.drawn.replayed(seed, np.arange(needed.start, needed.stop))
            else:
                drawn = self.samples.draw(np.random.default_rng(entropy), rows)
                samples = [sample[_place_of(needed, whole)] for sample in drawn]
            with drawing_from(Block(entropy)):
                values = self.evaluate(*samples, through=through)
            blocks.append(values[:, _place_of(wanted, needed)])
        return np.hstack(blocks)

    def _needed(self, wanted: range, block: range) -> range:
        """The replicates to work out, so that those wanted do not depend on how a run is cut."""
        if self.drawn and not self.has_own_draws:  # each replicate has its own random numbers
            return wanted
        if not self.takes_one_row:
            return block
        # A statistic that draws must begin where its generator does.
        return range(block.start, wanted.stop) if self._draws else wanted

    def evaluate(self, *samples: np.ndarray, through: Through = None) -> np.ndarray:
        through = None if self.needs_numpy else through
        return np.vstack([each.values(*samples, through=through) for each in self.functions])


def _place_of(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


def block_rows(values_in_each: int) -> int:
    return min(max(_VALUES_PER_BLOCK // values_in_each, 1), _MOST_ROWS)


def output_name(name: str, key: str) -> str:
    return f"{name}_{key}" if name and key else name or key

"""The simulation of a user's own statistic."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd

from quantab.errors import QuantabError
from quantab.quantiles.atoms import rows_with_atoms
from quantab.quantiles.counts import Counts
from quantab.quantiles.pilot_cells import RangeCells
from quantab.quantiles.plain import Histogram
from quantab.simulation.backends import Backend
from quantab.simulation.jobs import Recipe
from quantab.simulation.own import mixing
from quantab.simulation.own.fingerprint import fingerprint
from quantab.simulation.own.first_fingerprint import first_fingerprint
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Size
from quantab.statistics.statistic import Statistic
from quantab.store.table import Probe
from quantab.store.versions import Version

_REVISION = 1  # of the draws below, and of RangeCells
_VALUES_PER_BLOCK = 2**17
_PILOT = 4096
_DEFINITION = "a user's function and null distribution, fingerprint {}"

# A function that fills a memo as it runs is still the same function: the fingerprint that it had
# before a run, by the one that it had after.
_before_running: dict[str, str] = {}


class UserStatistic:
    """A function of one sample, or of two, and the law of their values."""

    def __init__(
        self,
        function: Callable[..., Any],
        name: str | None,
        null: Any,
        two_samples: bool = False,
        fused: bool | None = None,
    ) -> None:
        if fused not in (None, True, False):
            raise QuantabError(f"fused must be None, True or False, not {fused!r}")
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,63}", name):
            raise QuantabError(
                f"your statistic needs a name of up to 64 letters, digits, _ and -, not {name!r}"
            )
        if any(name.lower() in (each.name, each.family) for each in CATALOGUE.values()):
            raise QuantabError(f"{name!r} is a built-in statistic: choose another name")
        if not (callable(null) or hasattr(null, "rvs") or hasattr(null, "sample")):
            raise QuantabError(
                "null must be a SciPy distribution, such as scipy.stats.norm(), "
                f"or a function (rng, shape) that draws samples, not {null!r}"
            )
        self.name, self.function, self.null = name, function, null
        self.two_samples, self.fused = two_samples, fused
        found = fingerprint(function, null)
        self.fingerprint = _before_running.get(found, found)
        self.first_fingerprint = first_fingerprint(function, null)

    def note_side_effects(self) -> None:
        _before_running[fingerprint(self.function, self.null)] = self.fingerprint

    @property
    def version(self) -> Version:
        return Version(tuple(map(_DEFINITION.format, (self.fingerprint, self.first_fingerprint))))

    @property
    def entry(self) -> Statistic:
        definition = _DEFINITION.format(self.fingerprint)
        if self.two_samples:
            return Statistic(
                self.name, definition, tuple(Size(key, 1, 50_000, None) for key in ("n1", "n2"))
            )
        return Statistic(self.name, definition, (Size("n", 1, 100_000, range(4, 51)),))

    def values(self, backend: Backend, recipe: Recipe, start: int, stop: int) -> np.ndarray:
        """Samples come in fixed blocks, each with its own generator, however a run is cut up."""
        sizes = list(recipe.setting.values())
        rows, blocks = _block_rows(sum(sizes)), []
        for block in range(start // rows, (stop - 1) // rows + 1):
            rng = np.random.default_rng([*sizes, block, recipe.seed])
            blocks.append(self.evaluate(backend, sizes, self.draw(rng, rows, sum(sizes))))
        return np.concatenate(blocks)[start % rows :][: stop - start]

    def draw(self, rng: np.random.Generator, rows: int, n: int) -> np.ndarray:
        if hasattr(self.null, "rvs"):
            samples = self.null.rvs(size=(rows, n), random_state=rng)
        elif hasattr(self.null, "sample"):
            samples = self.null.sample((rows, n), rng=rng)
        else:
            samples = self.null(rng, (rows, n))
        if np.shape(samples)[:2] != (rows, n):
            raise QuantabError(f"null gave shape {np.shape(samples)} when asked for {(rows, n)}")
        return np.asarray(samples)

    def evaluate(self, backend: Backend, sizes: Sequence[int], samples: np.ndarray) -> np.ndarray:
        """Each row holds one sample, or two end to end."""

        def on_both(x: Any) -> Any:
            return self.function(x[:, : sizes[0]], x[:, sizes[0] :])

        values = backend.apply(on_both if self.two_samples else self.function, samples)
        if values.shape != samples.shape[:1]:
            raise QuantabError(
                f"{self.name} must give one value per row, shape {samples.shape[:1]}, for samples "
                f"of shape {samples.shape}, but gave shape {values.shape}: "
                "is axis=1 missing, or does the result have keepdims=True?"
            )
        if values.dtype.kind not in "biuf":
            raise QuantabError(f"{self.name} must give real numbers, not {values.dtype}")
        for what, bad in (("NaN", np.isnan(values)), ("infinity", np.isinf(values))):
            if bad.any():
                raise QuantabError(
                    f"{self.name} gave {what} for {bad.sum():,} of {len(bad):,} samples "
                    f"of n = {samples.shape[1]}"
                )
        return values.astype(float)


@dataclass(frozen=True, eq=False)
class CustomJob:
    """Its cells are laid out by a pilot run, so they suit the statistic wherever its values lie."""

    recipe: Recipe
    statistic: UserStatistic
    cells: RangeCells
    revision: str
    former_revisions: tuple[str, ...]
    flavour = ""

    @property
    def n(self) -> int:
        return sum(self.recipe.setting.values())

    @property
    def cost(self) -> int:
        return self.n

    def prepare(self, backend: Backend) -> None:
        """There is nothing to compile."""

    def count(self, backend: Backend, start: int, stop: int) -> Counts:
        batches = (
            np.unique(self.statistic.values(backend, self.recipe, *span), return_counts=True)
            for span in spans(start, stop, 32 * _block_rows(self.n))
        )
        return self.cells.tally(batches)

    def rows(self, counts: Counts) -> dict[str, pd.DataFrame]:
        assert counts.ranges is not None
        low, high = counts.ranges
        return {self.recipe.name: rows_with_atoms(Histogram(low, high, counts.counts))}


def pilot(backend: Backend, statistic: UserStatistic, recipe: Recipe) -> CustomJob:
    values = statistic.values(backend, recipe, 0, _PILOT)
    again = statistic.values(backend, recipe, 0, 1)
    if not np.isclose(again[0], values[0], rtol=1e-6, atol=0):
        raise QuantabError(
            f"{statistic.name} gave two answers for one seed: "
            "draw only from the rng that null is given"
        )
    # The values betray a change that the fingerprint cannot see, such as in a file that is read.
    revision, former = (
        f"custom {_REVISION} {each} {sha256(values.tobytes()).hexdigest()[:16]}"
        for each in (statistic.fingerprint, statistic.first_fingerprint)
    )
    return CustomJob(recipe, statistic, RangeCells.around(values), revision, (former,))


def mixes_rows(backend: Backend, statistic: UserStatistic, recipe: Recipe) -> bool:
    sizes = list(recipe.setting.values())
    samples = statistic.draw(np.random.default_rng(0), mixing.ROWS, sum(sizes))
    return mixing.mixes_rows(partial(statistic.evaluate, backend, sizes), samples)


def probe(backend: Backend, statistic: UserStatistic, n: int) -> Probe:
    """Does for a table what the pilot's values do for a checkpoint, but bears rounding.

    For two samples, n is the size of each.
    """
    recipe = Recipe(statistic.name, dict.fromkeys(statistic.entry.keys, n), "plain", seed=1)
    values = statistic.values(backend, recipe, 0, _block_rows(n))
    return Probe(n, [*np.quantile(values, np.linspace(0, 1, 9)).tolist(), float(values.mean())])


def spans(start: int, stop: int, step: int) -> Iterator[tuple[int, int]]:
    """Cut at the multiples of `step`."""
    for first in range(start - start % step, stop, step):
        yield max(first, start), min(first + step, stop)


def _block_rows(n: int) -> int:
    return int(np.clip(_VALUES_PER_BLOCK // n, 1, _PILOT))

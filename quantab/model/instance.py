"""One cell of a user's grid, and its simulation by the function as it is written."""

from dataclasses import dataclass
from functools import partial
from hashlib import sha256

import numpy as np

from quantab.engine.backends import Backend
from quantab.engine.jobs import Job, OnHost, Recipe
from quantab.errors import QuantabError
from quantab.model import mixing
from quantab.model.calling import WHY_NO_VALUE, Careful, finite_of_pilot
from quantab.model.sampling import Samples
from quantab.quantiles.pilot_cells import RangeCells
from quantab.statistics.statistic import describe
from quantab.tabulate.rows import outputs

_REVISION = 1  # of the draws below, and of RangeCells
_VALUES_PER_BLOCK = 2**17
_SEARCHED_FOR_MIXING = 2**16  # replicates
_PILOT = 4096


@dataclass(frozen=True)
class Instance:
    function: Careful
    samples: Samples
    fingerprints: tuple[str, ...]  # today's, and then the first release's
    needs_numpy: bool = False  # and not a GPU's arrays

    @property
    def tables(self) -> list[str]:
        return [table_name(self.function.name, key) for key in self.function.keys]

    @property
    def block_rows(self) -> int:
        return int(np.clip(_VALUES_PER_BLOCK // self.samples.n, 1, _PILOT))

    def values(self, backend: Backend, seed: int, start: int, stop: int) -> np.ndarray:
        """Samples come in fixed blocks, each with a generator, however a run is cut."""
        rows, blocks = self.block_rows, []
        for block in range(start // rows, (stop - 1) // rows + 1):
            rng = np.random.default_rng([*self.samples.sizes, block, seed])
            blocks.append(self.evaluate(backend, *self.samples.draw(rng, rows)))
        return np.hstack(blocks)[:, start % rows :][:, : stop - start]

    def evaluate(self, backend: Backend | None, *samples: np.ndarray) -> np.ndarray:
        """A row for each table."""
        through = backend.apply if backend and not self.needs_numpy else None
        return np.array([*self.function(*samples, through=through).values()])


def table_name(name: str, key: str) -> str:
    return f"{name}_{key}" if key else name


def unfused_job(backend: Backend, instance: Instance, recipe: Recipe) -> Job:
    """Its cells are laid out by a pilot run, so they suit the statistic wherever its values lie."""
    refuse_mixing(backend, instance, recipe.name)
    values, again = (instance.values(backend, recipe.seed, 0, stop) for stop in (_PILOT, 1))
    if not np.allclose(again, values[:, :1], rtol=1e-6, atol=0, equal_nan=True):
        raise QuantabError(
            f"{recipe.name} gave two answers for one seed: "
            "draw only from the rng that null is given"
        )
    # The values betray a change that the fingerprint cannot see, such as in a file that is read.
    kind = "custom, infinite" if np.isinf(values).any() else "custom"  # 0.3.0 lost infinities
    revision, *former = (
        f"{kind} {_REVISION} {each} {sha256(values.tobytes()).hexdigest()[:16]}"
        for each in instance.fingerprints
    )
    cells = {
        name: RangeCells.around(finite_of_pilot(describe(name, recipe.setting), pilot))
        for name, pilot in zip(instance.tables, values, strict=True)
    }
    return Job(
        recipe,
        instance.samples.n,
        OnHost(instance.values, list(cells.values()), 32 * instance.block_rows),
        outputs(cells),
        why_no_value=WHY_NO_VALUE,
        revision=revision,
        former_revisions=tuple(former),
        labels={"fused": False},
        block=instance.block_rows,
    )


def refuse_mixing(backend: Backend, instance: Instance, name: str) -> None:
    """A kernel sees one sample at a time, so only an unfused function can mix them."""
    samples = instance.samples.draw(np.random.default_rng(0), mixing.ROWS)
    mixing.refuse_mixing(name, partial(instance.evaluate, backend), *samples)


def refuse_rare_mixing(backend: Backend, instance: Instance, name: str) -> None:
    """A longer search, for a function that is known to reduce across its rows."""
    rng, rows = np.random.default_rng(0), max(instance.block_rows, mixing.ROWS)
    for _ in range(min(-(-_SEARCHED_FOR_MIXING // rows), 16)):
        samples = instance.samples.draw(rng, rows)
        mixing.refuse_rare_mixing(name, partial(instance.evaluate, backend), *samples)


def probed(backend: Backend, instance: Instance, table: str) -> list[float]:
    """Does for a table what the pilot's values do for a checkpoint, but bears rounding."""
    values = instance.values(backend, 1, 0, _probed_rows(instance))[instance.tables.index(table)]
    values = values[np.isfinite(values)]
    return [*np.quantile(values, np.linspace(0, 1, 9)).tolist(), float(values.mean())]


def _probed_rows(instance: Instance) -> int:
    """By the first sample's size alone, since the probes stored by 0.2.0 were made so."""
    return int(np.clip(_VALUES_PER_BLOCK // instance.samples.sizes[0], 1, _PILOT))

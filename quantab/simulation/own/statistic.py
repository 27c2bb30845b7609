"""The simulation of a user's own statistic."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from hashlib import sha256
from typing import Any

import numpy as np

from quantab.errors import QuantabError
from quantab.quantiles.pilot_cells import RangeCells
from quantab.simulation.backends import Backend
from quantab.simulation.jobs import Job, OnHost, Recipe
from quantab.simulation.own import mixing
from quantab.simulation.own.calling import WHY_NO_VALUE, Careful, finite_of_pilot
from quantab.simulation.own.descriptions import law_text, source_text
from quantab.simulation.own.fingerprint import fingerprint
from quantab.simulation.own.first_fingerprint import first_fingerprint
from quantab.simulation.own.outputs import outputs
from quantab.simulation.own.sampling import draw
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
        self.two_samples, self.fused, self._careful = two_samples, fused, Careful(name, function)
        found = fingerprint(function, null)
        self.fingerprint = _before_running.get(found, found)
        self.first_fingerprint = first_fingerprint(function, null)

    def note_side_effects(self) -> None:
        _before_running[fingerprint(self.function, self.null)] = self.fingerprint

    @property
    def version(self) -> Version:
        definitions = map(_DEFINITION.format, (self.fingerprint, self.first_fingerprint))
        return Version(tuple(definitions), self.about)

    @property
    def about(self) -> dict[str, str]:
        """For the table's readers. It is text, and never run."""
        return {"null": law_text(self.null), "source": source_text(self.function)}

    @property
    def entry(self) -> Statistic:
        definition = _DEFINITION.format(self.fingerprint)
        if self.two_samples:
            return Statistic(
                self.name, definition, tuple(Size(key, 1, 50_000, None) for key in ("n1", "n2"))
            )
        return Statistic(self.name, definition, (Size("n", 1, 100_000, range(4, 51)),))

    def values(
        self, sizes: Sequence[int], backend: Backend, seed: int, start: int, stop: int
    ) -> np.ndarray:
        """As one row. Samples come in fixed blocks, each with a generator, however a run is cut."""
        rows, blocks = _block_rows(sum(sizes)), []
        for block in range(start // rows, (stop - 1) // rows + 1):
            samples = draw(
                self.null, np.random.default_rng([*sizes, block, seed]), rows, sum(sizes)
            )
            blocks.append(self.evaluate(backend, sizes, samples))
        return np.concatenate(blocks)[None, start % rows :][:, : stop - start]

    def evaluate(self, backend: Backend, sizes: Sequence[int], samples: np.ndarray) -> np.ndarray:
        """Each row holds one sample, or two end to end."""
        parts = np.split(samples, np.cumsum(sizes)[:-1], axis=1)
        return np.asarray(self._careful(*parts, through=backend.apply))


def unfused_job(backend: Backend, statistic: UserStatistic, recipe: Recipe) -> Job:
    """Its cells are laid out by a pilot run, so they suit the statistic wherever its values lie."""
    sizes = list(recipe.setting.values())
    simulate = partial(statistic.values, sizes)
    (values,), (again,) = (simulate(backend, recipe.seed, 0, stop) for stop in (_PILOT, 1))
    if not np.isclose(again[0], values[0], rtol=1e-6, atol=0, equal_nan=True):
        raise QuantabError(
            f"{statistic.name} gave two answers for one seed: "
            "draw only from the rng that null is given"
        )
    # The values betray a change that the fingerprint cannot see, such as in a file that is read.
    revision, former = (
        f"custom {_REVISION} {each} {sha256(values.tobytes()).hexdigest()[:16]}"
        for each in (statistic.fingerprint, statistic.first_fingerprint)
    )
    cells = RangeCells.around(finite_of_pilot(statistic.name, values, sum(sizes)))
    return Job(
        recipe,
        sum(sizes),
        OnHost(simulate, [cells], 32 * _block_rows(sum(sizes))),
        outputs({recipe.name: cells}),
        why_no_value=WHY_NO_VALUE,
        revision=revision,
        former_revisions=(former,),
        labels={"fused": False},
    )


def mixes_rows(backend: Backend, statistic: UserStatistic, recipe: Recipe) -> bool:
    sizes = list(recipe.setting.values())
    samples = draw(statistic.null, np.random.default_rng(0), mixing.ROWS, sum(sizes))
    return mixing.mixes_rows(partial(statistic.evaluate, backend, sizes), samples)


def probe(backend: Backend, statistic: UserStatistic, n: int) -> Probe:
    """Does for a table what the pilot's values do for a checkpoint, but bears rounding.

    For two samples, n is the size of each.
    """
    (values,) = statistic.values([n] * len(statistic.entry.keys), backend, 1, 0, _block_rows(n))
    values = values[np.isfinite(values)]
    return Probe(n, [*np.quantile(values, np.linspace(0, 1, 9)).tolist(), float(values.mean())])


def _block_rows(n: int) -> int:
    return int(np.clip(_VALUES_PER_BLOCK // n, 1, _PILOT))

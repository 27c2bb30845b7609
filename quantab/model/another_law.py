"""A built-in statistic under a null law of the user's choice, which is run as if it were theirs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Any

from quantab.compiler.library.built_in import built_in
from quantab.errors import QuantabError, choose
from quantab.model.descriptions import call_text, defining_text, law_text
from quantab.model.model import Model
from quantab.model.statistic import UserStatistic
from quantab.options import TABLE_METHODS
from quantab.statistics.parameters import SAMPLE_SIZE, Setting
from quantab.statistics.statistic import Statistic
from quantab.store.versions import Version

_SIZES = ("n", "n1", "n2")


@dataclass(frozen=True)
class _AtAnySize:
    statistic: str
    options: Setting
    size_keys: Sequence[str]

    def __call__(self, *samples: Any) -> Any:
        sizes = {key: each.shape[1] for key, each in zip(self.size_keys, samples, strict=False)}
        return built_in(self.statistic, {**sizes, **self.options})(*samples)


class UnderAnotherLaw(UserStatistic):
    """Its table is keyed by the sizes and the law's keywords. Other parameters define it."""

    def __init__(
        self,
        statistics: list[Statistic],
        name: str | None,
        null: Any,
        given: dict[str, Any],
        method: str | None,
        fused: bool | None,
        batch: int | None,
    ) -> None:
        statistic = _the_one(statistics, name, null, method)
        settings = statistic.settings(given)
        options = _options(statistic, settings)
        keys = [key for key in statistic.keys if key in _SIZES]
        function = _AtAnySize(statistic.name, options, keys)
        sizes = {key: sorted({each[key] for each in settings}) for key in keys}
        sizes = sizes or {"n": [statistic.sample_size(settings[0])]}
        of_the_law = {key: value for key, value in given.items() if key not in statistic.keys}
        super().__init__(function, name, null, sizes | of_the_law, fused=fused, batch=batch)

        limited = tuple(each for each in statistic.parameters if each.name in keys)
        self.grid.parameters = (*(limited or [SAMPLE_SIZE]), *self.grid.parameters[len(sizes) :])
        # Tables are recognised by this text, so it must stay the same from release to release.
        shown = "".join(f", {key}={value}" for key, value in options.items())
        self._definition = f"{statistic.name}{shown}, with samples from {defining_text(null)}"
        self.call = call_text(statistic.name, self.name, null, **options)
        self.fingerprints = (sha256(self._definition.encode()).hexdigest()[:16],)

    def note_side_effects(self) -> None:
        """A built-in statistic has none."""

    @property
    def version(self) -> Version:
        about = {"null": law_text(self.null), "call": self.call}
        return Version((self._definition,), about, self.grid.defaults)

    def _model(self, setting: Setting) -> Model:
        return replace(super()._model(setting), needs_numpy=True)


def _the_one(
    statistics: list[Statistic], name: str | None, null: Any, method: str | None
) -> Statistic:
    statistic, *others = statistics
    if others:
        raise QuantabError(
            f"null and name take one statistic at a time, such as {statistic.name}, "
            f"not {len(statistics)}"
        )
    if not statistic.kernel:
        raise QuantabError(
            f"null and name do not apply to {statistic.name}: its law is exact, "
            "and the same for every continuous law of the data"
        )
    if null is None:
        raise QuantabError(f"name applies to {statistic.name} only if you also give null")
    if name is None:
        raise QuantabError(
            f"{statistic.name} under another null law needs a name for its table: give name= "
            "(--name)"
        )
    if method is not None and choose("method", method, TABLE_METHODS) != "plain":
        raise QuantabError(f"method {method} rests on the usual null law: with null, use plain")
    return statistic


def _options(statistic: Statistic, settings: list[Setting]) -> Setting:
    options = {key: value for key, value in settings[0].items() if key not in _SIZES}
    for key, value in options.items():
        if any(each[key] != value for each in settings):
            raise QuantabError(
                f"with null, {statistic.name} takes one value of {key}: give each its own name"
            )
    return options

"""A user's own statistic, and the tables that a run asks of it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from quantab.errors import QuantabError
from quantab.model.calling import Call, checked_calling
from quantab.model.clashes import checked_along
from quantab.model.conventions import careful_call
from quantab.model.descriptions import call_text, law_text, source_text
from quantab.model.grid import Grid
from quantab.model.model import Model
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Keyword, Setting
from quantab.statistics.statistic import Statistic
from quantab.store.fingerprint import fingerprint
from quantab.store.migrations import former_fingerprints
from quantab.store.versions import Version

MOST_KEYS = 64  # of a function's dict
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,63}")
_RULE = "up to 64 ASCII letters, digits, _ and -"
_DEFINITION = "a user's function and null distribution, fingerprint {}"

# A function that fills a memo as it runs is still the same function: the fingerprint that it had
# before a run, by the one that it had after.
_before_running: dict[str, str] = {}


class UserStatistic:
    """A function of one sample or several, the laws of their values, and a grid.

    Attributes:
        given: The values of each of the grid's indices.
        call: What would add to its tables, less the indices and the folder.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        name: str | None,
        null: Any,
        given: dict[str, Any],
        *,
        dims: Any = None,
        vectorized: bool = True,
        fused: bool | None = None,
        keep_source: bool = False,
        batch: int | None = None,
        along: str | None = None,
    ) -> None:
        self.along = checked_along(along, given)
        self._batch = checked_calling(fused, batch)
        self.name = _checked_name(name)
        if null is None:
            raise QuantabError(
                "give null, the distribution of the data, such as scipy.stats.norm()"
            )
        self.function, self.null, self.given = function, null, given
        self.fused, self.vectorized, self._keep_source = fused, vectorized, keep_source
        self.grid = Grid({self.name: function}, [null], dims, given)
        self._dims = None if dims is None else self.grid.axes
        # What is left at its default stays out of the digest, so that a new option changes none.
        self._digested = function, null, *([self._dims] * bool(dims)), *([False] * (not vectorized))
        found = fingerprint(*self._digested)
        self.fingerprints = _before_running.get(found, found), *former_fingerprints(*self._digested)
        self.call = call_text(function, self.name, null, dims, vectorized, along=along)
        self._models: dict[tuple[Any, ...], Model] = {}

    def note_side_effects(self) -> None:
        _before_running[fingerprint(*self._digested)] = self.fingerprints[0]

    @property
    def version(self) -> Version:
        definitions = tuple(map(_DEFINITION.format, self.fingerprints))
        return Version(definitions, self.about, self.grid.defaults)

    @property
    def about(self) -> dict[str, str]:
        """For the table's readers. It holds none of the user's data, and is never run."""
        shapes = (f"({', '.join(map(str, axes))})" for axes in self._dims or ())
        return {
            "null": law_text(self.null),
            "dims": ", ".join(shapes),
            "call": self.call,
            "source": source_text(self.function) if self._keep_source else "",
        }

    @property
    def entry(self) -> Statistic:
        return Statistic(self.name, self.version.definitions[0], self.grid.parameters)

    @property
    def settings(self) -> list[Setting]:
        return self.entry.settings(self.given)

    def tables(self) -> list[tuple[Statistic, list[Setting]]]:
        """One for each key that the function gives, with the settings at which it gives that."""
        entry, settings = self.entry, dict[str, list[Setting]]()
        for setting in self.settings:
            for _, _, name, place in self.at(setting).entries.values():
                if not _NAME.fullmatch(name):
                    raise QuantabError(
                        f"a key of {self.name}'s dict would name a table {name!r}: change the key, "
                        f"as a name has {_RULE}"
                    )
                further = {} if place is None else {str(self.along): place}
                settings.setdefault(name, []).append(setting | further)
        for name, (first, *others) in settings.items():
            if any(len(each) != len(first) for each in others):
                raise QuantabError(f"{name} is a vector at some settings, and not at others")
            _checked_name(name)
        if self.along and not any(self.along in each[0] for each in settings.values()):
            raise QuantabError(f"along is given, but {self.name} gives no vector")
        if len(settings) > MOST_KEYS:
            raise QuantabError(f"{self.name} gives {len(settings)} keys: it may give {MOST_KEYS}")
        if len({name.lower() for name in settings}) < len(settings):
            raise QuantabError(f"{self.name} gives keys that differ only in case: rename one")
        vector = replace(entry, parameters=(*entry.parameters, Keyword(str(self.along))))
        return [
            (replace(vector if self.along in each[0] else entry, name=name), each)
            for name, each in settings.items()
        ]

    def at(self, setting: Setting) -> Model:
        """A place in its vector is ignored."""
        setting = {key: value for key, value in setting.items() if key != self.along}
        if (key := tuple(setting.items())) not in self._models:
            self._models[key] = self._model(setting)
        return self._models[key]

    def _model(self, setting: Setting) -> Model:
        samples = self.grid.samples(self.null, setting)
        call = Call(self.function, self.grid.for_function(self.function, setting), self.vectorized)
        function = careful_call(self.name, call, samples, self.grid.axis_of_n, bool(self.along))
        functions = [replace(function, batch=self._batch)]
        return Model(functions, samples, self.fingerprints, needs_numpy=not self.vectorized)


def _checked_name(name: object) -> str:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        fault = "" if name is None else f" of {_RULE}, not {name!r}"
        raise QuantabError(f'your table needs a name{fault}: give one, as name="my_test" (--name)')
    if any(name.lower() in (each.name, each.family) for each in CATALOGUE.values()):
        raise QuantabError(f"{name!r} is a built-in statistic: choose another name")
    return name

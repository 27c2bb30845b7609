"""A law that a table lacks, from a surface along one index, or along one and then another."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quantab.distributions.surfaces.indices import axes_of, numeric_indices
from quantab.distributions.surfaces.of_tables import check_range, rows_at, surface_of
from quantab.distributions.surfaces.shares import hidden_step
from quantab.errors import QuantabError
from quantab.quantiles.surface.choice import NoSurface, refitted
from quantab.quantiles.surface.fit import Points, Surface
from quantab.statistics.parameters import LARGEST_OWN_SAMPLE, Setting, kind_of
from quantab.statistics.statistic import describe
from quantab.store.table import Table


@dataclass(frozen=True, eq=False)
class Between:
    """A setting on a surface along `key`. Its points are stored laws, or else those `parts`."""

    table: Table
    setting: dict[str, Any]
    key: str
    surface: Surface
    parts: tuple["Between", ...] = ()

    def rows(self) -> pd.DataFrame:
        step = hidden_step(self.table, self.key, self.setting)
        return self.surface.rows(self.setting[self.key], step).assign(**self.setting)

    @property
    def source(self) -> str:
        values = self.surface.points.sizes
        start = f"{self.parts[0].source} and" if self.parts else "response surface fitted to"
        return f"{start} {self.key} = {values[0]:,.10g} to {values[-1]:,.10g}"


def between(table: Table, folder: Path, setting: Setting) -> Between:
    """For a setting that the table lacks. Otherwise says how to simulate it."""
    try:
        return _between(table, setting)
    except NoSurface as refusal:
        why = f" It cannot be estimated from the table{refusal}." if str(refusal) else ""
    advice = f"To simulate it, run: {_command(table, folder, setting)}"
    if any(float(setting[key]) > LARGEST_OWN_SAMPLE for key in axes_of(table)):
        advice = "If the quantiles converge, larger sizes or more replicates may show their limit"
    raise QuantabError(f"{folder} has no {describe(table.name, setting)}.{why} {advice}")


def _between(table: Table, setting: Setting) -> Between:
    keys = [key for key in numeric_indices(table) if kind_of(setting[key]) == "numbers"]
    refusals = []
    for key in keys:
        if len(rows_at(table.rows, _without(setting, key))):
            try:
                return _along(table, setting, key)
            except NoSurface as refusal:
                refusals.append(refusal)
    if refusals:
        raise refusals[0]
    lacking = [key for key in keys if setting[key] not in set(table.rows[key].unique())]
    if len(lacking) > 2:
        raise NoSurface(f": it lacks {', '.join(lacking)}, and a surface spans two indices at most")
    if len(lacking) == 2 and len(rows_at(table.rows, _without(setting, *lacking))):
        return along_both(table, setting, *lacking)
    raise NoSurface


def _along(table: Table, setting: Setting, key: str) -> Between:
    others = _without(setting, key)
    try:
        surface = surface_of(table, key, others)
        check_range(surface, key, float(setting[key]))
    except NoSurface as why:
        at = ", ".join(f"{name}={value}" for name, value in others.items())
        raise NoSurface(f" along {key} at {at}: {why}" if others else f": {why}") from None
    return Between(table, setting, key, surface)


def along_both(table: Table, setting: dict[str, Any], first: str, second: str) -> Between:
    """The form along `second` is tested on stored laws, at the values of `first` on each side."""
    stored = np.unique(rows_at(table.rows, _without(setting, first, second))[first])
    above = int(np.searchsorted(stored, setting[first]))
    sides = stored[max(above - 1, 0) : above + 1].tolist()
    surfaces = [_along(table, setting | {first: value}, second).surface for value in sides]
    surface = max(surfaces, key=lambda each: len(each.terms))  # the form that bends most
    kind = int if second in axes_of(table) else float
    settings = [setting | {second: kind(value)} for value in surface.points.sizes]
    parts = tuple(_along(table, each, first) for each in settings)
    rows = pd.concat(part.rows() for part in parts)
    try:
        surface = refitted(surface, Points.of(rows, second, surface.points.is_continuous))
    except NoSurface as why:
        raise NoSurface(f" along {second}: {why}") from None
    return Between(table, setting, second, surface, parts)


def _without(setting: Setting, *keys: str) -> Setting:
    return {key: value for key, value in setting.items() if key not in keys}


def _command(table: Table, folder: Path, setting: Setting) -> str:
    unknown = f"quantab generate FILE.py:FUNCTION --null LAW --name {table.name}"
    replicates = int(table.rows["replicates"].median())
    if (start := table.about.get("call", unknown)).startswith("quantab.generate("):
        indices = "".join(f", {key}={value!r}" for key, value in setting.items())
        return f"{start.removesuffix(')')}{indices}, {replicates=}, out={str(folder)!r})"
    words = ["--replicates", str(replicates)]
    for key, value in setting.items():
        words += (
            [f"--{key}", str(value)] if key in ("n", "n1", "n2") else ["--set", f"{key}={value}"]
        )
    return f"{start} {shlex.join([*words, '--out', str(folder)])}"

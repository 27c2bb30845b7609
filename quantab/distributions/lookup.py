"""Finds a null distribution: in the user's tables, in the shipped ones, or by simulating it."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from quantab.annotations import ParameterValues, Tables
from quantab.distributions.base import Moments, NullDistribution
from quantab.distributions.exact import Discrete, Integrated, NormalLimit
from quantab.distributions.leverage import law_with_leverage
from quantab.distributions.student import NearlyNormal, Student
from quantab.distributions.surfaces import ladder
from quantab.distributions.surfaces.between import between
from quantab.distributions.surfaces.indices import axes_of, size_asked
from quantab.distributions.surfaces.moments import OnASurface
from quantab.distributions.surfaces.of_tables import settings_in
from quantab.distributions.tabulated import Tabulated
from quantab.distributions.with_atoms import WithAtoms
from quantab.errors import QuantabError, log
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import (
    LARGEST_SAMPLE,
    Design,
    Keyword,
    Setting,
    Size,
)
from quantab.statistics.statistic import Statistic, describe, refuse_unknown_parameters
from quantab.store import table
from quantab.store.atoms import has_atoms
from quantab.store.precision import is_coarser, reach

_Frozen = tuple[tuple[str, int | str], ...]  # a setting that can be a cache's key
_LARGEST_SIZE = 10**18
_EXACT = "exact law"


@dataclass(frozen=True, eq=False)
class _Stored:
    law: NullDistribution
    rows: pd.DataFrame

    def __str__(self) -> str:
        return f"{self.law.source}, whose tails stop at {reach(self.rows):g}"


def null_distribution(
    statistic: str, *, tables: Tables = None, **parameters: ParameterValues
) -> NullDistribution:
    """Finds the law of a statistic under its null hypothesis.

    It is read from the folder `tables` if given, or else from the shipped tables, which are
    interpolated from n = 101 to 1,000. If they lack it, it is simulated, which takes a few seconds,
    and cached. "student_t" has Student's law. Past n = 1,000 the robust t statistics and
    "m_location" pass smoothly into their normal limit. The other M statistics get the limit itself,
    unless a tiny sample or a few values of x carry much of the weight: those are still simulated.
    The robust t and M families assume normal data. If `tables` has a coarser law than the shipped
    one, it is used, and the "quantab" logger says so once. In place of a shipped table, "robust_ta"
    has its exact law, to n = 1,000 and tails of 1e-32.

    For your own statistic, a size that its table lacks comes from a `response_surface`, if one
    fits. So does a size past the largest, or `n=np.inf`, if the fit supports a limit. So does a
    value between those of a continuous index, such as a shape, and two such indices at once.

    Args:
        statistic: "robust_ta", "robust_tb", "student_t", "gumbel_t1" and its six relatives,
            "gumbel_censored_t1" and its six,
            "m_location", "m_two_sample", "m_slope", "block_design", or one of your own that is in
            `tables`.
        tables: A folder that `generate` wrote to.
        **parameters: One value for each of the statistic's, such as `n=20`. Those that are words,
            such as `psi`, have defaults.

    Returns:
        The law, with `cdf`, `sf`, `ppf`, `isf`, `pvalue`, `std_error`, `mean`, `var` and `std`.
        Its `source` says how it was got.

    Raises:
        QuantabError: If the statistic or a parameter is unknown, or a parameter is missing or out
            of range, or neither your table nor a surface has that setting.

    Example:
        The critical value of a two-sided 5% test with T_B, for 20 values:

        >>> import quantab
        >>> law = quantab.null_distribution("robust_tb", n=20)
        >>> print(f"{law.isf(0.025):.3f}")
        2.055
        >>> law.source
        'shipped table (100,000,000 conditional replicates)'
    """
    folder = table.table_folder(tables)
    table.check_name(statistic, folder)
    if statistic not in CATALOGUE:
        return _users_own(folder, statistic, parameters)
    entry = CATALOGUE[statistic]
    refuse_unknown_parameters([entry], parameters)
    if limit := _large_sample_law(entry, parameters):
        return limit
    setting = _one_setting(entry, parameters)
    if entry.exact:
        return Discrete(entry.exact(**setting))
    canonical = entry.canonical(setting)

    def stored_in(place: Path) -> _Stored | None:
        return _in_folder(place, statistic, setting) or _in_folder(place, statistic, canonical)

    shipped = stored_in(table.SHIPPED)
    if folder != table.SHIPPED:
        if theirs := stored_in(folder):
            if entry.exact_tail:
                _mention_if_coarser(describe(statistic, setting), theirs, None)
            elif shipped:
                _mention_if_coarser(describe(statistic, setting), theirs, shipped)
            return theirs.law
        log.warning("%s has no %s: looking elsewhere", folder, describe(statistic, setting))
    if entry.exact_tail:
        return Integrated(entry.exact_tail(**setting))
    if entry.freedom:
        return Student(entry.freedom(**setting), _EXACT)
    if fitted := _interpolated(statistic, **setting):
        return fitted
    return shipped.law if shipped else _simulated(statistic, tuple(canonical.items()))


@lru_cache(maxsize=512)  # so that a loop of tests says it once
def _mention_if_coarser(label: str, theirs: _Stored, ours: _Stored | None) -> None:
    """Ours is a shipped table's law, or None for an exact one."""
    if is_coarser(theirs.rows, ours.rows) if ours else theirs.rows["method"].iloc[0] != "exact":
        log.warning(
            "%s is read from the %s. It is less precise than the %s: "
            "leave out --tables (tables= in Python) to use that",
            label,
            theirs,
            ours or _EXACT,
        )


def _one_setting(statistic: Statistic, given: dict[str, Any]) -> Setting:
    for parameter in statistic.parameters:
        if parameter.name not in given and not isinstance(parameter.default, str):
            raise QuantabError(f"{statistic.name} needs {parameter.name}")
    setting, *others = statistic.settings(given)
    if others:
        raise QuantabError("a null distribution takes one value for each parameter")
    return setting


def _large_sample_law(statistic: Statistic, given: dict[str, Any]) -> NullDistribution | None:
    if not statistic.normal_limit:
        return None
    try:
        n = statistic.sample_size(given)
    except (KeyError, TypeError, ValueError):  # refused next, with a better message
        return None
    if not isinstance(n, Real) or n <= LARGEST_SAMPLE:
        return None
    unlimited = tuple(
        replace(each, most=_LARGEST_SIZE) if isinstance(each, Size) else each
        for each in statistic.parameters
        if not isinstance(each, Design)
    )
    setting = _one_setting(replace(statistic, parameters=unlimited, check=None), given)
    if statistic.freedom:
        return Student(statistic.freedom(**setting), _EXACT)
    if not statistic.regression:
        return _nearly_normal(statistic.name, **setting)
    law = law_with_leverage(*statistic.regression(**given | setting))
    return law or NormalLimit(f"normal limit, as n = {n:,} is past {LARGEST_SAMPLE:,}")


@lru_cache(maxsize=512)
def _interpolated(name: str, **setting: int | str) -> NullDistribution | None:
    rows = ladder.interpolated_rows(name, setting)
    return None if rows is None else Tabulated(rows, ladder.SOURCE, CATALOGUE[name].symmetric)


@lru_cache(maxsize=512)
def _nearly_normal(name: str, n: int, **words: Any) -> NullDistribution:
    known_n = LARGEST_SAMPLE - n % 2  # T_A's odd and even sizes differ at order 1/n
    return NearlyNormal(n, null_distribution(name, n=known_n, **words), known_n)


def _users_own(folder: Path, name: str, given: dict[str, Any]) -> NullDistribution:
    path = (folder / f"{name}.parquet").absolute()
    keys = (stored := _table_in(path, _stamp(path))).keys
    if set(given) != set(keys):
        wanted = "one parameter, n" if keys == ["n"] else f"the parameters {' and '.join(keys)}"
        missing = ", ".join(key for key in keys if key not in given)
        how = "by name (on the command line, --n or --set NAME=VALUE)"
        advice = f": give {missing} {how}" if missing else ""
        unknown = "".join(f", not {key}" for key in given if key not in keys)
        raise QuantabError(f"{name} takes {wanted}{unknown}{advice}")
    setting = {key: _one_value(key, given[key], key in axes_of(stored)) for key in keys}
    if found := _in_folder(folder, name, setting):
        return found.law
    return _from_a_surface(stored, folder, tuple(setting.items()))


@lru_cache(maxsize=512)
def _from_a_surface(stored: table.Table, folder: Path, setting: _Frozen) -> NullDistribution:
    return OnASurface(between(stored, folder, dict(setting)), f"{folder / stored.name}.parquet")


def _one_value(key: str, given: Any, is_a_size: bool) -> Any:
    if is_a_size:
        return size_asked(key, given)
    value, *others = Keyword(key).values(given)
    if others:
        raise QuantabError("a null distribution takes one value for each parameter")
    return value


def _in_folder(folder: Path, name: str, setting: Setting) -> _Stored | None:
    path = folder / f"{name}.parquet"
    if not path.exists():
        return None
    return _in_file(path.absolute(), _stamp(path), tuple(setting.items()))


def _stamp(path: Path) -> tuple[int, ...]:
    """So that a table that is written again is read again."""
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@lru_cache(maxsize=512)
def _in_file(path: Path, stamp: tuple[int, ...], setting: _Frozen) -> _Stored | None:
    rows, moments = (stored := _table_in(path, stamp)).rows, None
    entry = CATALOGUE.get(path.stem)
    if entry and any(isinstance(each, Design) for each in entry.parameters):
        setting = _as_stored(entry, rows, dict(setting))
    rows = rows[np.all([rows[key] == value for key, value in setting], axis=0)]
    where = "shipped table" if path.parent == table.SHIPPED else f"table {path}"
    if stored.moments is not None and len(own := stored.moments.merge(rows[stored.keys][:1])):
        moments = Moments(*own[table.MOMENTS].iloc[0])
    return _Stored(_tabulated(path.stem, rows, where, moments), rows) if len(rows) else None


def _as_stored(entry: Statistic, rows: pd.DataFrame, setting: Setting) -> _Frozen:
    """A table may hold a design in other units."""
    stored = settings_in(rows, entry.keys)
    if setting not in stored:
        wanted = entry.canonical(setting)
        setting = next((each for each in stored if entry.canonical(each) == wanted), setting)
    return tuple(setting.items())


@lru_cache(maxsize=8)
def _table_in(path: Path, stamp: tuple[int, ...]) -> table.Table:
    return table.read(path)


@lru_cache(maxsize=512)
def _simulated(name: str, setting: _Frozen) -> NullDistribution:
    from quantab.tabulate.on_demand import simulated_rows  # most calls never need the engine

    return _tabulated(
        name, simulated_rows(CATALOGUE[name], dict(setting)), "table simulated on demand"
    )


def _tabulated(
    name: str, rows: pd.DataFrame, where: str, moments: Moments | None = None
) -> NullDistribution:
    first = rows.iloc[0]
    source = f"{where} ({first['replicates']:,} {first['method']} replicates)"
    if first["method"] == "exact":
        source = f"{where} (exact)"
    if has_atoms(rows):
        return WithAtoms(rows, source, moments)
    return Tabulated(rows, source, name in CATALOGUE and CATALOGUE[name].symmetric, moments)

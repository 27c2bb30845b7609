"""A folder of tables that runs add to, perhaps several at once."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from shutil import copyfile
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock

from quantab.errors import QuantabError, log, warn
from quantab.statistics.parameters import Setting, kind_of
from quantab.statistics.statistic import Statistic, describe
from quantab.store import table
from quantab.store.files import PRIVATE_FOLDER, expanded, prepared, unused
from quantab.store.precision import is_better, reach
from quantab.store.versions import Version

DEFAULT_OUT = "quantab-tables"


class Folder:
    """For one run.

    Attributes:
        version: That of the user's function, if the run has one.
        kept: By statistic, the old rows of each distribution that the run did not better.
    """

    def __init__(
        self, path: str | PathLike[str], force: bool = False, version: Version | None = None
    ) -> None:
        self.path, self._force, self.version = expanded(path), force, version
        self.kept: dict[str, list[pd.DataFrame]] = {}

    def file(self, name: str) -> Path:
        return self.path / f"{name}.parquet"

    def check(
        self, statistic: Statistic, settings: list[Setting], method: str, replicates: int
    ) -> None:
        """Refuses a run that cannot be written, or is too short to better what is there."""
        prepared(self.path)
        old = self.read(statistic.name)
        if old is None or not self.is_current(old):
            return
        old, new = self._with_the_same_keys(old, pd.DataFrame(settings), statistic.keys)
        if self._force or method == "exact":
            return
        asked = old.rows[_among(old.rows, new, old.keys)]
        # A conditional replicate is worth at least as much as a plain one.
        no_worse = asked["method"].isin([method, "conditional"])
        if method == "conditional" and statistic.control_means:  # or else the errors must decide
            no_worse &= asked.get("control_variates", False)
        if len(better := asked[no_worse & (asked["replicates"] > replicates)]):
            first = better.iloc[0]
            raise QuantabError(
                f"{self.file(old.name)} has {describe(old.name, first[old.keys].to_dict())} from "
                f"{first['replicates']:,} replicates; "
                f"replacing it with {replicates:,} takes --force (force=True in Python)"
            )

    def add(self, statistic: Statistic, rows: pd.DataFrame) -> None:
        """Replaces the distributions that `rows` has, unless the old are better. Others stay."""
        name, file = statistic.name, self.file(statistic.name)
        probe = self.version.probes.get(name) if self.version else None
        aside, kept, keys, checks = None, [], statistic.keys, None
        try:
            with FileLock(self.path / PRIVATE_FOLDER / f"{name}.lock"):
                old = self.read(name)
                if old and self.is_current(old):
                    old = replace(old, rows=old.with_moments())
                    old, rows = self._with_the_same_keys(old, rows, keys)
                    keys, kept = old.keys, [] if self._force else _better(old, rows)
                    rows = overlay(old.rows, overlay(rows, kept, old.keys), old.keys)
                    probe, checks = old.probe or probe, old.checks
                elif old:
                    aside = unused(self.path / PRIVATE_FOLDER / f"{name}-earlier")
                    aside.mkdir()
                    copyfile(file, aside / file.name)
                about = self.version.about if self.version else {}
                new = table.Table(name, statistic.definition, keys, rows, probe, about, checks)
                table.write(file, new)
        except OSError as error:
            raise QuantabError(f"cannot write {file}: {error.strerror}") from error
        if aside:
            warn(
                f"{file} came from an earlier version of the function or its null, so it starts "
                f"afresh. The old table is in {aside}"
            )
        if kept:
            self.kept.setdefault(name, []).extend(kept)
            warn(
                f"{file} keeps {len(kept)} distribution(s) that it has more precisely than this "
                "run made them; --force (force=True in Python) replaces them"
            )

    def add_checks(self, name: str, rows: pd.DataFrame, keys: list[str]) -> None:
        """Keeps them beside the table's rows, in place of any checks at the same settings."""
        with FileLock(self.path / PRIVATE_FOLDER / f"{name}.lock"):
            if (old := self.read(name)) and self.is_current(old):
                old = replace(old, rows=old.with_moments())
                old, rows = self._with_the_same_keys(old, rows, keys)
                checks = rows if old.checks is None else overlay(old.checks, rows, old.keys)
                table.write(self.file(name), replace(old, checks=checks))

    def _with_the_same_keys(
        self, old: table.Table, rows: pd.DataFrame, keys: list[str]
    ) -> tuple[table.Table, pd.DataFrame]:
        """Rows that were made without a keyword were made with its default."""
        defaults = self.version.defaults if self.version else {}
        every = list(dict.fromkeys([*old.keys, *keys]))

        def filled(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.assign(
                **{k: defaults[k] for k in every if k in defaults and k not in frame}
            )

        old, rows = replace(old, keys=every, rows=filled(old.rows)), filled(rows)
        if old.checks is not None:
            old = replace(old, checks=filled(old.checks))
        for key in every:
            if key not in rows or key not in old.rows:
                trouble = f"{'a' if key in old.rows else 'no'} column {key}, unlike this run"
            elif (kind := kind_of(old.rows[key].iloc[0])) != kind_of(rows[key].iloc[0]):
                trouble = f"{kind} in its column {key}, unlike this run"
            else:
                continue
            raise QuantabError(f"{self.file(old.name)} has {trouble}: use another name or folder")
        return old, rows

    def is_current(self, old: table.Table) -> bool:
        return self.version is None or self.version.made(old)

    def read(self, name: str) -> table.Table | None:
        file = self.file(name)
        if not file.exists():
            return None
        try:
            return table.read(file)
        except QuantabError as error:
            raise QuantabError(
                f"{error} (left as it is: move it, or use another folder)"
            ) from error


def overlay(
    rows: pd.DataFrame, others: pd.DataFrame | list[pd.DataFrame], keys: list[str]
) -> pd.DataFrame:
    """`others`, and the distributions of `rows` that they lack."""
    if not len(others):
        return rows
    on_top = pd.concat(others) if isinstance(others, list) else others
    return pd.concat([rows[~_among(rows, on_top, keys)], on_top])


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Which of the rows are of a distribution that the others have too."""
    covered = pd.MultiIndex.from_frame(others[keys].drop_duplicates())
    return covered.get_indexer(pd.MultiIndex.from_frame(rows[keys])) >= 0  # isin makes tuples


def _better(old: table.Table, rows: pd.DataFrame) -> list[pd.DataFrame]:
    """The old distributions that are better than the new. Says if one that goes reached further."""
    new: dict[Any, pd.DataFrame] = dict(list(rows.groupby(old.keys)))
    rivals = old.rows[_among(old.rows, rows, old.keys)]
    better, shortened = [], 0
    for setting, theirs in rivals.groupby(old.keys):
        if is_better(theirs, new[setting]):
            better.append(theirs)
        elif reach(theirs) < reach(new[setting]):
            shortened += 1
    if shortened:
        log.warning(
            "%s: the tails of %d new distribution(s) stop sooner than those that they replace",
            old.name,
            shortened,
        )
    return better

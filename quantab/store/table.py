"""One statistic's Parquet file."""

import json
import os
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from quantab._version import __version__
from quantab.annotations import Tables
from quantab.errors import QuantabError, choose
from quantab.statistics import CATALOGUE
from quantab.statistics.parameters import Setting
from quantab.store import migrations
from quantab.store.atoms import has_atoms
from quantab.store.files import expanded, write_atomically
from quantab.store.fingerprint import PYTHON

FORMAT_VERSION = 3  # 2 added atoms; 3 names the statistic, and gives every file the same results

_PACKAGE = Path(__file__).parents[1]
SHIPPED = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent / "tables"

_NUMBERS = ["p", "quantile", "std_error", "replicates", "seed"]
_OF_ATOMS = ["mass", "p_error", "tolerance"]
_ABOUT = ("null", "dims", "call", "source")
_IN_JSON = ("parameters", "probe", "probe_setting", "probe_rows", "checks", "moments")
# Columns of a run's rows, which a file keeps in its metadata. No index can have these names.
MOMENTS = ["the mean", "the variance", "the tail index"]
STAMP = "the stamp"  # see tabulate/finished.py
# Every column that is not an index. Each file has them all, so that a folder reads as one table.
RESULTS = [
    *("p", "p_upper", "quantile", "std_error", "replicates", "seed", "method", "backend", "fused"),
    *_OF_ATOMS,
    "control_variates",
]
_MAY_BE_EMPTY = {"p_upper": pa.float64(), "fused": pa.bool_(), "control_variates": pa.bool_()}


class Probe(NamedTuple):
    """What a user's function gave on fixed samples, at that setting."""

    values: list[float]
    setting: Setting
    rows: int | None = None  # of samples; a whole block unless given


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    definition: str
    keys: list[str]  # the parameters' columns
    rows: pd.DataFrame
    probe: Probe | None = None
    about: dict[str, str] = field(default_factory=dict)  # a user's null law and source, as text
    checks: pd.DataFrame | None = None  # a few quantiles at further sizes, which test its surfaces
    moments: pd.DataFrame | None = None  # of each distribution that was summed
    python: str = PYTHON  # which made the fingerprint in its definition

    def with_moments(self) -> pd.DataFrame:
        """Its rows, as `write` takes them."""
        return self.rows if self.moments is None else self.rows.merge(self.moments, how="left")

    def checks_at(self, setting: Setting) -> pd.DataFrame | None:
        if (checks := self.checks) is None:
            return None
        return checks[(checks[list(setting)] == pd.Series(setting, dtype=object)).all(axis=1)]


def load_table(statistic: str, tables: Tables = None) -> pd.DataFrame:
    """Reads all the rows of a statistic's table.

    Args:
        statistic: A built-in statistic's name, such as "robust_tb", or that of one of your own.
        tables: A folder that `generate` wrote to. The shipped tables are read unless it is given.

    Returns:
        A row for each distribution and level. The statistic's parameters, such as `n`, say which
        distribution. `quantile` has P(T <= quantile) = `p`, and the Monte Carlo standard error
        `std_error`. `replicates`, `seed`, `method` and `backend` say how to make the row again;
        so do `fused`, for your own statistic, and `control_variates`, for T_B.
        If your own statistic has atoms, each has a row too, whose `mass` is P(T = quantile).

    Raises:
        QuantabError: If there is no such table, or it is damaged or of a newer format.

    Example:
        >>> import quantab
        >>> rows = quantab.load_table("robust_tb")
        >>> rows.query("n == 10 and p == 0.975")["quantile"].round(3).item()
        2.186
    """
    return open_table(statistic, tables).rows


def open_table(name: str, tables: Tables) -> Table:
    folder = table_folder(tables)
    if (path := Path(str(name))).suffix == ".parquet" and path.is_file():
        raise QuantabError(
            f"{path} is a file: name the statistic, {path.stem}, "
            f"and give the folder {path.parent} as --tables or tables="
        )
    check_name(name, folder)
    if name not in names_in(folder):
        where = "among the shipped ones" if tables is None else f"in {folder}"
        raise QuantabError(
            f"there is no {name} table {where}: make one with quantab generate {name}"
        )
    return read(folder / f"{name}.parquet")


def check_name(name: str, folder: Path) -> None:
    """It must be a built-in statistic's, or that of a table in the folder."""
    known = dict.fromkeys([*CATALOGUE, *names_in(folder)])
    parts = [each for each in known if each not in CATALOGUE and each.startswith(f"{name}_")]
    if parts and name not in known:  # as a function that gives a dict makes
        raise QuantabError(f"{folder} has no table {name}: choose from {', '.join(parts)}")
    if isinstance(name, str) and name not in known and not get_close_matches(name.lower(), known):
        own = ", ".join(each for each in known if each not in CATALOGUE)
        held = f", and {folder} has {f'only {own}' if own else 'no table of yours'}"
        raise QuantabError(
            f"unknown statistic {name!r}: it is not built in{held * (folder != SHIPPED)}. If you "
            "made its table, give the folder that it was written to as tables= (--tables)"
        )
    choose("statistic", name, known)


def table_folder(tables: Tables) -> Path:
    if tables is None:
        return SHIPPED
    if not os.path.isdir(folder := expanded(tables)):
        raise QuantabError(f"there is no folder {tables}: give the one that generate wrote to")
    return folder


def names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.parquet"))


def read(path: Path) -> Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            metadata = (file.schema_arrow.metadata or {}).items()
            about: dict[str, Any] = {
                k.decode().removeprefix("quantab."): v.decode() for k, v in metadata
            }
            version = int(about["format_version"])
            if version > FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {version}, and quantab {__version__} reads up to "
                    f"version {FORMAT_VERSION}; upgrade quantab"
                )
            rows = _rows_of(file.read(use_threads=False))
        decoded = {key: json.loads(about[key]) for key in _IN_JSON if key in about}
        about = migrations.table(about | decoded, rows)
        name, keys = about["statistic"], about["parameters"]
        if name != path.stem:
            raise ValueError(f"it holds {name}, not {path.stem}")
        numbers = _NUMBERS + _OF_ATOMS if "mass" in rows else _NUMBERS
        if missing := {*keys, *numbers, "method", "backend"} - set(rows):
            raise ValueError(f"it has no column {', '.join(sorted(missing))}")
        has_gaps = rows.drop(columns="fused", errors="ignore").isna().any(axis=None)
        if has_gaps or any(rows[c].dtype.kind not in "if" for c in numbers):
            raise ValueError("it has cells that are empty or not numbers")
        probe = None
        if "probe" in about:
            probe = Probe(about["probe"][1], about["probe_setting"], about.get("probe_rows"))
        told = {key: about[key] for key in _ABOUT if key in about}
        checks, moments = (
            pd.DataFrame(about[key])[[*keys, *columns]] if key in about else None
            for key, columns in [("checks", _NUMBERS[:4]), ("moments", [*MOMENTS, STAMP])]
        )
        return Table(
            name, about["definition"], keys, rows, probe, told, checks, moments, about["python"]
        )
    except KeyError as error:
        raise QuantabError(f"cannot read {path}: it lacks a quantab table's metadata") from error
    except (OSError, TypeError, ValueError, pa.ArrowException) as error:
        raise QuantabError(f"cannot read {path}: {' '.join(str(error).split())}") from error


def write(path: Path, table: Table) -> None:
    rows = in_order(table.rows, table.keys)
    about: dict[str, Any] = {
        **{key: text for key, text in table.about.items() if text},
        "format_version": str(FORMAT_VERSION),
        "version": __version__,
        "python": table.python,
        "statistic": table.name,
        "definition": table.definition,
        "parameters": table.keys,
    }
    if table.probe:
        about |= {"probe": [0, table.probe.values], "probe_setting": table.probe.setting}
        about |= {"probe_rows": table.probe.rows} if table.probe.rows else {}
    if table.checks is not None:
        about["checks"] = table.checks.to_dict("list")
    if MOMENTS[0] in rows:
        moments = rows[[*table.keys, *MOMENTS, STAMP]].drop_duplicates(table.keys).dropna()
        about["moments"], rows = moments.to_dict("list"), rows.drop(columns=[*MOMENTS, STAMP])
    metadata = {f"quantab.{k}": json.dumps(v) if k in _IN_JSON else v for k, v in about.items()}
    columns = _columns_of(rows, table).replace_schema_metadata(metadata)
    repetitive = ["statistic", *table.keys, "p", "replicates", "seed", "method", "backend"]
    repetitive += _OF_ATOMS
    sink = pa.BufferOutputStream()
    # Snappy, because every reader has it.
    pq.write_table(
        columns, sink, compression="snappy", use_dictionary=repetitive, write_page_checksum=True
    )
    write_atomically(path, sink.getvalue().to_pybytes())


def _columns_of(rows: pd.DataFrame, table: Table) -> pa.Table:
    """The rows as a file holds them: named, and with the results that they have no use for."""
    rows = rows.assign(statistic=table.name, **{k: 0.0 for k in _OF_ATOMS if k not in rows})
    arrays = {name: pa.nulls(len(rows), kind) for name, kind in _MAY_BE_EMPTY.items()}
    for name in rows:
        is_flag = name == "fused"  # whose gaps would hide its type
        kind = pa.bool_() if is_flag else None
        arrays[name] = pa.array(rows[name].to_numpy(), kind, from_pandas=is_flag)
    return pa.table({name: arrays[name] for name in ["statistic", *table.keys, *RESULTS, *rows]})


def _rows_of(columns: pa.Table) -> pd.DataFrame:
    """Undoes `_columns_of`. What it takes away, the earlier formats never had."""
    empty = [name for name in columns.column_names if columns[name].null_count == len(columns)]
    added = {"statistic", *_MAY_BE_EMPTY.keys() & empty}
    kept = [name for name in columns.column_names if name not in added]
    return without_empty_columns(columns.select(kept).to_pandas())


def without_empty_columns(rows: pd.DataFrame) -> pd.DataFrame:
    """Those that only a law with atoms needs."""
    empty = [name for name in _OF_ATOMS if name in rows and not rows[name].any()]
    return rows if has_atoms(rows) else rows.drop(columns=empty)


def in_order(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    if some := [name for name in _OF_ATOMS if name in rows]:  # which other distributions may lack
        others = [name for name in rows if name not in some]
        rows = rows[[*others, *some]].fillna(dict.fromkeys(some, 0.0))
    if "control_variates" in rows:  # last, and false in the rows that do not say
        flags = rows["control_variates"].eq(True)
        rows = rows.drop(columns="control_variates").assign(control_variates=flags)
    rows = rows[[*keys, *(name for name in rows if name not in keys)]]
    return rows.sort_values([*keys, "p", "quantile"], ignore_index=True)

"""The public way to make tables."""

from __future__ import annotations  # so that help() shows ArrayLike by its name

from collections.abc import Callable, Sequence
from inspect import signature
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from quantab.annotations import Dims, Laws, ParameterValues
from quantab.engine.machine import Machine
from quantab.errors import QuantabError
from quantab.model.clashes import (
    indices_among,
    refuse_clashes,
    refuse_grids_in_options,
    refuse_nones,
)
from quantab.model.statistic import UserStatistic
from quantab.options import TABLE_METHODS, BackendName, TableMethod
from quantab.statistics import find
from quantab.store.folder import DEFAULT_OUT, Folder
from quantab.store.table import RESULTS
from quantab.tabulate.request import Order, make_request, orders_for
from quantab.tabulate.run import run
from quantab.tabulate.surface_checks import run_checks

if TYPE_CHECKING:
    from distributed import Client


def generate(
    statistic: str | Sequence[str] | Callable[..., Any],
    *,
    replicates: float | None = None,
    std_error: float | None = None,
    seed: int | None = None,
    method: TableMethod | None = None,
    out: str | PathLike[str] = DEFAULT_OUT,
    force: bool = False,
    backend: BackendName = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    scheduler: str | Client | None = None,
    progress: bool = True,
    name: str | None = None,
    null: Laws | None = None,
    fused: bool | None = None,
    dims: Dims | None = None,
    vectorized: bool = True,
    keep_source: bool | None = None,
    batch: int | None = None,
    along: str | None = None,
    levels: ParameterValues | None = None,
    **parameters: ParameterValues | None,
) -> pd.DataFrame:
    """Makes quantile tables, adds them to `<out>/<statistic>.parquet`, and returns the new rows.

    Samples are drawn under the null hypothesis, and the quantiles of their statistics are found at
    up to 353 levels, each with its Monte Carlo standard error. A run that is stopped carries on
    when it is called again, and more replicates add to those that the folder has saved.

    Args:
        statistic: A name, several, or "gumbel" or "gumbel_censored" for all seven; the rows of more
            than one come with a `statistic` column. Or your own function, from an array of shape
            (replicates, n) to one value per row; with `n1`, `n2` and so on, from several such
            arrays. If it gives a dict, each key has a table, called `<name>_<key>`. It may take
            SciPy's `axis`, and give a result that has a `statistic`. If it has an argument called
            `rng`, that is given a generator.
        replicates: For each distribution: 1e6 unless given. With `std_error` it is the cap, 1e10
            unless given.
        std_error: Runs until the quantiles at the published levels up to 0.975 are this precise.
            For your own statistic, the levels are in both tails, from 0.01 to 0.99. With
            `levels`, it applies to those alone.
        seed: 1 unless given. With the back end, it decides the table.
        method: "conditional" (the default, where a statistic has it) or "plain". For
            "robust_ta", "exact" integrates the law instead, with no `replicates`, `std_error` or
            `seed`.
        out: The folder. Rows that this run does not make are kept, and so, with a warning, are
            more precise ones. If your own function has changed, its table is set aside.
        force: Replaces rows even if they are more precise than the new ones.
        backend: "auto", "cuda", "native" or "numpy".
        threads: For the CPU back ends: all cores unless given. It does not keep "auto" off a GPU.
        devices: The GPUs to use: all visible ones unless given.
        scheduler: A Dask scheduler's address, or a `distributed.Client`.
        progress: Shows a bar on standard error.
        name: The table's name, for your own statistic or for a built-in one with `null`.
        null: The law of its samples: a SciPy distribution, a function (rng, shape), or a list with
            one of those for each sample. A built-in statistic then keeps its sign, and takes one
            value of each of its own parameters but the sizes.
        fused: Whether your function is compiled to a kernel. None does so if it can, and otherwise
            says why not; True makes that an error; False never compiles.
        dims: The axes of a sample that is not a vector. With ("k", "n"), your function gets an
            array of shape (replicates, k, n).
        vectorized: False if your function takes one sample, and not a row for each replicate.
        keep_source: Stores your function's text in its table, which otherwise holds only its
            name and a digest.
        batch: The rows that your function gets at a time, wherever NumPy runs it. By default they
            are so few that all the pairs of their values take 64 MB.
        along: Lets your function give a vector of up to 2,000 values for each row. Each has its
            own distribution, and its place, from 0, is a column of this name.
        levels: Further values of p, such as 0.00135. Each gets a row, and so does 1 - p, if 10
            replicates lie beyond it. Later runs into the same table keep those rows.
        **parameters: The table's indices, such as `n` or `psi`: each one value or several, and a
            column. For your own statistic, they may be any keywords of the function or of the
            law, and the names in `dims`. Combinations with more `failures` than `n` are skipped.

    Returns:
        The rows that this run made, even where the folder kept better ones. `load_table` describes
        the columns, and reads what the folder holds.

    Raises:
        QuantabError: If a name or parameter is unknown or out of range, the back end cannot run,
            the folder cannot be written to, or `force` is not given and the folder has more
            replicates by as good a method.

    Example:
        Student's t, whose true value here is 2.262:

        >>> import quantab
        >>> rows = quantab.generate("student_t", n=10, out="my-tables", progress=False)
        >>> rows.query("p == 0.975")[["n", "quantile", "std_error"]].round(3)
              n  quantile  std_error
        158  10     2.263      0.003
    """
    if callable(statistic):
        given = {"replicates": replicates, "std_error": std_error, "seed": seed, "name": name}
        stray_method = None if method is None or str(method) in TABLE_METHODS else [method]
        refuse_grids_in_options(statistic, {**given, "out": out, "method": stray_method})
    options: dict[str, Any] = {"keep_source": keep_source, "batch": batch, "along": along}
    options["levels"] = levels
    theirs = indices_among(options, [statistic, null], dims)
    parameters |= {key: value for key, value in theirs.items() if value is not None}
    levels = options.pop("levels", None)
    orders, custom = plan(
        statistic, parameters, method, name, null, fused, dims, vectorized, **options
    )
    request = make_request(orders, replicates, seed, std_error, custom, levels)
    folder = Folder(out, force, custom.version if custom else None)
    machine = Machine(backend, threads, devices, scheduler)
    try:
        tables = run(request, machine, folder, progress)
        run_checks(request, machine, folder, progress)
    finally:
        if custom:
            custom.note_side_effects()
    if len(tables) == 1:
        return next(iter(tables.values()))
    rows = pd.concat(tables, names=["statistic"]).reset_index(level=0).reset_index(drop=True)
    if "control_variates" in rows:
        rows["control_variates"] = rows["control_variates"].eq(True)
    return rows


class Plan(NamedTuple):
    orders: list[Order]
    custom: UserStatistic | None


def plan(
    statistic: str | Sequence[str] | Callable[..., Any],
    parameters: dict[str, Any],
    method: str | None,
    name: str | None,
    null: Laws | None,
    fused: bool | None,
    dims: Dims | None = None,
    vectorized: bool = True,
    keep_source: bool | None = None,
    batch: int | None = None,
    along: str | None = None,
) -> Plan:
    """What these arguments of `generate` ask for, in Python or on the command line."""
    given = {key: value for key, value in parameters.items() if value is not None}
    if callable(statistic):
        refuse_nones(statistic, parameters)
        own = UserStatistic(
            statistic,
            name,
            null,
            given,
            dims=dims,
            vectorized=vectorized,
            fused=fused,
            keep_source=bool(keep_source),
            batch=batch,
            along=along,
        )
    elif isinstance(statistic, list | tuple) and any(map(callable, statistic)):
        raise QuantabError("generate takes one function at a time, which may return a dict")
    elif dims is not None or not vectorized or keep_source or along:
        raise QuantabError(
            "along, keep_source, dims and vectorized apply only to your own function"
        )
    elif name is not None or null is not None:
        from quantab.model.another_law import UnderAnotherLaw  # it loads the compiler

        own = UnderAnotherLaw(find(statistic), name, null, given, method, fused, batch)
    elif fused is not None or batch is not None:
        option = "batch" if fused is None else "fused"
        raise QuantabError(f"{option} applies only to your own function, or with null and name")
    else:
        return Plan(orders_for(find(statistic), given, method), None)
    refuse_clashes([*own.entry.keys, own.along or ""], _TAKEN)
    orders_for([own.entry], own.given, method)  # for its checks
    try:
        return Plan([Order(entry, settings, "plain") for entry, settings in own.tables()], own)
    finally:
        own.note_side_effects()


# By the columns, and by the options of the functions that take a table's indices.
_TAKEN = {*RESULTS, *signature(generate).parameters, "tables", "ax", "view", "title"} - {
    "parameters",
    "keep_source",
    "batch",
    "along",
    "levels",
}

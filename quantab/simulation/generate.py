"""The public way to make tables."""

from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

import pandas as pd

from quantab.errors import QuantabError
from quantab.simulation.custom import UserStatistic
from quantab.simulation.request import make_request, orders_for
from quantab.simulation.run import Machine, run
from quantab.statistics import find
from quantab.store.folder import DEFAULT_OUT, Folder


def generate(
    statistic: str | Sequence[str] | Callable[[Any], Any],
    *,
    replicates: float | None = None,
    std_error: float | None = None,
    seed: int | None = None,
    method: str | None = None,
    out: str | PathLike[str] = DEFAULT_OUT,
    force: bool = False,
    backend: str = "auto",
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    scheduler: Any = None,
    progress: bool = True,
    name: str | None = None,
    null: Any = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Makes quantile tables, adds them to `<out>/<statistic>.parquet`, and returns the new rows.

    Args:
        statistic: A name, several, or "gumbel" for all seven; the rows of more than one come with
            a `statistic` column. Or your own function, from an array of shape (replicates, n) to
            one value per row.
        replicates: For each distribution: 1e6 unless given. With `std_error` it is the cap, 1e10
            unless given.
        std_error: Runs until the quantiles at the papers' levels up to 0.975 are this precise.
        seed: 1 unless given. With the back end, it decides the table.
        method: "conditional" (the default, where a statistic has it) or "plain".
        out: The folder. Rows that this run does not make are kept.
        force: Replaces rows even if they came from more replicates.
        backend: "auto", "cuda", "native" or "numpy".
        threads: For the CPU back ends: all cores unless given.
        devices: The GPUs to use: all visible ones unless given.
        scheduler: A Dask scheduler's address, or a `distributed.Client`.
        progress: Shows a bar on standard error.
        name: Your own statistic's name.
        null: The law of its samples: a SciPy distribution, or a function (rng, shape).
        **parameters: The statistic's own, such as `n` or `psi`: each one value or several.
    """
    custom = None
    if callable(statistic):
        custom = UserStatistic(statistic, name, null)
        statistics = [custom.entry]
    elif name is not None or null is not None:
        raise QuantabError("name and null apply only to a statistic given as a function")
    else:
        statistics = find(statistic)
    given = {key: value for key, value in parameters.items() if value is not None}
    request = make_request(
        orders_for(statistics, given, method), replicates, seed, std_error, custom
    )
    tables = run(
        request, Machine(backend, threads, devices, scheduler), Folder(out, force), progress
    )
    if len(tables) == 1:
        return tables[statistics[0].name]
    return pd.concat(tables, names=["statistic"]).reset_index(level=0).reset_index(drop=True)

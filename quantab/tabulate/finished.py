"""Finds the distributions of a grid that its folder holds already, just as the run would make them.

Their checkpoints would give the same rows, but only after a pilot for each. So a fused
distribution is stored with a stamp: a digest of the run's options, of the kernel of the grid's
first setting, and of the function's values on the first replicates of its own.
"""

from contextlib import suppress
from hashlib import sha256

import numpy as np
import pandas as pd

from quantab._version import __version__
from quantab.compiler.kernels import compiled_kernel, compiler_digest
from quantab.engine.fused.pilot import STREAMS
from quantab.engine.fused.rechecking import Exact
from quantab.engine.tasks import Task
from quantab.model.drawn import in_a_kernel
from quantab.quantiles.levels import tails_with
from quantab.store.table import STAMP, Table, without_empty_columns
from quantab.tabulate.request import Request

_FEW = 8  # distributions, whose pilots take no time to speak of
_STAMPED = 128  # replicates


def stamps_of(tasks: list[Task], runner: str, request: Request) -> dict[str, Task]:
    """Of those that can be fused, up to the first that fails, which its pilot will report."""
    stamps: dict[str, Task] = {}
    tails = tails_with(request.further).tobytes()
    levels = sha256(tails).digest(), request.goal.std_error and request.levels
    with suppress(Exception):
        for task in tasks if len(tasks) > _FEW else ():
            drawn = in_a_kernel(task.model.samples)
            if not stamps:
                kernel = compiled_kernel(task.model.functions, *drawn)
                run = __version__, STREAMS, compiler_digest(), runner, kernel.digest
            values = Exact(task.model, drawn)(task.recipe.seed, np.arange(_STAMPED))
            asked = task.recipe, task.goal.replicates, task.goal.std_error, levels
            stamps[sha256(repr((run, asked)).encode() + values.tobytes()).hexdigest()[:20]] = task
    return stamps


def finished_rows(
    tables: dict[str, Table | None], stamps: dict[str, Task], keys: list[str]
) -> tuple[set[Task], dict[str, pd.DataFrame]]:
    """The tasks of which every table has the rows, and those rows."""
    summed = {name: each for name, each in tables.items() if each and each.moments is not None}
    held = {name: set(each.moments[STAMP]) for name, each in summed.items()}  # type: ignore[index]
    done = [
        stamp
        for stamp, task in stamps.items()
        if all(stamp in held.get(name, ()) for name in task.model.outputs)
    ]
    found = {}
    for name, table in summed.items() if done else ():
        rows = table.rows[table.with_moments()[STAMP].isin(done)].astype({"fused": bool})
        found[name] = without_empty_columns(rows.drop(columns=list({*table.keys} - {*keys})))
    return {stamps[each] for each in done}, found

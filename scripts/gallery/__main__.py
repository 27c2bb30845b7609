"""Holds the examples against closed forms and other packages, and prints the gallery.

.venv/bin/python -m scripts.gallery > docs/gallery.md
"""

import ast
import logging
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

from cpu_fallback.native import NativeBackend
from quantab.engine.fused.pilot import fused_job
from quantab.engine.goal import Goal
from quantab.reports.tables import render
from quantab.store.checkpoints import Recipe
from quantab.tabulate.own import table_task
from scripts.benchmark.compiler import EXAMPLES
from scripts.benchmark.timing import figure, in_batches, nanoseconds
from scripts.gallery.entries import CLASSICS, PRINTED, Entry

OPENING = """\
# Gallery

The folder `examples` holds these classic statistics. Each is a few lines of ordinary NumPy, which
quantab [compiles](compiling.md) as it stands. Follow a name to its code, which cites its source.
In quantab's folder, this command tabulates one of them:

```sh
quantab generate examples/outliers/grubbs.py:grubbs --null norm --n 5..20
```

The tables compare quantab's 5% critical value, or the nearest that can be attained, with an
independent figure. A run has 1e7 replicates unless its line says otherwise.
`python -m scripts.gallery` writes this page.

- *Gap* is the largest difference at three levels, in standard errors of the two figures together.
  A gap over 4 is due to [the other table](differences.md#widely-used-tables).
- *Speed* is how many times as fast quantab is as the same function in NumPy, on one thread with
  {instructions}. For a [limit](surfaces.md) it is measured at n = 100.
"""

FROM_PRINT = """
## Tables from print

People usually copy these from a paper or from one package, and [published/](../published/README.md)
credits those sources. The figures for `cusum` and `robust_scales` are means. Some lines take their
gap at three values of an index, such as the date or the shape, and not at three levels.
"""


def main() -> None:
    logging.disable(logging.WARNING)
    print(
        OPENING.format(instructions=NativeBackend().variant.upper().replace("512", "-512")), end=""
    )
    for subject, group in groupby(CLASSICS, lambda entry: file_of(entry).parent.name):
        print(f"\n## {subject.replace('_', ' ').capitalize()}\n")
        _section(list(group), "speed", _speed)
    print_those_from_print()


def print_those_from_print() -> None:
    print(FROM_PRINT)
    _section(PRINTED, "replicates", lambda entry: f"{entry.replicates:.0e}".replace("e+0", "e"))


def _section(entries: list[Entry], last: str, last_of: Callable[[Entry], str]) -> None:
    """A table, whose last column varies, and then a link to each example."""
    header = ["statistic", "at", "quantab", "theirs", "from", "gap", last]
    print(render([header, *([*_line(entry), last_of(entry)] for entry in entries)], "markdown"))
    print("", *dict.fromkeys(map(item_of, entries)), sep="\n")


def file_of(entry: Entry) -> Path:
    return next(EXAMPLES.glob(f"*/{entry.name}.py"))


def item_of(entry: Entry) -> str:
    """A link to its file, and the file's first line."""
    file = file_of(entry)
    about = (ast.get_docstring(ast.parse(file.read_text())) or "").partition("\n")[0]
    return f"- [{entry.name}](../examples/{file.parent.name}/{file.name}): {about}"


def _line(entry: Entry) -> list[str]:
    with TemporaryDirectory() as out:
        rows = entry.compared(entry.replicates, out)
    middle = rows.iloc[1]
    setting = entry.indices | ({} if entry.over == "p" else {entry.over: middle[entry.over]})
    at = ", ".join(f"{key} = {value:g}" for key, value in setting.items()).replace("inf", "∞")
    values = (f"{middle[each]:#.5g}" for each in ("value", "theirs"))
    return [entry.label, at, *values, entry.source, f"{rows['z'].abs().max():.1f}"]


def _speed(entry: Entry) -> str:
    setting = entry.finite_indices
    model, backend, rng = entry.model(setting), NativeBackend(), np.random.default_rng(1)
    job = fused_job(backend, table_task(model, Recipe("timed", setting, "plain", 1), Goal(10**6)))

    def one_batch(rows: int) -> None:
        model.functions[0].call(*model.samples.draw(rng, rows))

    in_numpy = partial(in_batches, one_batch, 2**16 // model.samples.n)
    with threadpool_limits(1):
        times = nanoseconds({"fused": partial(job.count, backend, 0), "NumPy": in_numpy}, 0.1, 2)
    return figure(times["NumPy"] / times["fused"])


if __name__ == "__main__":
    main()

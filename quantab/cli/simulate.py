"""quantab simulate"""

import argparse
from math import inf
from typing import Any

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.functions import errors_by_line, function_from, function_name, send_neighbours
from quantab.cli.laws import law_from
from quantab.cli.parser import Parser
from quantab.errors import QuantabError, log
from quantab.reports.tables import FORMATS, render
from quantab.statistics.statistic import index_text
from quantab.studies.rows import MAY_BE_INDICES

_OPTIONS = "truth replicates std_error seed out dims vectorized batch"
_OF_THE_MACHINE = "fused backend threads devices scheduler"


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("estimators", nargs="+", metavar="FILE.py:FUNCTION")
    add("--data", required=True, metavar="LAW", help="from SciPy, as norm or 't(5)'")
    for size in ("n", "n1", "n2"):
        add(f"--{size}", type=kinds.sizes, help="a sample's size, or several, as 10,20")
    kinds.add_indices(add)
    kinds.add_calling(add)
    add("--truth", type=truth, help="what is estimated: a number, or the name of an index")
    add("--replicates", type=kinds.count, help="default 1e4; with --std-error the cap, default 1e9")
    add("--std-error", type=float, metavar="E", help="run until every row is this precise")
    add("--seed", type=kinds.count, help="default 1")
    add("--out", metavar="DIR", help="keeps checkpoints, and the rows as Parquet")
    kinds.add_machine(add)
    add("--format", choices=FORMATS, default="text")


def truth(text: str) -> float | str:
    return text if text.isidentifier() else float(text)


def _run(given: argparse.Namespace) -> None:
    indices = kinds.with_indices(given, "n", "n1", "n2")
    kinds.refuse_own_options(indices.keys() - MAY_BE_INDICES, quantab.simulate)
    texts = list(dict.fromkeys(given.estimators))
    named = {function_name(text): function_from(text) for text in texts}
    if len(named) < len(texts):
        raise QuantabError("two estimators have one name: rename a function")
    if given.scheduler:
        send_neighbours(*texts)
    options: dict[str, Any] = kinds.given(given, *f"{_OPTIONS} {_OF_THE_MACHINE}".split()) | indices
    with errors_by_line(*texts):
        estimators: Any = named if len(named) > 1 else next(iter(named.values()))
        rows = quantab.simulate(estimators, data=law_from(given.data, indices), **options)
    if given.format == "csv":
        print(render([list(rows), *rows.astype(str).to_numpy()], "csv"))
        return
    keys, measures = list(rows)[: list(rows).index("measure")], rows["measure"].unique()
    shown = [*measures, *["failures"] * bool(rows["failures"].any())]
    lines = [[*keys, *shown]]
    for labels, group in rows.groupby(keys, sort=False):
        entries = {"failures": f"{group['failures'].iloc[0]:,}"}
        for measure, value, error in group[["measure", "value", "std_error"]].to_numpy():
            entries[measure] = _with_error(value, error)
        lines.append([*map(index_text, labels), *(entries.get(each, "-") for each in shown)])
    print(render(lines, given.format), flush=True)
    log.info("each entry has its Monte Carlo standard error in brackets")


def _with_error(value: float, error: float) -> str:
    """To the second digit of its error."""
    if not 1e-7 < error < 1e9:
        return f"{value:.{2 if error == inf else 6}g} ({error:.2g})"
    decimals = max(1 - int(f"{error:e}".partition("e")[2]), 0)
    return f"{value:z.{decimals}f} ({error:.{decimals}f})"

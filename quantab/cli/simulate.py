"""quantab simulate"""

import argparse
from typing import Any

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.functions import errors_by_line, function_from, function_name, send_neighbours
from quantab.cli.laws import law_from
from quantab.cli.parser import Parser
from quantab.errors import QuantabError, choose, log
from quantab.reports.tables import FORMATS, render
from quantab.studies.rows import MAY_BE_INDICES

_OPTIONS = "truth replicates std_error seed out dims vectorized batch along"
_OF_THE_MACHINE = "fused backend threads devices scheduler"


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add("estimators", nargs="+", metavar="FILE.py:FUNCTION", help="your estimators")
    add(
        "--data",
        required=True,
        metavar="LAW",
        help="the distribution of the data: a name in scipy.stats, as norm or 't(5)', or a "
        "function that draws samples, as FILE.py:FUNCTION",
    )
    for size, which in {"n": "the", "n1": "the first", "n2": "the second"}.items():
        add(f"--{size}", type=kinds.sizes, help=f"{which} sample's size, or several, as 10,20")
    kinds.add_indices(add)
    kinds.add_calling(add)
    kinds.add_along(parser)
    add("--truth", type=truth, help="the true value: a number, or the name of a --set parameter")
    add(
        "--replicates",
        type=kinds.count,
        help="samples to simulate (default 1e4); with --std-error, the most (default 1e9)",
    )
    add("--std-error", type=float, metavar="E", help="run until every standard error is at most E")
    add("--seed", type=kinds.count, help="the random seed (default 1)")
    add("--out", metavar="DIR", help="save progress here, and the results as Parquet")
    kinds.add_machine(add)
    add("--format", choices=FORMATS, default="text", help="default text")
    add("--across", type=kinds.words, metavar="NAME", help="column headings (default measure)")


def truth(text: str) -> float | str:
    return text if text.isidentifier() else float(text)


def _run(given: argparse.Namespace) -> None:
    indices = kinds.with_indices(given, "n", "n1", "n2")
    kinds.refuse_own_options(indices.keys() - {*MAY_BE_INDICES, "along"}, quantab.simulate)
    if given.across:
        known = ["statistic", *indices, "measure", *[given.along] * bool(given.along)]
        given.across = [choose("index", each, known) for each in given.across]
    texts = list(dict.fromkeys(given.estimators))
    named = {function_name(text): function_from(text) for text in texts}
    if len(named) < len(texts):
        raise QuantabError("two estimators have one name: rename a function")
    data = law_from(given.data, indices)
    if given.scheduler:
        send_neighbours()
    options: dict[str, Any] = kinds.given(given, *f"{_OPTIONS} {_OF_THE_MACHINE}".split()) | indices
    with errors_by_line():
        estimators: Any = named if len(named) > 1 else next(iter(named.values()))
        rows = quantab.simulate(estimators, data=data, **options)
    if given.format == "csv":
        print(render([list(rows), *rows.astype(str).to_numpy()], "csv"))
        return
    print(quantab.format_table(rows, given.format, across=given.across, errors=True), flush=True)
    log.info("each entry has its Monte Carlo standard error in brackets")

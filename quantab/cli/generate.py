"""quantab generate"""

import argparse
import shlex
from dataclasses import replace
from pathlib import PurePath
from time import monotonic

import pandas as pd

from quantab.cli import arguments as kinds
from quantab.cli.functions import (
    errors_by_line,
    function_from,
    function_name,
    names_a_function,
    send_neighbours,
)
from quantab.cli.laws import law_from
from quantab.cli.parser import Parser
from quantab.engine.machine import Machine
from quantab.errors import QuantabError, log, printable
from quantab.reports.tables import render
from quantab.statistics import CATALOGUE, find
from quantab.store.folder import DEFAULT_OUT, Folder, overlay
from quantab.tabulate.generate import Plan, plan
from quantab.tabulate.request import make_request, orders_for
from quantab.tabulate.rows import worst_error
from quantab.tabulate.run import run
from quantab.tabulate.surface_checks import run_checks

_SIMULATED_BY_DEFAULT = ("robust_ta", "robust_tb", "gumbel", "m_location")


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    add = parser.add_argument
    add(
        "statistics",
        nargs="*",
        metavar="STATISTIC",
        help=f"your own function, as FILE.py:FUNCTION, or any of {', '.join(CATALOGUE)}. The names "
        "gumbel and gumbel_censored each stand for seven of these. Default: "
        f"{', '.join(_SIMULATED_BY_DEFAULT)} and block_design. Except in block_design, n is 4..50 "
        "by default",
    )
    add(
        "--null",
        metavar="LAW",
        help="the distribution of the data under the null hypothesis: a name in scipy.stats, as "
        "norm or 't(5)'; a function that draws samples, as FILE.py:FUNCTION; or one for each "
        "sample, as norm,expon",
    )
    kinds.add_calling(add)
    add("--name", help="the table's name, if you give --null (default: your function's name)")
    kinds.add_along(parser)
    add("--keep-source", action="store_true", help="store your function's source in its table")
    add(
        "--replicates",
        type=kinds.count,
        help="samples to simulate for each n (default 1e6); with --std-error, the most (default "
        "1e10)",
    )
    add(
        "--std-error",
        type=float,
        metavar="E",
        help="simulate until the quantiles' standard errors are at most E, at levels from 0.01 to "
        "0.99 (for a built-in statistic, at the published levels up to 0.975)",
    )
    add(
        "--levels",
        type=kinds.numbers,
        metavar="P",
        help="extra levels to tabulate, as 0.00135,0.99865; --std-error then applies to these",
    )
    add("--seed", type=kinds.count, help="the random seed (default 1)")
    add(
        "--method",
        help="plain; conditional, which is more precise and the default for robust_ta and "
        "robust_tb; or exact, for robust_ta",
    )
    add(
        "--out",
        default=DEFAULT_OUT,
        metavar="DIR",
        help="the folder to write (default %(default)s)",
    )
    add("--force", action="store_true", help="replace saved rows even if they are more precise")
    kinds.add_machine(add)
    kinds.add_parameters(parser)


def _run(given: argparse.Namespace) -> None:
    started = monotonic()
    with errors_by_line():
        orders, custom = _plan(given)
        if custom:
            custom.call = _call(given, custom.name, custom.given)
        if given.scheduler:
            send_neighbours()
        request = make_request(
            orders, given.replicates, given.seed, given.std_error, custom, given.levels
        )
        machine = Machine(given.backend, given.threads, given.devices, given.scheduler)
        folder = Folder(given.out, given.force, custom.version if custom else None)
        try:
            made = run(request, machine, folder, progress=True)
            run_checks(request, machine, folder, progress=True)
        except KeyboardInterrupt:
            log.info("the work so far is saved: run the same command to carry on")
            raise
    keys = {order.statistic.name: order.statistic.keys for order in orders}
    header = ["table", "distributions", "rows", "method", "replicates", "std. error*"]
    held = {
        name: overlay(rows, folder.kept.get(name, []), keys[name]) for name, rows in made.items()
    }
    lines = (_summary(name, keys[name], rows, request.levels) for name, rows in held.items())
    print(render([header, *lines]))
    levels = "levels from 0.01 to 0.99" if custom else "the published levels up to 0.975"
    print(f"* the largest, at {'the levels asked for' if request.levels else levels}")
    for line in _outcome(made, keys, folder, monotonic() - started):
        print(printable(line))
    print(printable(f"See one: quantab show {next(iter(made))} --tables {shlex.quote(given.out)}"))


def _plan(given: argparse.Namespace) -> Plan:
    parameters, statistic, name = kinds.given_parameters(given), given.statistics, given.name
    null = None if given.null is None else law_from(given.null, parameters)
    if any(map(names_a_function, given.statistics)):
        text, *others = given.statistics
        if others:
            raise QuantabError("give your own function alone, with no other statistic")
        name = function_name(text) if name is None else name
        if null is None:
            raise QuantabError(
                f"{text} needs --null, the distribution of the data, such as norm or 't(5)'"
            )
        statistic = function_from(text)
    if statistic:
        return plan(
            statistic,
            parameters,
            given.method,
            name,
            null,
            given.fused,
            given.dims,
            given.vectorized,
            given.keep_source,
            given.batch,
            given.along,
        )
    if kinds.given(given, "null", "name", "fused", "dims") or not given.vectorized:
        raise QuantabError(
            "--null, --name, --fused, --dims and --no-vectorized need a statistic, "
            "or FILE.py:FUNCTION"
        )
    # Here --n is a sample size, not a block design's group size.
    design: dict[str, object] = {
        key: parameters.pop(key) for key in ("treatments", "blocks") if key in parameters
    }
    orders = orders_for(find(_SIMULATED_BY_DEFAULT), parameters, given.method)
    if not kinds.given(given, "method", "replicates", "std_error", "seed"):
        orders = [replace(o, method="exact") if o.statistic.offers("exact") else o for o in orders]
    return Plan(orders + orders_for(find("block_design"), design), None)


def _call(given: argparse.Namespace, name: str, indices: dict[str, object]) -> str:
    """The command, less the table's indices. A table may be published, so it holds no folder and
    no array."""
    null = "LAW" if {*"[/\\"} & {*given.null} else given.null
    words = [
        "quantab",
        "generate",
        PurePath(given.statistics[0]).name,
        "--null",
        null,
        "--name",
        name,
    ]
    if given.dims:
        words += ["--dims", kinds.dims_text(given.dims)]
    if given.along:
        words += ["--along", given.along]
    for key, values in kinds.given_parameters(given).items():
        if key not in indices:  # it defines a built-in statistic
            words += [f"--{key}", ",".join(map(str, values))]
    return shlex.join(words + ["--no-vectorized"] * (not given.vectorized))


def _outcome(
    made: dict[str, pd.DataFrame], keys: dict[str, list[str]], folder: Folder, seconds: float
) -> list[str]:
    changed = sum(
        rows.groupby(keys[name]).ngroups > len(folder.kept.get(name, []))
        for name, rows in made.items()
    )
    lines = []
    if changed:
        lines.append(f"Wrote {changed} table(s) to {folder.path} in {seconds:.0f} s.")
    if kept := sum(map(len, folder.kept.values())):
        lines.append(
            f"Kept {kept:,} more precise distribution(s) in {folder.path}: "
            "the summary describes those, not this run's."
        )
    return lines


def _summary(
    name: str, keys: list[str], rows: pd.DataFrame, levels: tuple[float, ...]
) -> list[str]:
    distributions = rows.groupby(keys).ngroups
    methods = "+".join(sorted(set(rows["method"])))
    start = [f"{name}.parquet", f"{distributions:,}", f"{len(rows):,}", methods]
    if methods == "exact":
        return [*start, "-", "0"]
    simulated = rows[rows["method"] != "exact"]
    extremes = dict.fromkeys(f"{count:,}" for count in simulated["replicates"].agg(["min", "max"]))
    worst = max(worst_error(name, group, levels) for _, group in simulated.groupby(keys))
    return [
        *start,
        " to ".join(extremes),
        f"{worst:.2g}" if worst < float("inf") else "not reached",
    ]

"""quantab show"""

import argparse
from math import ceil, log10
from typing import Any

from quantab.cli import arguments as kinds
from quantab.cli.selection import chosen_levels, critical_value, is_discrete, selected
from quantab.cli.text import FORMATS, render
from quantab.errors import log
from quantab.statistics.parameters import whole_number
from quantab.store.table import Table


def add_to(commands: Any) -> None:
    parser = kinds.add_command(commands, "show", "print a table's critical values, n by p", _run)
    add = parser.add_argument
    add("statistic", metavar="STATISTIC")
    add("--p", type=kinds.numbers, help="levels, as 0.95,0.975 (default: the paper's)")
    add("--format", choices=FORMATS, default="text")
    add("--digits", type=int, help="decimals (default: 3 or more; in CSV, all)")
    add("--errors", action="store_true", help="print each quantile's standard error too")
    kinds.add_tables(parser)
    kinds.add_parameters(parser)


def _run(given: argparse.Namespace) -> None:
    table = selected(given)
    levels, discrete = chosen_levels(table, given.p), is_discrete(table.rows)
    as_csv, paired = given.format == "csv", discrete or given.errors
    if given.digits is not None:
        form = f".{whole_number('digits', given.digits, 0, 17)}f"
    else:
        form = "" if as_csv else f".{_decimals(table)}f"

    def cells(found: tuple[float, float] | None) -> list[str]:
        if found is None:
            return [""] * (1 + paired) if as_csv else ["-"]
        value, beside = format(found[0], form), found[1]
        if as_csv:
            return [value, str(beside)][: 1 + paired]
        return [f"{value} ({beside:#.{3 if discrete else 2}g})" if paired else value]

    suffixes = ["", " attained" if discrete else " std_error"][: 1 + (paired and as_csv)]
    lines = [[*table.keys, *(f"{p:.10g}{suffix}" for p in levels for suffix in suffixes)]]
    everything = []
    for setting, rows in table.rows.groupby(table.keys):
        found = [critical_value(rows, p) for p in levels]
        lines.append([*map(str, setting), *(cell for each in found for cell in cells(each))])
        everything += found
    print(render(lines, given.format), flush=True)

    if discrete:
        log.info(
            "for p up to 0.5: reject if T <= the value; above: if T >= it. "
            "Beside each is the level that it attains; a gap means that no value is so rare"
        )
        return
    if errors := [each[1] for each in everything if each]:
        log.info("the standard errors are at most %.2g", max(errors))
    if None in everything:
        log.info("a gap is a level that the table has too few replicates to reach")


def _decimals(table: Table) -> int:
    """Enough to tell levels apart, however tightly the values are packed."""
    middle = table.rows[table.rows["p"].between(0.25, 0.75)].groupby(table.keys)["quantile"]
    spread = (middle.max() - middle.min()).median()
    return min(max(3, 2 + ceil(-log10(spread))), 17) if spread > 0 else 3

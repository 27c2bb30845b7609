"""quantab show"""

import argparse
from decimal import Decimal
from math import ceil, log10

from quantab.cli import arguments as kinds
from quantab.cli.parser import Parser
from quantab.cli.selection import chosen_levels, mention_if_interpolated, selected
from quantab.distributions.critical_values import CriticalValue, critical_value, is_discrete
from quantab.errors import log
from quantab.reports.tables import FORMATS, render
from quantab.statistics.parameters import whole_number
from quantab.store.precision import is_coarser
from quantab.store.table import SHIPPED, Table, names_in, open_table


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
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
    if given.tables is not None:
        _mention_if_coarser(table, given.tables)
    levels, discrete = chosen_levels(table, given.p), is_discrete(table.rows)
    as_csv = given.format == "csv"
    beside = {"attained": 3} if discrete else {}  # with their significant digits
    if given.errors and "p_upper" not in table.rows:  # an exact law has none
        beside["std_error"] = 2
    if given.digits is not None:
        form = f"z.{whole_number('digits', given.digits, 0, 17)}f"
    else:
        form = "" if as_csv else f"z.{_decimals(table)}f"

    def headings(p: float) -> list[str]:
        return [f"{p:.10g}", *(f"{p:.10g} {name}" for name in beside if as_csv)]

    def entries(found: CriticalValue | None) -> list[str]:
        if found is None:
            return [""] * (1 + len(beside)) if as_csv else ["-"]
        value = format(found.value, form)
        if as_csv:
            return [value, *(str(getattr(found, name)) for name in beside)]
        notes = ", ".join(_plain(getattr(found, name), digits) for name, digits in beside.items())
        return [f"{value} ({notes})" if notes else value]

    lines = [[*table.keys, *(heading for p in levels for heading in headings(p))]]
    everything = []
    for setting, rows in table.rows.groupby(table.keys):
        found = [critical_value(rows, p) for p in levels]
        lines.append([*map(str, setting), *(entry for each in found for entry in entries(each))])
        everything += found
    print(render(lines, given.format), flush=True)
    mention_if_interpolated(table)

    if discrete:
        log.info(
            "for p up to 0.5: reject if T <= the value; above: if T >= it. "
            "Beside each is the level that it attains; a gap means that no value is so rare"
        )
        if "std_error" in beside:
            log.info("the standard error is the level's at an atom, and elsewhere the value's")
        return
    if (table.rows["method"] == "exact").all():
        log.info("the values are exact, but for rounding")
    elif errors := [each.std_error for each in everything if each]:
        log.info("the standard errors are at most %.2g", max(errors))
    if None in everything:
        log.info("a gap is a level that the table has too few replicates to reach")


def _mention_if_coarser(table: Table, folder: str) -> None:
    if table.name not in names_in(SHIPPED):
        return
    shipped = dict(list(open_table(table.name, None).rows.groupby(table.keys)))
    if coarser := sum(
        is_coarser(rows, shipped[setting])
        for setting, rows in table.rows.groupby(table.keys)
        if setting in shipped
    ):
        log.warning(
            "%d distribution(s) in %s are coarser than the shipped table's: "
            "leave out --tables to see those",
            coarser,
            folder,
        )


def _plain(number: float, digits: int) -> str:
    """To so many significant digits, and with no exponent unless it would take many zeros."""
    text = f"{number:#.{digits}g}"
    return f"{Decimal(text):f}" if 1e-8 <= number < 1 else text


def _decimals(table: Table) -> int:
    """Enough to tell levels apart, however tightly the values are packed."""
    middle = table.rows[table.rows["p"].between(0.25, 0.75)].groupby(table.keys)["quantile"]
    spread = (middle.max() - middle.min()).median()
    return min(max(3, 2 + ceil(-log10(spread))), 17) if spread > 0 else 3

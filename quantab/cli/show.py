"""quantab show"""

import argparse

from quantab.cli import arguments as kinds
from quantab.cli.parser import Parser
from quantab.cli.selection import chosen_levels, mention_if_interpolated, selected
from quantab.distributions.critical_values import is_discrete
from quantab.distributions.surfaces.coefficients import surfaces_of
from quantab.errors import QuantabError, choose, log
from quantab.quantiles.levels import TAILS
from quantab.quantiles.levels import levels as usual_levels
from quantab.reports.about import about
from quantab.reports.arrangement import arranged
from quantab.reports.cells import decimals_for, of_quantiles
from quantab.reports.surface_table import surface_lines, surface_notes
from quantab.reports.tables import FORMATS, render
from quantab.statistics.parameters import whole_number
from quantab.store.precision import is_coarser
from quantab.store.table import SHIPPED, Table, names_in, open_table


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    add = parser.add_argument
    kinds.add_statistic(parser)
    add("--p", type=kinds.numbers, help="the levels of the quantiles to print, as 0.95,0.975")
    add("--format", choices=FORMATS, default="text", help="default text")
    add("--digits", type=int, help="decimals (default: 3 or more; in CSV, all)")
    add("--errors", action="store_true", help="print each quantile's standard error too")
    add(
        "--across",
        type=kinds.words,
        metavar="NAME",
        help="put this parameter across the top, in place of p",
    )
    add("--surface", action="store_true", help="print a formula in n, fitted to each quantile")
    add("--about", action="store_true", help="print how the table was made, and not its values")


def _run(given: argparse.Namespace) -> None:
    if given.surface:
        _show_surface(given)
        return
    table = selected(given)
    if given.about:
        print(about(table))
        return
    if given.tables is not None:
        _mention_if_coarser(table, given.tables)
    levels, discrete = chosen_levels(table, given.p), is_discrete(table.rows)
    as_csv = given.format == "csv"
    if given.digits is not None:
        form = f"z.{whole_number('digits', given.digits, 0, 17)}f"
    else:
        form = "" if as_csv else f"z.{decimals_for(table.rows, table.keys)}f"
    cells, shown = of_quantiles(table.rows, table.keys, levels, form, given.errors)
    across = [choose("index", each, cells.labels) for each in given.across or ["p"]]
    # A block for each level and each value of the other indices, with n down its side.
    side = sorted(
        (key for key in cells.labels if key not in across), key=lambda k: (k != "p", k == "n")
    )
    lines = arranged(cells, [] if across == ["p"] else side, across, apart=as_csv)
    print(render(lines, given.format), flush=True)
    mention_if_interpolated(table)

    if discrete:
        log.info(
            "for p up to 0.5, reject if T <= the value; for larger p, reject if T >= the value. "
            "Beside each value is its true tail probability; a gap means that no value is so rare"
        )
        if "std_error" in cells.notes:
            log.info(
                "the standard error is that of the tail probability where T can equal the value, "
                "and otherwise that of the value"
            )
        return
    if (table.rows["method"] == "exact").all():
        log.info("the values are exact, apart from rounding")
    elif errors := [each.std_error for each in shown]:
        log.info("the standard errors are at most %.2g", max(errors))
    if any("-" in line or "" in line for line in lines):
        lacking = ", or a distribution that it lacks" if given.across else ""
        if not set(levels) <= set(usual_levels(len(TAILS))):
            lacking += ", or an extra level that was not simulated for that row"
        log.info("a gap is a level that the table has too few replicates to reach%s", lacking)


def _show_surface(given: argparse.Namespace) -> None:
    if given.across or given.about or given.digits is not None:
        raise QuantabError("--across, --about and --digits do not apply with --surface")
    table, fitted = surfaces_of(given.statistic, given.tables, kinds.given_parameters(given))
    levels = chosen_levels(table, given.p)
    print(render(surface_lines(fitted, levels, given.format == "csv"), given.format), flush=True)
    for note in surface_notes(fitted):
        log.info("%s", note)
    if any(p not in each.surface.points.p for each in fitted for p in levels):
        log.info("a level is left out where the table or the fit does not reach it")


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
            "%d distribution(s) in %s are less precise than the shipped table's: leave out "
            "--tables to see those",
            coarser,
            folder,
        )

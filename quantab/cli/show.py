"""quantab show"""

import argparse
from decimal import Decimal
from math import ceil, inf, log10
from typing import NamedTuple

from quantab.cli import arguments as kinds
from quantab.cli.parser import Parser
from quantab.cli.selection import chosen_levels, mention_if_interpolated, selected
from quantab.distributions.critical_values import CriticalValue, critical_values, is_discrete
from quantab.distributions.surfaces.coefficients import chosen, surfaces_of
from quantab.errors import QuantabError, choose, log
from quantab.reports.about import about
from quantab.reports.surface_table import surface_lines, surface_notes
from quantab.reports.tables import FORMATS, render
from quantab.statistics.parameters import whole_number
from quantab.statistics.statistic import index_text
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
    add("--across", metavar="INDEX", help="put this index across the top, as a journal does")
    add("--surface", action="store_true", help="print each level's formula in n, and its fit")
    add("--about", action="store_true", help="print what the table is of, and not its values")
    kinds.add_tables(parser)
    kinds.add_parameters(parser)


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
    beside = {"attained": 3} if discrete else {}  # with their significant digits
    if given.errors and "p_upper" not in table.rows:  # an exact law has none
        beside["std_error"] = 2
    if given.digits is not None:
        form = f"z.{whole_number('digits', given.digits, 0, 17)}f"
    else:
        form = "" if as_csv else f"z.{_decimals(table)}f"

    def headings(heading: str) -> list[str]:
        return [heading, *(f"{heading} {name}" for name in beside if as_csv)]

    def entries(found: CriticalValue | None) -> list[str]:
        if found is None:
            return [""] * (1 + len(beside)) if as_csv else ["-"]
        value = format(found.value, form)
        if as_csv:
            return [value, *(str(getattr(found, name)) for name in beside)]
        notes = ", ".join(_plain(getattr(found, name), digits) for name, digits in beside.items())
        return [f"{value} ({notes})" if notes else value]

    if given.across and "," in given.across:
        raise QuantabError("--across takes one index")
    if given.across and choose("index", given.across, [*table.keys, "p"]) != "p":
        side, top, body = _across(table, levels, given.across)
    else:
        side, top, body = _by_level(table, levels)
    lines = [[*side, *(each for heading in top for each in headings(heading))]]
    for labels, found in body:
        lines.append([*labels, *(entry for each in found for entry in entries(each))])
    everything = [each for _, found in body for each in found]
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
        lacking = ", or a distribution that it lacks" if given.across else ""
        log.info("a gap is a level that the table has too few replicates to reach%s", lacking)


def _show_surface(given: argparse.Namespace) -> None:
    if given.across or given.about or given.digits is not None:
        raise QuantabError("--across, --about and --digits do not apply with --surface")
    table = chosen(given.statistic, given.tables, kinds.given_parameters(given))
    fitted, levels = surfaces_of(table, given.tables is None), chosen_levels(table, given.p)
    print(render(surface_lines(fitted, levels, given.format == "csv"), given.format), flush=True)
    for note in surface_notes(fitted):
        log.info("%s", note)
    if any(p not in each.surface.points.p for each in fitted for p in levels):
        log.info("a level is left out where the table or the fit does not reach it")


class _Layout(NamedTuple):
    side: list[str]
    top: list[str]
    body: list[tuple[list[str], list[CriticalValue | None]]]


def _by_level(table: Table, levels: list[float]) -> _Layout:
    body = [
        (list(map(index_text, setting)), critical_values(rows, levels))
        for setting, rows in table.rows.groupby(table.keys)
    ]
    return _Layout(table.keys, [f"{p:.10g}" for p in levels], body)


def _across(table: Table, levels: list[float], key: str) -> _Layout:
    """A block for each level and each value of the other indices, with n down its side."""
    others = sorted((each for each in table.keys if each != key), key=lambda each: each == "n")
    laws = {at: critical_values(rows, levels) for at, rows in table.rows.groupby([*others, key])}
    top = sorted({each[-1] for each in laws})
    body = [
        (
            [f"{p:.10g}", *map(index_text, side)],
            [laws[at][k] if (at := (*side, each)) in laws else None for each in top],
        )
        for k, p in enumerate(levels)
        for side in dict.fromkeys(each[:-1] for each in laws)
    ]
    return _Layout(["p", *others], [f"{key}={index_text(each)}" for each in top], body)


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
    return min(max(3, 2 + ceil(-log10(spread))), 17) if 0 < spread < inf else 3

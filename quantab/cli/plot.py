"""quantab plot"""

from __future__ import annotations

import argparse
import io
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import quantab
from quantab.cli import arguments as kinds
from quantab.cli import power
from quantab.cli.accounts import what_was_left_out, what_was_read
from quantab.cli.files import add_file_options
from quantab.cli.lives import add_lives_options, read_lives
from quantab.cli.parser import Parser, add_command
from quantab.cli.selection import chosen_levels, mention_if_interpolated, selected
from quantab.cli.test.common import add_resolution
from quantab.distributions.surfaces.ladder import MODELS
from quantab.errors import QuantabError, choose, import_extra, log, printable
from quantab.plots.critical import along_the_axis
from quantab.plots.layout import panels
from quantab.plots.style import COLUMN, STYLE
from quantab.statistics import CATALOGUE
from quantab.statistics.trends import EVERY_SIZE_TO
from quantab.store.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Draw = Callable[[argparse.Namespace], "Axes"]
_MOST_CURVES = 24
_LONGEST_NAME = 200


def configure(parser: Parser) -> None:
    pictures = parser.add_subparsers(metavar="PICTURE", required=True)

    def add_picture(name: str, summary: str, draw: _Draw) -> Parser:
        parser = add_command(pictures, name, summary)
        parser.set_defaults(run=partial(_save, draw))
        parser.add_argument(
            "--out",
            type=Path,
            default=f"quantab-{name}.png",
            help="the PNG, SVG or PDF file to write (default %(default)s)",
        )
        return parser

    parser = add_picture("critical", "critical values against n", _critical)
    kinds.add_statistic(parser)
    parser.add_argument("--p", type=kinds.numbers, help="the levels to draw, as 0.95,0.99")
    parser.add_argument("--band", action="store_true", help="shade between the outer levels")

    parser = add_picture("null", "a statistic's null distribution, and its upper tail", _null)
    kinds.add_statistic(parser)

    parser = add_picture("surface", "a formula fitted to quantiles, and its residuals", _surface)
    kinds.add_statistic(parser)
    parser.add_argument("--p", type=kinds.numbers, default=[0.05, 0.95], help="default 0.05,0.95")

    power.add_options(add_picture("power", "power curves", _power))

    parser = add_picture(
        "probability", "a Gumbel or Weibull probability plot of data", _probability
    )
    add_file_options(parser)
    parser.add_argument("--column", help="the column of data: its name, or its number from 1")
    add_lives_options(parser)
    add_resolution(parser)
    parser.add_argument("--alpha", type=float, default=0.05, help="for the band (default 0.05)")
    kinds.add_tables(parser)


def _save(draw: _Draw, given: argparse.Namespace) -> None:
    form = choose("picture format", given.out.suffix.lower(), (".png", ".svg", ".pdf"))
    if not given.out.parent.is_dir():
        raise QuantabError(f"there is no folder {given.out.parent}")
    with import_extra("matplotlib", "plot").rc_context(STYLE):
        picture = io.BytesIO()
        figure: Any = draw(given).figure
        figure.savefig(picture, format=form[1:])
    write_atomically(given.out, picture.getvalue())
    print(printable(f"Wrote {given.out}"))


def _critical(given: argparse.Namespace) -> Axes:
    table = selected(given)
    if given.tables is None and table.name in MODELS and "n" not in kinds.given_parameters(given):
        # The rungs would squeeze the small sizes, where the curves bend, into a corner.
        table = replace(table, rows=table.rows[table.rows["n"] <= EVERY_SIZE_TO])
    mention_if_interpolated(table)
    usual = [0.025, 0.975] if given.band else [0.9, 0.95, 0.975, 0.99]
    levels = chosen_levels(table, given.p or usual)
    along = along_the_axis(table.rows[table.keys])
    others = [key for key in table.keys if key != along]
    curves = len(levels) * (table.rows.groupby(others).ngroups if others else 1)
    if curves > _MOST_CURVES:
        options = ", ".join(map(kinds.option_for, [*others, "p"]))
        raise QuantabError(f"that is {curves} curves: narrow it to {_MOST_CURVES} with {options}")
    limit = table.name in CATALOGUE and CATALOGUE[table.name].normal_limit
    fixed = [key for key in others if table.rows[key].nunique() == 1]
    settings = (_shortened(f"{key} = {table.rows[key].iloc[0]}", 40) for key in fixed)
    title = ", ".join([table.name, *settings])
    return quantab.plot_critical(
        table.rows, p=levels, normal_limit=limit, title=title, band=given.band
    )


def _null(given: argparse.Namespace) -> Axes:
    parameters = kinds.given_parameters(given)
    kinds.refuse_own_options(parameters, quantab.plot_null)
    for each in CATALOGUE[given.statistic].parameters if given.statistic in CATALOGUE else ():
        if each.name not in parameters and not isinstance(each.default, str):
            raise QuantabError(f"{given.statistic} needs --{each.name}")
    draw = partial(quantab.plot_null, given.statistic, tables=given.tables, **parameters)
    return _in_two_panels(draw, lower="tail")


def _surface(given: argparse.Namespace) -> Axes:
    parameters = kinds.given_parameters(given)
    kinds.refuse_own_options(parameters, quantab.plot_surface)
    options = parameters | {"tables": given.tables, "p": given.p}
    return _in_two_panels(partial(quantab.plot_surface, given.statistic, **options), "residuals")


def _in_two_panels(draw: Callable[..., Axes], lower: str) -> Axes:
    _, (above, below) = panels(size=(COLUMN, 4.5), rows=2)
    if legend := draw(ax=above).get_legend():
        legend.remove()  # the lower one serves both
    return draw(ax=below, view=lower)


def _power(given: argparse.Namespace) -> Axes:
    rows = power.simulate(given)
    title = "Power" if "alpha" in rows else f"Power at level {given.alpha[0]:g}"
    if "n" not in rows and given.n:
        title += f", n = {given.n[0]}" + (f" and {given.n2[0]}" if given.n2 else "")
    if not given.against:
        title += f", {given.errors or given.null or 'normal'} errors"
    if given.outlier is not None:
        title += f", one value at {given.outlier:g}"
    return quantab.plot_power(rows, title=title)


def _probability(given: argparse.Namespace) -> Axes:
    lives = read_lives(given)
    account = lives.file.account([lives.column])
    if account.left_out:
        log.warning("read %s; left out %s", what_was_read(account), what_was_left_out(account))
    return quantab.plot_probability(
        lives.values,
        alpha=given.alpha,
        censored=lives.censored,
        counts=lives.counts,
        nan_policy="omit",
        title=_shortened(printable(lives.title), _LONGEST_NAME),
        **kinds.given(given, "kind", "fit", "resolution", "rounding", "tables"),
    )


def _shortened(text: str, letters: int) -> str:
    return text if len(text) <= letters else text[: letters - 3] + "..."

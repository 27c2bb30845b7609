"""quantab export"""

import argparse
from dataclasses import replace

from quantab.cli import arguments as kinds
from quantab.cli.parser import Parser
from quantab.cli.selection import selected
from quantab.distributions.surfaces.coefficients import Fitted, attempts, first_of
from quantab.distributions.surfaces.ladder import MODELS
from quantab.errors import QuantabError, log
from quantab.reports.exported.contents import contents
from quantab.reports.exported.languages import LANGUAGES
from quantab.statistics import CATALOGUE
from quantab.statistics.trends import EVERY_SIZE_TO


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    parser.add_argument("statistic", metavar="STATISTIC")
    parser.add_argument("--format", choices=LANGUAGES, default="python")
    parser.add_argument(
        "--source",
        action="store_true",
        help="include your function's text, and the call that made the table",
    )
    kinds.add_tables(parser)
    kinds.add_parameters(parser)


def _run(given: argparse.Namespace) -> None:
    """With the surfaces that `null_distribution` would use, unless the sizes are named."""
    table, surfaces = selected(given), list[Fitted]()
    if given.source and not table.about.get("source"):
        raise QuantabError(
            f"the table of {table.name} holds no source. To store your function's text, generate "
            "it again with --keep-source (keep_source=True in Python)"
        )
    is_a_ladder = given.tables is None and table.name in MODELS
    if "n" not in kinds.given_parameters(given) and (is_a_ladder or table.name not in CATALOGUE):
        surfaces, refusals = attempts(table, given.tables is None)
        if refusals:
            log.warning("%s. Only the tabulated sizes are exported there", first_of(refusals))
        if is_a_ladder:
            table = replace(table, rows=table.rows[table.rows["n"] <= EVERY_SIZE_TO])
    if not surfaces and table.name in CATALOGUE:
        log.info("the file holds only the stored laws, and any others that the options name")
    print(LANGUAGES[given.format].file(contents(table, surfaces, given.source)))

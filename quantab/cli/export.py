"""quantab export"""

import argparse
from dataclasses import replace

from quantab.cli import arguments as kinds
from quantab.cli.parser import Parser
from quantab.cli.selection import selected
from quantab.distributions.surfaces.coefficients import Fitted, attempts, first_of
from quantab.distributions.surfaces.indices import axes_of, numeric_indices
from quantab.distributions.surfaces.ladder import MODELS
from quantab.errors import QuantabError, log
from quantab.reports.exported.contents import contents
from quantab.reports.exported.languages import LANGUAGES
from quantab.statistics import CATALOGUE
from quantab.statistics.trends import EVERY_SIZE_TO


def configure(parser: Parser) -> None:
    parser.set_defaults(run=_run)
    kinds.add_statistic(parser)
    parser.add_argument("--format", choices=LANGUAGES, default="python", help="default python")
    parser.add_argument(
        "--source",
        action="store_true",
        help="include your function's source, and the call that made the table",
    )


def _run(given: argparse.Namespace) -> None:
    """With the surfaces that `null_distribution` would use, along each index that is not named."""
    table, surfaces = selected(given), list[Fitted]()
    if given.source and not table.about.get("source"):
        raise QuantabError(
            f"the table of {table.name} holds no source. To store your function's text, generate "
            "it again with --keep-source (keep_source=True in Python)"
        )
    is_a_ladder = given.tables is None and table.name in MODELS
    free = [key for key in numeric_indices(table) if key not in kinds.given_parameters(given)]
    if free and (table.rows["method"] == "interpolated").any():
        log.info("the file has no response surfaces, as you chose values that the table lacks")
    elif is_a_ladder or table.name not in CATALOGUE:
        varying = [key for key in free if table.rows[key].nunique() > 1]
        for key in free:
            found, refusals = attempts(table, given.tables is None, key)
            surfaces += found
            if refusals and (found or key in (varying or axes_of(table))[:1]):
                log.warning(
                    "%s. Only the tabulated %s are exported there",
                    first_of(refusals),
                    "sizes" if key in axes_of(table) else f"values of {key}",
                )
        if is_a_ladder and free:
            table = replace(table, rows=table.rows[table.rows["n"] <= EVERY_SIZE_TO])
    if not surfaces and table.name in CATALOGUE:
        log.info("the file covers only the values in the table, and any others that you named")
    print(LANGUAGES[given.format].file(contents(table, surfaces, given.source)))

"""quantab test gumbel"""

import argparse

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.lives import add_lives_options, read_lives
from quantab.cli.parser import Commands
from quantab.cli.reports import Report
from quantab.cli.test.common import FOR_WIDE_BLOCKS, add_resolution, add_test, refuse
from quantab.inference.gumbel.censoring import OTHER_PACKAGES


def add_to(tests: Commands) -> None:
    parser = add_test(tests, "gumbel", "a test of fit to the Gumbel or Weibull distribution", _run)
    kinds.add_tables(parser)
    add_lives_options(parser)
    add_resolution(parser)
    add = parser.add_argument
    add(
        "--statistic",
        help="t1 (the default), t2, cvm, ad, ks, sp or sp_blom; "
        "for the likelihood fit, ad (the default) or sp",
    )
    add("--moments", default="exact", help="of order statistics: exact (default) or approximate")
    refuse(parser, "--group", "it takes one sample, so choose a group's rows with --where")
    refuse(parser, "--x", f"for regression, {OTHER_PACKAGES}")
    refuse(parser, "--wide", FOR_WIDE_BLOCKS)


def _run(given: argparse.Namespace) -> Report:
    # Imported here because it loads SciPy.
    from quantab.inference.gumbel.gumbel_test import ANY_DIRECTION, DEFAULT_STATISTICS

    lives = read_lives(given)
    options = kinds.given(
        given, "kind", "statistic", "moments", "resolution", "rounding", "tables", "fit"
    )
    result = quantab.gumbel_test(
        lives.values, censored=lives.censored, counts=lives.counts, nan_policy="omit", **options
    )
    law = "Weibull law" if given.kind == "weibull" else f"Gumbel law of {given.kind}ima"
    report = Report(lives.file, [lives.column], lives.missing)
    if ANY_DIRECTION in result.pvalue_source and result.resolution:
        report.assuming(f"--rounding {result.rounding} for the estimates, but not for the p-value")
    statistic = given.statistic or DEFAULT_STATISTICS[result.fit]
    return report.of(f"Test of fit ({statistic})", result, f"{lives.title} follows a {law}")

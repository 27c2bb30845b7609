"""quantab test m"""

import argparse

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.counts import add_count
from quantab.cli.parser import Commands
from quantab.cli.reports import Report
from quantab.cli.test.common import FOR_WIDE_BLOCKS, add_hypothesis, add_test, read, refuse
from quantab.cli.test.groups import read_groups
from quantab.errors import QuantabError
from quantab.options import M_METHODS
from quantab.statistics.m_test import PSI


def add_to(tests: Commands) -> None:
    parser = add_test(
        tests, "m", "a robust M-test of a centre, a two-sample shift or a slope", _run
    )
    kinds.add_tables(parser)
    add_hypothesis(parser)
    add_count(parser)
    add = parser.add_argument
    add("--second", metavar="COLUMN", help="a second sample: test how far it lies above --column")
    add(
        "--group",
        metavar="COLUMN",
        help="the column that names the two samples: test how far the one that appears second in "
        "the file lies above the one that appears first",
    )
    add("--x", metavar="COLUMN", help="a regressor: test the slope of --column on it")
    spreads = parser.add_mutually_exclusive_group().add_argument
    spreads(
        "--equal-var",
        action="store_const",
        const=True,
        help="assume equal spreads, as the published test does",
    )
    spreads(
        "--unequal-var",
        action="store_const",
        const=False,
        dest="equal_var",
        help="allow for unequal spreads (the default for two samples; by default, the test of a "
        "slope checks the spreads first)",
    )
    add("--psi", default=PSI.default, help=f"{', '.join(PSI.choices)} (default {PSI.default})")
    add("--method", choices=M_METHODS, default="finite", help="for the p-value (default finite)")
    refuse(parser, "--wide", f"give --second COLUMN for two samples; {FOR_WIDE_BLOCKS}")


def _run(given: argparse.Namespace) -> Report:
    if given.second and given.x:
        raise QuantabError("give --second or --x, not both")
    if given.second and given.count:
        raise QuantabError("--count cannot serve two columns: use --group, with a row for each")
    if given.equal_var is not None and not (given.second or given.x or given.group is not None):
        option = "--equal-var" if given.equal_var else "--unequal-var"
        raise QuantabError(f"{option} goes with --second, --group or --x")
    if given.group is None:
        report, samples, titles = read(given, *filter(None, [given.second, given.x]))
    elif given.second or given.x:
        raise QuantabError("--group goes with neither --second nor --x")
    else:
        report, samples, titles = read_groups(given)
    options = kinds.given(given, "psi", "method", "alternative", "tables", "equal_var")
    options["nan_policy"] = "omit"
    assumed = ""
    if given.second or given.group is not None:
        result = quantab.m_test_two_sample(*samples, shift=given.mu, **options)
        assumed = "equal spreads in the two samples"
        subject = f"shift of {titles[1]} above {titles[0]}"
    elif given.x:
        result = quantab.m_test_slope(*samples[::-1], slope=given.mu, **options)
        assumed = "equal spreads about the line, at every x"
        subject = f"slope of {titles[0]} on {titles[1]}"
    else:
        result = quantab.m_test(*samples, popmean=given.mu, **options)
        subject = f"centre of {titles[0]}"
    if assumed and result.equal_var:
        report.assuming(assumed)
    name = "Score M-test" if result.equal_var else "M-test for unequal spreads"
    return report.of_parameter(f"{name} ({given.psi})", result, subject, given.mu, given.confidence)

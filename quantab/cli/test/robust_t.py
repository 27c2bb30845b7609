"""quantab test robust-t"""

import argparse

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.counts import add_count
from quantab.cli.parser import Commands
from quantab.cli.reports import Report
from quantab.cli.test.common import (
    FOR_TWO_GROUPS,
    FOR_WIDE_BLOCKS,
    Data,
    add_hypothesis,
    add_resolution,
    add_test,
    read,
    refuse,
)
from quantab.cli.test.pairs import read_pairs
from quantab.errors import QuantabError


def add_to(tests: Commands) -> None:
    parser = add_test(tests, "robust-t", "an outlier-resistant t test of one sample or pairs", _run)
    kinds.add_tables(parser)
    add_hypothesis(parser)
    add_count(parser)
    add_resolution(parser)
    add = parser.add_argument
    add("--paired", metavar="COLUMN", help="test the differences: --column minus this column")
    add(
        "--group",
        metavar="COLUMN",
        help="with --subject: the column that names the two groups. The differences are the group "
        "that appears second in the file minus the one that appears first",
    )
    add("--subject", metavar="COLUMN", help="with --group: the column that names each row's pair")
    add(
        "--statistic",
        choices=("ta", "tb"),
        default="tb",
        help="ta uses the median, and tb (the default) the Hodges-Lehmann estimate",
    )
    add("--pairs", help="for tb: distinct (default), or inclusive to pair a value with itself too")
    refuse(parser, "--wide", f"give --paired COLUMN for pairs; {FOR_WIDE_BLOCKS}")


def _data(given: argparse.Namespace) -> Data:
    if given.group is None and given.subject is None:
        return read(given, *filter(None, [given.paired]))
    if given.paired:
        raise QuantabError("give --paired for two columns, or --group and --subject, not both")
    if given.subject is None:
        raise QuantabError(f"--group needs --subject COLUMN, to pair the rows; {FOR_TWO_GROUPS}")
    if given.group is None:
        raise QuantabError("--subject needs --group COLUMN, which tells a pair's two rows apart")
    if given.count is not None:
        raise QuantabError("--count does not go with --subject, where each row is one measurement")
    return read_pairs(given)


def _run(given: argparse.Namespace) -> Report:
    report, samples, titles = _data(given)
    options = kinds.given(given, "statistic", "pairs", "alternative", "resolution", "tables")
    result = quantab.robust_ttest(*samples, popmean=given.mu, nan_policy="omit", **options)
    name = f"Robustified t test (T_{given.statistic[1].upper()})"
    subject = f"centre of {' - '.join(titles)}"
    return report.of_parameter(name, result, subject, given.mu, given.confidence)

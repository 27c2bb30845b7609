"""quantab test block"""

import argparse
from typing import Any

import quantab
from quantab.cli import arguments as kinds
from quantab.cli.parser import Commands
from quantab.cli.reports import Report
from quantab.cli.test.common import FOR_TWO_GROUPS, add_alternative, add_test, refuse
from quantab.cli.test.designs import read_long, read_wide
from quantab.options import BLOCK_METHODS, BLOCK_STATISTICS
from quantab.reports.tables import render


def add_to(tests: Commands) -> None:
    parser = add_test(tests, "block", "a rank test of treatments against a control in blocks", _run)
    add_alternative(parser)
    add = parser.add_argument
    add("--wide", action="store_true", help="each treatment has a column, and each block a row")
    add(
        "--block",
        metavar="COLUMN",
        action="append",
        help="the column that names each row's block; repeat it if several do so together",
    )
    add(
        "--treatment",
        metavar="COLUMN",
        action="append",
        help="the column that names each row's treatment; with --wide, one treatment's column, "
        "repeatable (default: every other column of numbers)",
    )
    add(
        "--control",
        metavar="NAME",
        required=True,
        help="the control's name in the --treatment column; with --wide, the control's column",
    )
    add(
        "--statistic",
        choices=BLOCK_STATISTICS,
        help="auto (the default) uses mean ranks, unless the groups within blocks are so unequal "
        "in size that they would mislead",
    )
    add("--method", choices=BLOCK_METHODS, default="auto", help="for the p-value (default auto)")
    add("--permutations", type=kinds.count, help="random permutations to draw (default 99,999)")
    add("--seed", type=kinds.count, help="for the permutations (default 1)")
    refuse(parser, "--group", f"give --treatment COLUMN; {FOR_TWO_GROUPS}")


def _run(given: argparse.Namespace) -> Report:
    file, columns, labels, frame, control = read_wide(given) if given.wide else read_long(given)
    value, *blocks, treatments = frame.columns
    options = kinds.given(given, "alternative", "statistic", "method", "permutations", "seed")
    result = quantab.block_test(
        frame,
        value=value,
        block=blocks if len(blocks) > 1 else blocks[0],
        treatment=treatments,
        control=control,
        nan_policy="omit",
        **options,
    )
    side = {"two-sided": "different", "less": "lower", "greater": "higher"}[given.alternative]
    hypothesis = f"the treatments share no shift from {control}, against: {side} values of {value}"
    report = _BlockReport(file, columns, int(frame.isna().sum().sum()), labels)
    unlabelled = frame.isna().any(axis="columns") & frame[value].notna()
    report.leaving_out("unlabelled value", int(unlabelled.sum()))
    return report.of("Treatments against a control in blocks", result, hypothesis)


class _BlockReport(Report):
    def _text(self) -> str:
        comparisons = self._result.as_dict()["comparisons"]
        rows = [["treatment", "direction", "blocks", "p-value", "adjusted", "from"]]
        rows += map(_row, comparisons)
        lines = [super()._text(), "", "Each treatment against the control (adjusted by Holm)"]
        lines += [f"  {line}" for line in render(rows).splitlines()]
        if {"greater", "less"} <= {each["direction"] for each in comparisons}:
            lines += ["", "Treatments pull opposite ways, and cancel in the overall statistic."]
        return "\n".join(lines)


def _row(comparison: dict[str, Any]) -> list[str]:
    bound = "< " if comparison["pvalue_is_bound"] else ""
    source = comparison["pvalue_source"]
    if error := comparison["pvalue_std_error"]:
        source += f" (Monte Carlo error {error:.1g})"
    return [
        *(str(comparison[name]) for name in ("treatment", "direction", "blocks")),
        *(f"{bound}{comparison[name]:.4g}" for name in ("pvalue", "pvalue_adjusted")),
        source,
    ]
